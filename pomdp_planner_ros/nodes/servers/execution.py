"""One mission, and the goals that it serves in turn."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ...core.errors import PlannerError
from ...tasks.mission import Mission, MissionResult
from ...tasks.records import Goal
from ..robot import RosRobot
from .goals import Job


class Execution:
    """The worker runs it, and the executor's thread hands it new goals."""

    def __init__(self, job: Job) -> None:
        self._first = self._job = job
        self._goal: Goal | None = None  # of the latest job, unless that is the first
        self._running: tuple[Mission, RosRobot] | None = None
        self._before = MissionResult()  # what the mission had done when the latest job came
        self._lock = threading.Lock()

    def stop_request(self) -> PlannerError | None:
        return self._job.stop_request()

    @property
    def stop_reason(self) -> PlannerError | None:
        return self._job.stop_reason

    def run(self, mission: Mission, robot: RosRobot) -> None:
        self._running = mission, robot
        try:
            while not self._has_served_the_latest(mission, robot):
                pass
        finally:
            with self._lock:
                self._running = None
        self._first.is_wound_down = True
        if not mission.result.succeeded:
            raise PlannerError(mission.result.code, mission.result.message)

    def take_over(self, job: Job, goal: Goal) -> Job | None:
        """Returns the job that this one replaces, or None if the mission is ending."""
        with self._lock:
            if self._running is None or self.stop_request() or self._running[1].is_winding_down:
                return None
            (mission, robot), replaced = self._running, self._job
            self._count(mission, robot)
            self._first.heir = self._job = job
            self._goal, self._before = goal, replace(mission.result)
            robot.restart(job.order.time_limit)
            mission.redirect(goal)
            return replaced

    def note_decision(self, feedback: Callable[[], Any]) -> None:
        """Unless it was still made for the goal before."""
        with self._lock:
            if self._running is not None and self._running[0].goal is self._goal:
                self._job.is_planned = True
                if self._job.order.is_own:
                    self._job.handle.publish_feedback(feedback())

    def _has_served_the_latest(self, mission: Mission, robot: RosRobot) -> bool:
        """A goal that comes just as the mission ends must not be given the last one's result."""
        job = self._job
        mission.run()
        with self._lock:
            if self._job is not job and mission.goal is not self._goal:
                mission.result, self._before = MissionResult(), MissionResult()
                return False
            self._count(mission, robot)
            self._running = None
            return True

    def _count(self, mission: Mission, robot: RosRobot) -> None:
        if not self._job.order.is_own:
            return
        result = self._job.result
        for name in ("decisions", "steps", "simulations", "planning_seconds"):
            setattr(result, name, getattr(mission.result, name) - getattr(self._before, name))
        result.elapsed_seconds = robot.elapsed()
