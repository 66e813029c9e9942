"""planner_node: one lifecycle node that serves any solver and task."""

from collections.abc import Callable, Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.msg import SetParametersResult
from rclpy.action import ActionClient
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock as ClockMessage

from pomdp_planner_ros.action import ExecuteTask, PlanAction, Surface

from ..core.errors import ErrorCode, PlannerError, setting_error
from ..tasks.records import SpeedLimit
from .inputs.description import Description
from .inputs.lane import Lane
from .nav2.interface import Nav2
from .outputs.diagnostics import Diagnostics
from .parameters import (
    NODE_OPTIONS,
    declare_settings,
    loosen_overrides,
    nest_the_solvers_name,
    parameter_values,
)
from .process import run_node, settle_heap
from .servers.actions import WithCoarseClock
from .servers.goals import Goals, Job
from .servers.runtime import Runtime
from .settings import Configuration, NodeSettings, with_solver

_REPORT_SECONDS = 0.2
_LIVE_PARAMETERS = ("solver", "planning_")  # prefixes of those that change between goals


class PlannerNode(LifecycleNode):
    def __init__(self, *, on_compiled: Callable[[], None] = lambda: None) -> None:
        self.lane = Lane()
        super().__init__("planner_node", **NODE_OPTIONS)
        self.lane.start(self)
        loosen_overrides(self)
        nest_the_solvers_name(self)
        self._is_solver_named, self._is_showing_solver = self.has_parameter("solver"), False
        declare_settings(self, NodeSettings)
        self._runtime: Runtime | None = None
        self._description: Description | None = None
        self._active = False
        self._configure_error: PlannerError | None = None
        self._should_start, self._on_compiled = self._autostarts, on_compiled
        self._diagnostics = Diagnostics(self)
        self.add_on_set_parameters_callback(self._check_parameters)
        # The servers outlive every state, so that a goal always gets an answer with a name.
        self.for_actions = WithCoarseClock(self)
        self.for_actions.catch_up()
        self.goals = Goals(self)
        self.goals.serve(
            ExecuteTask,
            "~/execute",
            self._execute,
            take_over=self._take_over,
            wrap_up=self._wrap_up,
        )
        self.goals.serve(PlanAction, "~/plan", lambda job: self.ready().plan(job))
        self._offers_surface = False
        self._nav2: Nav2 | None = None
        # Nav2's clients may be the ones to configure it, or be waiting to hear why that failed.
        if self.get_parameter("task").value == "navigation":
            self._offer_nav2()
        # As a goal like any other, a click in RViz can be watched, replaced and canceled.
        self._clicks = ActionClient(self, ExecuteTask, "~/execute")
        self.create_subscription(PoseStamped, "goal_pose", self._on_goal_pose, 1)
        self.create_timer(
            _REPORT_SECONDS, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )
        self._start_if_due()

    def create_subscription(self, msg_type: type, *arguments: Any, **named: Any) -> Any:
        """rclpy subscribes to /clock by itself, and that may come at a kilohertz."""
        if msg_type is ClockMessage:
            named["callback_group"] = self.lane
        return super().create_subscription(msg_type, *arguments, **named)

    def create_publisher(self, *arguments: Any, **named: Any) -> Any:
        """The executor would wait on each one's QoS events. Diagnostics name those that matter."""
        return super().create_publisher(*arguments, **{"callback_group": self.lane, **named})

    def destroy_node(self) -> None:
        self.lane.close()
        super().destroy_node()

    def _offer_nav2(self) -> None:
        if self._nav2 is None and str(self.get_parameter("nav2").value).lower() == "true":
            self._nav2 = Nav2(self)

    def _offer_surface(self) -> None:
        if not self._offers_surface:
            self._offers_surface = True
            self.goals.serve(
                Surface,
                "~/surface",
                lambda job: self.ready().surface(job),
                take_over=lambda _: None,
                wrap_up=self._wrap_up,
            )

    def _configuration(self, changes: Sequence[Parameter] = ()) -> Configuration:
        values = parameter_values(self, changes)
        if not self._is_solver_named and all(change.name != "solver" for change in changes):
            values.pop("solver", None)
        return Configuration(with_solver(values))

    def _show_solver(self, configuration: Configuration) -> None:
        """The parameter reads as the solver in force, though nobody has named that one."""
        if self.get_parameter("solver").value != configuration.node.solver:
            self._is_showing_solver = True
            self.set_parameters([Parameter("solver", value=configuration.node.solver)])
            self._is_showing_solver = False

    def _add_description(self, configuration: Configuration) -> None:
        if configuration.lacks_urdf():
            self._description = self._description or Description(self, self.lane)
            configuration.problem_settings["urdf"] = self._description.take()
        elif self._description is not None:
            self._description.close()
            self._description = None

    def _follow_description(self) -> list[str]:
        """A task is built on its description, so a new one calls for a new task."""
        if self._description is None or not self._description.is_new:
            return []
        if self._autostarts and self._active and not self.goals.busy:
            self.trigger_deactivate()
            self.trigger_cleanup()
            self._should_start = True
        self._should_start |= self._autostarts and self._configure_error is not None
        return [] if self._should_start else ["a new robot_description is not in use yet"]

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.get_logger().info("configuring; the first time, this compiles for about half a minute")
        try:
            configuration = self._configuration()
            self._add_description(configuration)
            runtime = Runtime(self, configuration, self.lane)
        except Exception as error:  # rclpy would swallow it
            unnamed = PlannerError(ErrorCode.INTERNAL_ERROR, f"{type(error).__name__}: {error}")
            self._configure_error = error if isinstance(error, PlannerError) else unnamed
            self.get_logger().error(f"cannot configure: {self._configure_error}")
            return TransitionCallbackReturn.FAILURE
        self._configure_error = None
        # A solver's defaults depend on the model, and must not outlive a change of solver.
        declare_settings(self, configuration.solver.settings_type, "solver.", with_defaults=False)
        declare_settings(self, type(runtime.problem.settings), "problem.")
        self._show_solver(configuration)
        self._runtime = runtime
        if runtime.task.dives:
            self._offer_surface()
        is_base = runtime.task.errands is not None
        self.lane.may_nap = lambda: is_base and not self.goals.busy
        if is_base:
            self._offer_nav2()
            if self._nav2 is not None:
                self._nav2.attach(runtime)
        self._on_compiled()
        return super().on_configure(state)

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._active = True
        self.get_logger().info("ready for goals")
        return super().on_activate(state)

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.stop("the node was deactivated")
        return super().on_deactivate(state)

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        if self._nav2 is not None:
            self._nav2.detach()
        if self._runtime is not None:
            self._runtime.close()
        self._runtime = None
        return super().on_cleanup(state)

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.stop()
        return super().on_shutdown(state)

    def stop(self, reason: str = "the node is shutting down") -> None:
        self._active = self._should_start = False
        self.goals.stop_all(error := PlannerError(ErrorCode.NOT_ACTIVE, reason))
        if self._runtime is not None:
            self._runtime.twists.halt()
        if self._nav2 is not None:
            self._nav2.stop(error)

    @property
    def _autostarts(self) -> bool:
        return self.get_parameter("autostart").value is not False

    def _execute(self, job: Job) -> None:
        runtime = self.ready()
        job.order = runtime.order_of(job.handle.request)
        runtime.execute(job)

    def _wrap_up(self, job: Job, error: PlannerError | None) -> PlannerError | None:
        runtime = self._runtime
        return runtime.wrap_up(job, error) if self._active and runtime else error

    def _take_over(self, job: Job) -> Job | None:
        if self._runtime is None:
            return None
        job.order = self._runtime.order_of(job.handle.request)
        return self._runtime.take_over(job)

    @property
    def state(self) -> str:
        return "active" if self._active else "inactive" if self._runtime else "unconfigured"

    def ready(self) -> Runtime:
        if not self._active or self._runtime is None:
            error = self._configure_error or PlannerError(
                ErrorCode.NOT_ACTIVE, "the node is inactive"
            )
            raise PlannerError(error.code, error.message)
        return self._runtime

    def _start_if_due(self) -> None:
        if self._should_start and self._runtime is None:
            self._should_start = False
            if self.trigger_configure() == TransitionCallbackReturn.SUCCESS:
                self.trigger_activate()

    def _check_parameters(self, changes: list[Parameter]) -> SetParametersResult:
        if self._is_showing_solver:
            return SetParametersResult(successful=True)
        if self._runtime is None:
            # They are judged together at the next configure, which a failed autostart now retries.
            self._should_start = self._configure_error is not None and self._autostarts
        else:
            try:
                self._apply(self._runtime, changes)
            except PlannerError as error:
                return SetParametersResult(successful=False, reason=str(error))
        for change in changes:
            if change.name == "solver":
                self._is_solver_named = change.value is not None
        return SetParametersResult(successful=True)

    def _apply(self, runtime: Runtime, changes: list[Parameter]) -> None:
        is_speed = [change.name for change in changes] == ["problem.max_speed"]
        if is_speed and SpeedLimit in runtime.task.readings:
            runtime.limit_speed(changes[0].value)
            return
        if self.goals.busy:
            raise PlannerError(ErrorCode.BUSY, "parameters cannot change while a goal is running")
        configuration = self._configuration(changes)
        for change in changes:
            if not change.name.startswith((*_LIVE_PARAMETERS, "use_sim_time")):
                raise setting_error(f"{change.name} can change only while the node is unconfigured")
        runtime.use_solver_of(configuration)
        self._show_solver(configuration)
        self.goals.before_next(lambda: self._compile(runtime))

    def _compile(self, runtime: Runtime) -> None:
        try:
            runtime.compile_solver()
        except PlannerError as error:
            self.get_logger().error(f"goals will fail with this solver: {error}")
        self._on_compiled()

    def _on_goal_pose(self, target: PoseStamped) -> None:
        runtime = self._runtime
        if (
            self._nav2 is not None
            and runtime
            and runtime.task.errands
            and runtime.settings.goal_heading
        ):
            self._nav2.go_to(target)
        elif runtime is None or runtime.task.takes_target:
            self._clicks.send_goal_async(ExecuteTask.Goal(target=target))
        else:
            self.get_logger().warning("ignoring goal_pose: this task takes no target")

    def _tick(self) -> None:
        self.for_actions.catch_up()
        outdated = self._follow_description()
        self._start_if_due()
        level, faults, values, located = DiagnosticStatus.WARN, [], {}, None
        advisories: list[str] = []
        try:
            runtime = self.ready()
            faults = runtime.report()
            values = {"belief collapses": runtime.task.collapses, **runtime.solver_report}
            faults += outdated + (self._nav2.review() if self._nav2 else [])
            advisories = runtime.advisories.review()
            located = runtime.outputs.publish_belief()
        except Exception as error:  # a task's fault is to be reported, not to kill the node
            if self._active or self._configure_error is not None:
                level = DiagnosticStatus.ERROR
            faults.append(str(error))
        if self._nav2 is not None and self._active:
            self._nav2.publish(located)
        state = "working on a goal" if self.goals.busy else "ready"
        self._diagnostics.publish(level, faults, advisories, state, values)


def main() -> int:
    return run_node(lambda: PlannerNode(on_compiled=settle_heap))


if __name__ == "__main__":
    raise SystemExit(main())
