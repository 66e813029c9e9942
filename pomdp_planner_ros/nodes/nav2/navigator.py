"""`navigate_to_pose` and `navigate_through_poses`."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav2_msgs.action import NavigateThroughPoses, NavigateToPose

from ...core.errors import ErrorCode, PlannerError
from ..conversions import clock_seconds, pose_message
from ..servers.goals import Job, Order
from ..servers.runtime import Runtime
from . import codes
from .host import Host, duration_of, feedback_timer, goal_through, listed

_STILL, _THERE = 0.01, 0.1  # m/s and m, below which Nav2 gives no time of arrival


@dataclass
class _Trip:
    job: Job
    action: Any
    poses: list[PoseStamped]
    begun: float
    passed: int = 0
    feedback: Any = field(init=False)

    def __post_init__(self) -> None:
        self.feedback = self.action.Feedback()

    def statuses(self, of_the_rest: int) -> list[Any]:
        return [
            codes.waypoint_status(one, pose, codes.COMPLETED if one < self.passed else of_the_rest)
            for one, pose in enumerate(self.poses)
        ]


class Navigator:
    def __init__(self, node: Host) -> None:
        self._node = node
        self._trip: _Trip | None = None  # the newest
        self._trips: dict[Job, _Trip] = {}
        self._timer = feedback_timer(node, self._report)
        self.on_end: Callable[[bytes, PlannerError | None], None] = lambda *_: None
        self._serve(NavigateToPose, "navigate_to_pose")
        self._serve(NavigateThroughPoses, "navigate_through_poses")

    def _serve(self, action: Any, name: str) -> None:
        node = self._node

        def take_over(job: Job) -> Job | None:
            with contextlib.suppress(PlannerError):
                return node.ready().take_over(job)
            return None

        node.goals.serve(
            action,
            name,
            lambda job: node.ready().execute(job),
            take_over=take_over,
            admit=lambda job: self._admit(job, action),
            conclude=self._conclude,
        )

    def _admit(self, job: Job, action: Any) -> PlannerError | None:
        request, node, running = job.handle.request, self._node, self._trip
        poses = [request.pose] if action is NavigateToPose else listed(request.poses)
        self._trips[job] = trip = _Trip(job, action, poses, clock_seconds(node))
        if running and running.action is not action and not running.job.stop_request():
            return PlannerError(ErrorCode.BUSY, "the other navigate action has a goal: cancel it")
        if request.behavior_tree:
            node.get_logger().warning(f"no behavior tree is run, so not {request.behavior_tree}")
        job.order, self._trip = Order(lambda: goal_through(node.ready(), poses)), trip
        self._timer.reset()
        return None

    def _conclude(self, job: Job, error: PlannerError | None) -> None:
        trip, result = self._trips.pop(job), job.result
        if trip is self._trip:
            self._trip = None
            self._timer.cancel()
        if error is not None:
            codes.write_error(result, codes.navigation_code(result, error), error)
        if hasattr(result, "waypoint_statuses"):
            result.waypoint_statuses = trip.statuses(codes.FAILED if error else codes.COMPLETED)
        self.on_end(bytes(job.handle.goal_id.uuid), error)

    def _report(self) -> None:
        if (trip := self._trip) is None or trip.job.goal is None or trip.job.done.done():
            return
        feedback, now = trip.feedback, clock_seconds(self._node)
        trip.begun = trip.begun or now  # simulated time is 0 until the simulator is heard
        feedback.navigation_time = duration_of(now - trip.begun)
        # While the robot finds out where it is, the rest stays as it was.
        with contextlib.suppress(PlannerError):
            self._note_progress(trip, self._node.ready())
        if hasattr(feedback, "number_of_poses_remaining"):
            feedback.number_of_poses_remaining = min(len(trip.poses) - trip.passed, 2**15 - 1)
        if hasattr(feedback, "waypoint_statuses"):
            feedback.waypoint_statuses = trip.statuses(codes.PENDING)
        trip.job.handle.publish_feedback(feedback)

    def _note_progress(self, trip: _Trip, runtime: Runtime) -> None:
        task, goal, feedback = runtime.task, trip.job.goal, trip.feedback
        pose, progress = task.pose(task.belief()), trip.job.is_planned and task.progress()
        assert goal and goal.target and pose
        if progress:
            left, trip.passed = progress.distance_left, len(trip.poses) - progress.poses_left
        else:
            stops = (pose, *goal.via[trip.passed :], goal.target)
            left = sum(math.dist(one[:2], other[:2]) for one, other in pairwise(stops))
        speed, header = runtime.sensors.readings.speed, runtime.outputs.header()
        feedback.current_pose = PoseStamped(header=header, pose=pose_message(pose))
        feedback.distance_remaining = float(left)
        is_timed = speed > _STILL and left > _THERE
        feedback.estimated_time_remaining = duration_of(left / speed if is_timed else 0.0)
