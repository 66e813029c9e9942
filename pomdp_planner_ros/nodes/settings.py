"""The planner node's own parameters, and all of its parameters as one checked whole."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from ..core.budget import Budget
from ..core.errors import ErrorCode, InputError, setting_error
from ..core.model import Model
from ..core.planner import Planner
from ..core.rng import Rng
from ..core.settings import Settings, setting, under
from ..formats.parameter_files import VERSION
from ..solvers.catalog import find_solver
from ..tasks import stretch
from ..tasks.catalog import settings_type_of
from ..tasks.default_solver import default_solver

_NAME = re.compile(r"(~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


@dataclass(frozen=True)
class NodeSettings(Settings):
    solver: str = setting(
        "rop-ras3", "A built-in solver, module:name or file.py:name; unset, a task may pick its own"
    )
    task: str = setting("navigation", "A built-in problem, module:name or file.py:name")
    policy: str | None = setting(None, "A file from `solve`, for a heuristic search to follow")
    autostart: bool = setting(True, "Configure and activate without being told to")
    seed: int = setting(0, "Seed of the filter and the solver", at_least=0)
    planning_time: float = setting(0.3, "Time for a decision; 0 sets no limit", "s", at_least=0)
    planning_simulations: int = setting(
        0, "Simulations for a decision; 0 sets no limit", at_least=0
    )
    cmd_vel_topic: str = setting("cmd_vel", "Where twists go")
    scan_topic: str = setting("scan", "Where scans come from")
    filtered_scan_topic: str | None = setting(None, "Taken instead, while scans come on it")
    odom_topic: str = setting("odom", "Where odometry comes from")
    imu_topic: str = setting("imu", "Where IMU readings come from")
    fix_topic: str = setting("fix", "Where GPS fixes come from")
    pressure_topic: str = setting("pressure", "Where the water's pressure comes from")
    dvl_topic: str = setting("dvl", "Where a DVL's twist comes from")
    joint_states_topic: str = setting("joint_states", "Where an arm's joint states come from")
    trajectory_action: str | None = setting(
        None, "A FollowJointTrajectory action for joint moves; unset, they go on joint_trajectory"
    )
    urdf_from_topic: bool = setting(
        False, "If the task has a problem.urdf and it is unset, wait for one on robot_description"
    )
    tf_topic: str = setting(
        "/tf", "Tried first: /tf, or tf for the namespace's own", choices=("/tf", "tf")
    )
    mode_service: str | None = setting(None, "A Trigger service that makes the robot take commands")
    mode_topic: str | None = setting(
        None, "A String topic that says `navigation` while it does, or `position` for an arm"
    )
    autopilot: str | None = setting(
        None,
        "Behind MAVROS: twists go out as PositionTarget, and mode_topic is its State",
        choices=("ardusub",),
    )
    stamped_cmd_vel: bool | None = setting(
        None, "Send TwistStamped instead of Twist; unset, whichever the driver listens for"
    )
    command_rate: float = setting(
        30.0, "How often the twist is sent", "Hz", at_least=5, at_most=200
    )
    sensor_timeout: float = setting(1.0, "Silence of a sensor that stops the robot", "s", above=0)
    action_timeout: float = setting(60.0, "Longest wait for an action's outcome", "s", above=0)
    map_frame: str = setting("map", "Frame of the map, the belief and targets")
    base_frame: str = setting("base_link", "Frame at the midpoint of the drive axle")
    axes: str = setting(
        "auto",
        "Of odometry, IMU and twists; auto is ned if odometry's frame ends in _ned",
        choices=("auto", "enu", "ned"),
    )
    goal_heading: bool = setting(False, "A target's orientation is the heading to end with")
    publish_tf: bool = setting(True, "Send map to odom; if false, follow whoever else does")
    nav2: bool = setting(True, "Offer a mobile base under Nav2's names too")
    waypoint_pause: float = setting(0.2, "At each of `follow_waypoints`", "s", at_least=0)
    stop_on_missed_waypoint: bool = setting(False, "Abort `follow_waypoints` at the first failure")
    filter_info_topics: str = setting(
        "costmap_filter_info keepout_costmap_filter_info speed_costmap_filter_info",
        "Where Nav2's keep-out and speed masks are announced",
    )
    parameters_version: int = setting(
        VERSION, "Of the names and meanings in a parameter file", at_least=1, at_most=VERSION
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, topic in vars(self).items():
            if name.endswith(("_topic", "_service", "_action")) and not _NAME.fullmatch(
                topic if isinstance(topic, str) else "unset"
            ):
                raise setting_error(f"{name} must be a ROS name, not '{topic}'")
        if not all(map(_NAME.fullmatch, self.filter_info_topics.split())):
            raise setting_error("filter_info_topics must be ROS names with spaces between them")
        if self.autopilot and (self.mode_service or not self.mode_topic):
            raise setting_error("autopilot needs mode_topic, as mavros/state, and no mode_service")
        if not self.planning_time and not self.planning_simulations:
            raise setting_error("planning_time and planning_simulations cannot both be 0")

    @property
    def moves_a_stretch(self) -> bool:
        """Its driver's action has one name, which no setting of the driver changes."""
        return f"/{self.trajectory_action}".endswith(f"/{stretch.ACTION}")


def with_solver(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """With the task's choice of solver, if they name none. It loads the task's code."""
    task, keys = parameters.get("task", NodeSettings.task), under("solver.", parameters)
    if "solver" in parameters or not isinstance(task, str):
        return dict(parameters)
    chosen = default_solver(task, NodeSettings.solver, keys, bool(parameters.get("policy")))
    return {**parameters, "solver": chosen}


class Configuration:
    def __init__(self, parameters: Mapping[str, Any]) -> None:
        own = {
            name: value
            for name, value in parameters.items()
            if not name.startswith(("solver.", "problem."))
        }
        self.node = NodeSettings.from_mapping(own)
        self.budget = Budget(
            self.node.planning_time or None, self.node.planning_simulations or None
        )
        self.solver = find_solver(self.node.solver)
        self.solver_settings = under("solver.", parameters)
        self.solver.settings_type.from_mapping(self.solver_settings, "solver.")
        self.problem_settings = under("problem.", parameters)

    def lacks_urdf(self) -> bool:
        """Whether it is to come from its topic. It loads the task's code."""
        if not self.node.urdf_from_topic or self.problem_settings.get("urdf"):
            return False
        return "urdf" in {one.name for one in fields(settings_type_of(self.node.task))}

    def make_planner(self, model: Model, rng: Rng, has_risk_budget: bool = False) -> Planner:
        """A goal's risk budget is in the model, and overrides `solver.cost_limits`."""
        settings = dict(self.solver_settings)
        if has_risk_budget:
            if "costs" not in self.solver.needs:
                cause = f"{self.solver.name} cannot keep a risk_budget: use cc-pomcp"
                raise InputError(ErrorCode.INCOMPATIBLE_SOLVER, cause)
            settings.pop("cost_limits", None)
        return self.solver(model, settings, rng)
