"""`compute_path_to_pose` and `compute_path_through_poses`. They may be asked during a trip."""

import time

from nav2_msgs.action import ComputePathThroughPoses, ComputePathToPose

from ...core.errors import PlannerError
from ..servers.goals import Goals, Job, Order
from . import codes
from .host import Host, duration_of, errands_of, goal_through, listed, path_message, placed

_THROUGH_POSES = 100  # by which the second action's codes are higher


def serve_routes(node: Host) -> Goals:
    def work(job: Job) -> None:
        runtime, request, begun = node.ready(), job.handle.request, time.monotonic()
        poses = listed(request.goals) if hasattr(request, "goals") else [request.goal]
        job.order = Order(lambda: goal_through(runtime, poses))
        goal = runtime.read_goal(job)
        start = placed(runtime, request.start) if request.use_start else None
        route = errands_of(runtime).route(goal, start)
        job.result.path = path_message(runtime.outputs.header(), route)
        job.result.planning_time = duration_of(time.monotonic() - begun)

    def conclude(job: Job, error: PlannerError | None) -> None:
        if error is not None:
            shift = _THROUGH_POSES * hasattr(job.handle.request, "goals")
            codes.write_error(job.result, codes.planning_code(error) + shift, error)

    goals = Goals(node, queues=True)
    goals.serve(ComputePathToPose, "compute_path_to_pose", work, conclude=conclude)
    goals.serve(ComputePathThroughPoses, "compute_path_through_poses", work, conclude=conclude)
    return goals
