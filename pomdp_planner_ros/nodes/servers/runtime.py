"""All that a configured node holds, and the work that its actions do."""

import contextlib
import math
import time
from collections.abc import Iterator
from typing import Any

from rclpy.node import Node

from pomdp_planner_ros.action import ExecuteTask, PlanAction, Surface
from pomdp_planner_ros.msg import ActionValue, CostReport

from ...core.budget import Budget
from ...core.errors import ErrorCode, InputError, PlannerError, setting_error
from ...core.model import Model
from ...core.particles import Particles
from ...core.planner import Decision, Planner
from ...core.rng import Rng
from ...core.settings import finite_number
from ...core.settings_in_force import SettingsInForce
from ...formats.nav2_map import map_warnings
from ...formats.ros_fields import pose_of
from ...tasks.catalog import Problem, task_rng
from ...tasks.mission import Mission, leave_safe
from ...tasks.performer import Performer
from ...tasks.records import Command, Goal, Joints, Odometry, SpeedLimit
from ...tasks.stored_policy import StoredPolicy
from ...tasks.task import Task
from ...tasks.thinking import BackgroundThinker
from ..controllers.choice import make_controller, require_control_msgs
from ..conversions import belief_message, costs_message, macro_action_message, target_of
from ..inputs.frames import UnknownFrame
from ..inputs.lane import Lane
from ..inputs.sensors import Sensors
from ..outputs.advisories import Advisories
from ..outputs.ardusub import GuidedMode
from ..outputs.beliefs import Outputs
from ..outputs.commands import Commands
from ..outputs.drive_mode import DriveMode
from ..outputs.markers import Markers
from ..outputs.twist_stream import TwistStream
from ..own_topics import OwnTopics
from ..robot import Client, RosRobot
from ..settings import Configuration
from ..wiring import DISCOVERY_SECONDS, output_fault
from .execution import Execution
from .goals import Job, Order

_TRANSFORM_SECONDS = 1.0
_SUPERSEDED = (ErrorCode.PREEMPTED, ErrorCode.NOT_ACTIVE)


