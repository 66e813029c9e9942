"""`follow_waypoints`. Each leg is a real `navigate_to_pose` goal, as the RViz panel expects."""

import uuid
from dataclasses import dataclass, field
from typing import Any

import nav2_msgs.msg
import numpy as np
from nav2_msgs.action import FollowWaypoints, NavigateToPose
from rclpy.task import Future
from unique_identifier_msgs.msg import UUID

from ...core.errors import ErrorCode, PlannerError
from ..servers.actions import serve_action, settle
from . import codes
from .host import Host, feedback_timer

_NAME = "follow_waypoints"
_UNKNOWN = 600
# After these the robot must not set off for the next waypoint.
_FINAL = (ErrorCode.CANCELED, ErrorCode.PREEMPTED, ErrorCode.NOT_ACTIVE, ErrorCode.BUSY)


@dataclass(eq=False)
class _Round:
    handle: Any
    index: int
    loops_left: int
    result: Any = field(default_factory=FollowWaypoints.Result)
    code: int = _UNKNOWN  # should it fail
    leg: tuple[bytes, Future] | None = None  # the id of its goal, and the answer to that
    done: Future = field(default_factory=Future)  # gets the error, or None


class WaypointFollower:
    """All of it runs on the executor's thread. `legs` is a client of `navigate_to_pose`."""

    def __init__(self, node: Host, legs: Any) -> None:
        self._node, self._legs = node, legs
        self._round: _Round | None = None
        self._pause: Any = None  # a timer
        self._timer = feedback_timer(node, self._report)
        serve_action(node, FollowWaypoints, _NAME, self._execute, self._on_cancel)

    async def _execute(self, handle: Any) -> Any:
        request = handle.request
        first, loops = getattr(request, "goal_index", 0), getattr(request, "number_of_loops", 0)
        own, old = _Round(handle, first, loops), self._round
        self._end(PlannerError(ErrorCode.PREEMPTED, "a new goal replaced this one"))
        self._round = own
        self._timer.reset()
        if first >= len(request.poses):
            own.code = getattr(own.result, "NO_VALID_WAYPOINTS", _UNKNOWN)
            cause = f"it has no waypoint {first}" if request.poses else "it has no waypoints"
            self._end(PlannerError(ErrorCode.INVALID_GOAL, cause))
        elif handle.is_cancel_requested:
            self._on_cancel(handle)
        else:
            self._set_off()
        if old is not None and own.leg is None:  # or else the new leg replaces it, with no stop
            _cancel_leg(old)
        if error := await own.done:
            codes.write_error(own.result, own.code, error)
        settle(self._node, _NAME, handle, error)
        return own.result

    def _on_cancel(self, handle: Any) -> None:
        if (own := self._round) is not None and own.handle is handle:
            if own.leg is None:
                self._end(PlannerError(ErrorCode.CANCELED, "the goal was canceled"))
            _cancel_leg(own)

    def _end(self, error: PlannerError | None) -> None:
        self._end_pause()
        own, self._round = self._round, None
        self._timer.cancel()
        if own is not None:
            own.done.set_result(error)

    def _end_pause(self) -> None:
        if self._pause is not None:
            self._node.destroy_timer(self._pause)
            self._pause = None

    def _report(self) -> None:
        if (own := self._round) is not None:
            own.handle.publish_feedback(FollowWaypoints.Feedback(current_waypoint=own.index))

    def _set_off(self) -> None:
        own, name = self._round, uuid.uuid4().bytes
        assert own is not None
        goal = NavigateToPose.Goal(pose=own.handle.request.poses[own.index])
        named = UUID(uuid=np.frombuffer(name, np.uint8))
        own.leg = name, self._legs.send_goal_async(goal, goal_uuid=named)
        self._report()

    def note_end(self, name: bytes, error: PlannerError | None) -> None:
        """Of any navigation goal."""
        if (own := self._round) is None or own.leg is None or own.leg[0] != name:
            return
        own.leg = None
        try:
            settings = self._node.ready().settings
            if own.handle.is_cancel_requested:
                raise PlannerError(ErrorCode.CANCELED, "the goal was canceled")
            if error is not None and error.code in _FINAL:
                raise error
        except PlannerError as final:
            self._end(final)
            return
        if error is not None:
            _note_miss(own, error)
        if error is not None and settings.stop_on_missed_waypoint:
            own.code = getattr(own.result, "STOP_ON_MISSED_WAYPOINT", _UNKNOWN)
            self._end(error)
        elif error is None and settings.waypoint_pause:
            self._pause = self._node.create_timer(settings.waypoint_pause, self._go_on)
        else:
            self._go_on()

    def stop(self, reason: PlannerError) -> None:
        """Its leg is stopped with all other goals."""
        self._end(reason)

    def _go_on(self) -> None:
        self._end_pause()
        if (own := self._round) is None:
            return
        if self._node.goals.busy:
            self._end(PlannerError(ErrorCode.PREEMPTED, "a new goal replaced this one"))
        elif own.index + 1 == len(own.handle.request.poses) and not own.loops_left:
            self._end(None)
        else:
            own.index = (own.index + 1) % len(own.handle.request.poses)
            own.loops_left -= not own.index
            self._set_off()


def _cancel_leg(own: _Round) -> None:
    if own.leg is not None:
        own.leg[1].add_done_callback(lambda answer: answer.result().cancel_goal_async())


def _note_miss(own: _Round, error: PlannerError) -> None:
    pose = own.handle.request.poses[own.index]
    if hasattr(nav2_msgs.msg, "WaypointStatus") and hasattr(own.result, "NO_VALID_WAYPOINTS"):
        missed = codes.waypoint_status(own.index, pose, codes.FAILED)
    elif hasattr(nav2_msgs.msg, "MissedWaypoint"):
        missed = nav2_msgs.msg.MissedWaypoint(index=own.index, goal=pose)
    else:
        missed = own.index
    codes.write_error(missed, codes.navigation_code(NavigateToPose.Result, error), error)
    own.result.missed_waypoints.append(missed)
