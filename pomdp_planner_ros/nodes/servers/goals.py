"""Runs action goals one at a time on a worker thread, so that callbacks never wait for a search."""

import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.node import Node
from rclpy.task import Future

from ...core.errors import ErrorCode, PlannerError

_STOP_SECONDS = 2.0


@dataclass(eq=False)
class Job:
    """One goal. The work fills in `result`, and raises a named error unless it succeeds."""

    handle: Any
    result: Any
    stop_reason: PlannerError | None = None
    heir: "Job | None" = None  # the latest goal that has taken over this one's work
    done: Future = field(default_factory=Future)  # gets the error, or None

    def stop_request(self) -> PlannerError | None:
        if self.handle.is_cancel_requested:
            return PlannerError(ErrorCode.CANCELED, "the goal was canceled")
        return self.stop_reason


class Goals:
    """Every goal is accepted, because only a result, not a rejection, can name what is wrong."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._worker = ThreadPoolExecutor(1, "planner")
        self._jobs: list[Job] = []  # touched only on the executor's thread

    @property
    def busy(self) -> bool:
        return bool(self._jobs)

    def serve(
        self,
        action: Any,
        name: str,
        work: Callable[[Job], None],
        *,
        take_over: Callable[[Job], Job | None] | None = None,
    ) -> None:
        """Without `take_over`, a goal is refused while one runs. With it, a goal ends those before.

        It returns the job whose running work the new one has taken over, or None if it could not.
        """

        async def execute(handle: Any) -> Any:
            job = Job(handle, action.Result())
            if self.busy and take_over is None:
                return self._finish(name, job, PlannerError(ErrorCode.BUSY, "a goal is running"))
            preempted = PlannerError(ErrorCode.PREEMPTED, "a new goal replaced this one")
            if take_over is not None and (replaced := take_over(job)):
                self._end(replaced, preempted)
            else:
                self._ask_to_stop(preempted)
                self._worker.submit(self._run, work, job)
            self._jobs.append(job)
            error = await job.done
            self._jobs.remove(job)
            return self._finish(name, job, error)

        ActionServer(
            self._node, action, name, execute, cancel_callback=lambda _: CancelResponse.ACCEPT
        )

    def before_next(self, chore: Callable[[], None]) -> None:
        """Have the worker do something slow, which a goal that comes meanwhile waits for."""
        self._worker.submit(chore)

    def stop_all(self, reason: PlannerError) -> None:
        """End every goal, and give the worker a moment to get there."""
        self._ask_to_stop(reason)
        wait([self._worker.submit(lambda: None)], _STOP_SECONDS)

    def _ask_to_stop(self, reason: PlannerError) -> None:
        for job in self._jobs:
            job.stop_reason = job.stop_reason or reason

    def _run(self, work: Callable[[Job], None], job: Job) -> None:
        error = None
        try:
            if request := job.stop_request():
                raise request
            work(job)
        except PlannerError as failure:
            error = PlannerError(failure.code, failure.message)  # without its frames' memory
        except Exception as failure:
            self._node.get_logger().debug(traceback.format_exc())
            error = PlannerError(ErrorCode.INTERNAL_ERROR, f"{type(failure).__name__}: {failure}")
        self._end(job.heir or job, error)

    def _end(self, job: Job, error: PlannerError | None) -> None:
        job.done.set_result(error)
        self._node.executor.wake()

    def _finish(self, name: str, job: Job, error: PlannerError | None) -> Any:
        code = error.code if error else ErrorCode.SUCCEEDED
        job.result.error_code, job.result.error_name = int(code), code.name
        job.result.message = error.message if error else "done"
        if error is None:
            job.handle.succeed()
            self._node.get_logger().info(f"{name}: {code.name}")
        else:
            (job.handle.canceled if job.handle.is_cancel_requested else job.handle.abort)()
            self._node.get_logger().warning(f"{name}: {error}")
        return job.result
