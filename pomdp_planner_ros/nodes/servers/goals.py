"""Runs action goals one at a time on a worker thread, so that callbacks never wait for a search."""

import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any

from rclpy.node import Node
from rclpy.task import Future

from ...core.errors import ErrorCode, PlannerError
from ...tasks.records import Goal
from ..inputs.frames import UnknownFrame
from .actions import serve_action, settle

_STOP_SECONDS = 2.0


@dataclass
class Order:
    """What a goal asks of a mission, whichever action it came by."""

    goal: Callable[[], Goal]  # may raise a named error
    time_limit: float = 0.0
    risk_budget: float = 0.0
    is_own: bool = False  # an `ExecuteTask`, whose feedback and result the mission fills in


@dataclass(eq=False)
class Job:
    """One goal. The work fills in `result`, and raises a named error unless it succeeds."""

    handle: Any
    result: Any
    order: Order = field(default_factory=lambda: Order(Goal))
    goal: Goal | None = None  # once the order has been read
    is_planned: bool = False  # whether a decision has been made for it
    is_wound_down: bool = False  # whether its work has seen to what follows a failure
    remarks: list[str] = field(default_factory=list)  # for the end of the result's message
    stop_reason: PlannerError | None = None
    heir: "Job | None" = None  # the latest goal that has taken over this one's work
    done: Future = field(default_factory=Future)  # gets the error, or None

    def stop_request(self) -> PlannerError | None:
        if self.handle.is_cancel_requested:
            return PlannerError(ErrorCode.CANCELED, "the goal was canceled")
        return self.stop_reason


Conclude = Callable[[Job, PlannerError | None], None]  # writes how a goal ended into its result
WrapUp = Callable[[Job, PlannerError | None], PlannerError | None]  # returns the error to report


def _conclude_own(job: Job, error: PlannerError | None) -> None:
    code = error.code if error else ErrorCode.SUCCEEDED
    job.result.error_code, job.result.error_name = int(code), code.name
    job.result.message = "; ".join([error.message if error else "done", *job.remarks])


class Goals:
    """Every goal is accepted, because only a result, not a rejection, can name what is wrong."""

    def __init__(self, node: Node, queues: bool = False) -> None:
        """If it `queues`, a goal waits for those before it, and ends none."""
        self._node, self._queues = node, queues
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
        admit: Callable[[Job], PlannerError | None] = lambda _: None,
        wrap_up: WrapUp = lambda _, error: error,
        conclude: Conclude = _conclude_own,
    ) -> None:
        """Without `take_over`, a goal is refused while one runs. With it, a goal ends those before.

        It returns the job whose running work the new one has taken over, or None if it could not.
        `admit` sees a goal first, and may give an error that ends it and no other.
        `wrap_up` follows the work on its thread, however that ended, and even if it never began.
        """

        async def execute(handle: Any) -> Any:
            job = Job(handle, action.Result())
            error = admit(job)
            if self.busy and take_over is None and not self._queues:
                error = PlannerError(ErrorCode.BUSY, "a goal is running")
            if error is None:
                self._begin(job, lambda: self._run(work, wrap_up, job), take_over)
                self._jobs.append(job)
                error = await job.done
                self._jobs.remove(job)
            conclude(job, error)
            settle(self._node, name, handle, error)
            return job.result

        serve_action(self._node, action, name, execute)

    def _begin(
        self, job: Job, run: Callable[[], None], take_over: Callable[[Job], Job | None] | None
    ) -> None:
        preempted = PlannerError(ErrorCode.PREEMPTED, "a new goal replaced this one")
        if take_over is not None and (replaced := take_over(job)):
            self._end(replaced, preempted)
            return
        if take_over is not None:
            self._ask_to_stop(preempted)
        self._worker.submit(run)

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

    def _run(self, work: Callable[[Job], None], wrap_up: WrapUp, job: Job) -> None:
        def begin() -> None:
            if request := job.stop_request():
                raise request
            work(job)

        error = self._attempt(begin)
        self._end(job.heir or job, self._attempt(lambda: wrap_up(job, error)))

    def _attempt(self, deed: Callable[[], PlannerError | None]) -> PlannerError | None:
        """The error that it returns or raises."""
        try:
            return deed()
        except PlannerError as failure:
            kind = UnknownFrame if isinstance(failure, UnknownFrame) else PlannerError
            return kind(failure.code, failure.message)  # without its frames' memory
        except Exception as failure:
            self._node.get_logger().debug(traceback.format_exc())
            return PlannerError(ErrorCode.INTERNAL_ERROR, f"{type(failure).__name__}: {failure}")

    def _end(self, job: Job, error: PlannerError | None) -> None:
        job.done.set_result(error)
        self._node.executor.wake()
