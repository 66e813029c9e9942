"""`spin`, `backup` and `drive_on_heading`. Each ends any goal that is running."""

from collections.abc import Callable, Iterator
from typing import Any

from nav2_msgs.action import BackUp, DriveOnHeading, Spin

from ...core.errors import ErrorCode, InputError, PlannerError
from ...formats.ros_fields import seconds_of
from ...tasks.errands import Errands
from ...tasks.records import Twist
from ..conversions import clock_seconds
from ..servers.goals import Job
from . import codes
from .host import Host, duration_of, errands_of


def serve_behaviours(node: Host) -> None:
    def serve(action: Any, name: str, twists: Callable[[Errands, Any], Iterator[Twist]]) -> None:
        def work(job: Job) -> None:
            runtime, begun = node.ready(), clock_seconds(node)
            allowed = max(seconds_of(job.handle.request.time_allowance), 0.0)
            try:
                runtime.carry_out(job, twists(errands_of(runtime), job.handle), allowed)
            finally:
                job.result.total_elapsed_time = duration_of(clock_seconds(node) - begun)

        node.goals.serve(action, name, work, take_over=lambda _: None, conclude=_conclude)

    serve(Spin, "spin", _spin)
    serve(BackUp, "backup", _back_up)
    serve(DriveOnHeading, "drive_on_heading", _drive_on_heading)


def _conclude(job: Job, error: PlannerError | None) -> None:
    if error is not None:
        codes.write_error(job.result, codes.behaviour_code(job.result, error), error)


def _spin(errands: Errands, handle: Any) -> Iterator[Twist]:
    def report(angle: float) -> None:
        handle.publish_feedback(Spin.Feedback(angular_distance_traveled=float(angle)))

    return errands.turn(handle.request.target_yaw, report)


def _back_up(errands: Errands, handle: Any) -> Iterator[Twist]:
    return _drive(errands, handle, BackUp, -abs(handle.request.target.x))


def _drive_on_heading(errands: Errands, handle: Any) -> Iterator[Twist]:
    request = handle.request
    if (request.target.x > 0) != (request.speed > 0):
        raise InputError(ErrorCode.INVALID_GOAL, "the target and the speed differ in sign")
    return _drive(errands, handle, DriveOnHeading, request.target.x)


def _drive(errands: Errands, handle: Any, action: Any, metres: float) -> Iterator[Twist]:
    def report(done: float) -> None:
        handle.publish_feedback(action.Feedback(distance_traveled=abs(float(done))))

    if handle.request.target.y or handle.request.target.z:
        raise InputError(ErrorCode.INVALID_GOAL, "the target's y and z must be 0")
    return errands.drive(metres, abs(handle.request.speed), report)