class Runtime:
    def __init__(self, node: Node, configuration: Configuration, lane: Lane) -> None:
        self.settings = settings = configuration.node
        self._node = node
        if settings.trajectory_action:
            require_control_msgs("trajectory_action")
        self._solver_rng = Rng(settings.seed, 1)
        self._policy = StoredPolicy(settings.policy) if settings.policy else None
        given = configuration.problem_settings
        given = self._policy.problem_settings(settings.task, given) if self._policy else given
        self.problem = Problem(settings.task, given)
        self.task = self.problem.make_task(task_rng(settings.seed))
        if self.task.errands is not None and (file := configuration.problem_settings.get("map")):
            for warning in map_warnings(file):
                node.get_logger().warning(warning)
        OwnTopics(self.task)  # a fault in them is to show before anything is subscribed to
        self._execution: Execution | None = None
        self._speed_limits: dict[str, float] = {}  # by who set each
        self.use_solver_of(configuration)
        self.compile_solver()
        self.mode: DriveMode | GuidedMode
        if settings.autopilot and settings.mode_topic:  # first, as it fails without mavros_msgs
            self.mode = GuidedMode(node, settings.mode_topic, lane)
        else:
            self.mode = DriveMode(node, settings, lane, drives=Odometry in self.task.readings)
        self.sensors = Sensors(node, self.task, settings, lane)
        self.twists = TwistStream(node, settings, self.sensors.readings, self.task)
        self.sensors.feed_guard = self.twists.feed_guard
        controller = make_controller(node, settings, self.sensors.joints.positions)
        self.commands = Commands(node, self.task, controller)
        self.advisories = Advisories(node, self.task)
        self.outputs = Outputs(node, self.task, self.sensors, settings)
        self.markers = Markers(node, self.task)
        self._discovered_at = time.monotonic() + DISCOVERY_SECONDS

    def use_solver_of(self, configuration: Configuration) -> None:
        """Raises if it does not fit the model. It compiles nothing, so a callback may call it."""
        solver, given = configuration.solver, configuration.solver_settings
        in_force = SettingsInForce.of(solver, self.task.model, given)
        if self._policy is not None:
            self._policy.check(solver)
        self._configuration = configuration
        self.solver_report = {"solver": solver.name, "solver settings": str(in_force)}
        self._node.get_logger().info(f"{solver.name} settings: {in_force}")
        if len(self.task.model.cost_limits) and "costs" not in solver.needs:
            warning = f"{solver.name} ignores this task's limits on risk or cost"
            self._node.get_logger().warning(f"{warning}; cc-pomcp keeps them")

    def limit_speed(self, value: Any) -> None:
        """At once, also during a goal."""
        speed, most = finite_number(value), self.task.settings.max_speed
        if speed is None or not 0 < speed <= most:
            raise setting_error(
                f"problem.max_speed must be above 0 and at most {most:g}, as it was configured,"
                f" not {value!r}; to raise it further, clean the node up first"
            )
        self.hold_speed("the parameter", speed)

    def hold_speed(self, source: str, speed: float) -> None:
        """The lowest of all sources' limits counts."""
        self._speed_limits[source] = speed
        lowest = min(self._speed_limits.values())
        self.task.sense(SpeedLimit(lowest if lowest < math.inf else None))

    def compile_solver(self) -> None:
        """Ahead of any goal."""
        self._with_policy(self._configuration.make_planner(self.task.model, Rng()))

    def close(self) -> None:
        for part in (self.sensors, self.twists, self.commands, self.mode, self.outputs):
            part.close()
        self.markers.close()

    def report(self) -> list[str]:
        """Publish what is published regularly, and return what is wrong with the wiring."""
        self.sensors.review()
        unready = self.mode.review()
        self.markers.publish(self.outputs.header())
        commands, readings, frames = self.commands, self.task.readings, self.sensors.frames
        unheard = [output_fault(self._node, commands.publishers[kind]) for kind in commands.own]
        if Joints in readings and not commands.own:
            unheard.append(commands.controller.unheard())
        twists_unheard = self.twists.review()
        if (Odometry in readings or self.sensors.readings.lacks_odometry) and not commands.own:
            unheard.append(twists_unheard)
        found = [*self.sensors.faults(), *unheard, unready, frames.rival()]
        return [fault for fault in found if fault]

    def _robot_for(self, client: Client, limit: float, needs_sensors: bool = True) -> RosRobot:
        parts = (self.sensors, self.twists, self.commands, self.mode)
        keeps_time = self.task.control_period is not None
        return RosRobot(self._node, *parts, client, limit, keeps_time, needs_sensors)

    def execute(self, job: Job) -> None:
        order, task = job.order, self.task
        _require_amount("time_limit", order.time_limit)
        planner = self._planner_for(job)
        task.begin(planner.model)
        self.advisories.review(is_new_goal=True)  # so that the log has them before the robot moves
        execution = Execution(job)
        robot = self._robot_for(execution, order.time_limit)

        def report(belief: Particles, decision: Decision) -> None:
            self.outputs.publish_plan(belief, decision.actions)
            self.markers.show(belief, decision)
            execution.note_decision(lambda: self._feedback(belief, decision))

        robot.prepare()
        if self.sensors.lacks_its_leader:
            notice = "publish_tf is false, but no other localiser has been heard: using our own"
            self._node.get_logger().warning(notice)
        self._execution = execution if self._may_share_a_mission(order) else None
        with contextlib.closing(BackgroundThinker(robot.pace)) as thinker:
            budget = self._configuration.budget
            try:
                execution.run(Mission(task, planner, robot, budget, None, report, thinker), robot)
            finally:
                self._execution = None

    def surface(self, job: Job) -> None:
        goal: Surface.Goal = job.handle.request
        _require_amount("time_limit", goal.time_limit)
        job.is_wound_down = True  # or neither a cancel nor the time limit could stop it
        self.carry_out(job, self.task.come_up(goal.anywhere), goal.time_limit, needs_sensors=False)

    def wrap_up(self, job: Job, error: PlannerError | None) -> PlannerError | None:
        """A goal that fails before its mission starts may have ended another under water."""
        latest = job.heir or job
        is_due = type(self.task).after_failure is not Task.after_failure and not job.is_wound_down
        if is_due and error is not None and error.code not in _SUPERSEDED:
            robot = self._robot_for(latest, 0.0, needs_sensors=False)
            try:
                error = PlannerError(error.code, leave_safe(self.task, robot, error))
            finally:
                robot.halt()
        with contextlib.suppress(PlannerError):  # diagnosed; it must not hide how the goal ended
            latest.remarks = self.advisories.review()
        return error

    def _feedback(self, belief: Particles, decision: Decision) -> ExecuteTask.Feedback:
        header, task = self.outputs.header(), self.task
        return ExecuteTask.Feedback(
            belief=belief_message(header, task, belief),
            macro_action=macro_action_message(header, task.model, decision.actions),
            value=float(decision.value),
            risk=float(task.risk(decision.actions)),
            costs=self._costs(decision, task.model),
        )

    def _costs(self, decision: Decision, model: Model) -> CostReport:
        message = costs_message(decision.costs or self.task.risk_report(model))
        message.kept = bool(message.kept and self.task.can_keep_budget(model))
        return message

    def carry_out(
        self, job: Job, commands: Iterator[Command], time_limit: float, needs_sensors: bool = True
    ) -> None:
        """With no search, but with every check that a mission has."""
        robot = self._robot_for(job, time_limit, needs_sensors)
        try:
            robot.prepare()
            Performer(self.task, robot, lambda: None).perform(commands)
        finally:
            robot.halt()

    def take_over(self, job: Job) -> Job | None:
        """Give a goal to the mission that runs, so that the robot need not stop for it."""
        order, execution = job.order, self._execution
        if execution is None or not self._may_share_a_mission(order):
            return None
        try:
            _require_amount("time_limit", order.time_limit)
            job.goal = order.goal()
            return execution.take_over(job, job.goal)
        except PlannerError:
            return None  # it then runs by itself, and fails with this error

    def _may_share_a_mission(self, order: Order) -> bool:
        """A risk budget and a policy each call for a planner of their own."""
        is_solvers = order.risk_budget and not self.task.keeps_risk_budget
        return bool(self.task.replan_period) and not is_solvers and self._policy is None

    def plan(self, job: Job) -> None:
        goal: PlanAction.Goal = job.handle.request
        job.order = self.order_of(goal)
        _require_amount("seconds", goal.seconds)
        budget = self._configuration.budget
        if goal.seconds or goal.simulations:
            budget = Budget(goal.seconds or None, goal.simulations or None)
        planner = self._planner_for(job)
        model, belief = planner.model, self.task.belief_for(planner.model)
        decision = planner.plan(belief, budget, lambda: bool(job.stop_request()))
        if request := job.stop_request():
            raise request
        self.markers.show(belief, decision)
        result, header = job.result, self.outputs.header()
        result.macro_action = macro_action_message(header, model, decision.actions)
        result.value, result.simulations = float(decision.value), decision.simulations
        result.planning_seconds = decision.seconds
        result.costs = self._costs(decision, model)
        result.candidates = [
            ActionValue(
                macro_action=macro_action_message(header, model, candidate.actions),
                value=float(candidate.value),
                visits=candidate.visits,
                probability=float(candidate.probability),
            )
            for candidate in decision.candidates
        ]

    def _await_belief(self, job: Job) -> None:
        """A goal may outrun an initial pose, or a new node's latched map."""
        deadline = time.monotonic() + DISCOVERY_SECONDS
        while self.sensors.has_a_guess_waiting and time.monotonic() < deadline:
            time.sleep(0.005)
        while time.monotonic() < self._discovered_at and not job.stop_request():
            with contextlib.suppress(PlannerError):
                self.task.belief()
                return
            time.sleep(0.02)

    def order_of(self, request: Any) -> Order:
        """Of one of our own actions."""
        limit = getattr(request, "time_limit", 0.0)
        return Order(lambda: self._goal_of(request), limit, request.risk_budget, is_own=True)

    def _goal_of(self, request: Any) -> Goal:
        risk = request.risk_budget or None
        if risk is not None and not self.task.takes_risk_budget:
            raise InputError(ErrorCode.INVALID_GOAL, "this task keeps no risk_budget: leave it 0")
        if risk is not None and not 0 < risk <= 1:
            raise InputError(ErrorCode.INVALID_GOAL, f"risk_budget must be 0 to 1, not {risk}")
        settings = self._configuration.node
        target = target_of(request.target, settings.map_frame)
        yaw = pose_of(request.target.pose)[2] if target and settings.goal_heading else None
        return Goal(target=target, yaw=yaw, risk=risk)

    def read_goal(self, job: Job) -> Goal:
        self._await_belief(job)
        deadline = time.monotonic() + _TRANSFORM_SECONDS
        while job.goal is None:
            try:
                job.goal = job.order.goal()
            except UnknownFrame:  # its transform may be on its way
                if time.monotonic() > deadline or job.stop_request():
                    raise
                time.sleep(0.02)
        return job.goal

    def _planner_for(self, job: Job) -> Planner:
        goal = self.read_goal(job)
        model, rng = self.task.model_for_goal(goal), self._solver_rng.split()
        is_solvers = bool(goal.risk) and not self.task.keeps_risk_budget
        return self._with_policy(self._configuration.make_planner(model, rng, is_solvers))

    def _with_policy(self, planner: Planner) -> Planner:
        if self._policy is not None:
            self._policy.give_to(planner)
        return planner


def _require_amount(name: str, value: float) -> None:
    if not 0 <= value < math.inf:
        raise InputError(
            ErrorCode.INVALID_GOAL, f"{name} must be finite and 0 or more, not {value}"
        )
