"""Planning under uncertainty for robots. The names in `__all__` are the public interface."""

import sys
from importlib import import_module
from pkgutil import extend_path
from typing import Any

from .moved import MovedModules

# The generated `msg` and `action` packages may be installed apart from these modules.
__path__ = extend_path(__path__, __name__)
sys.meta_path.insert(0, MovedModules())

__version__ = "0.1.0"

# Names are imported on first use, so that importing a message type does not load Numba.
_PUBLIC = {
    "core.model": ("Model", "TO_GOAL", "TO_ANY_PLACE", "TO_NEAR_PLACE", "TO_ANYWHERE"),
    "core.goal_model": ("GoalModel", "Belief", "Outcomes", "GOAL"),
    "core.policy": ("Policy", "Solution"),
    "core.spaces": ("Discrete", "Box", "Hybrid"),
    "jit.kernel": ("kernel",),
    "core.rng": ("Rng",),
    "core.particles": ("Particles",),
    "core.budget": ("Budget",),
    "core.planner": ("Planner", "Decision", "CostReport", "ActionValue"),
    "core.settings": ("Settings", "setting"),
    "core.errors": ("PlannerError", "InputError", "ErrorCode"),
    "belief.particle_filter": ("ParticleFilter", "BeliefUpdate"),
    "belief.exact_filter": ("ExactFilter",),
    "formats.pomdp_file": ("load_pomdp",),
    "formats.policy_file": ("load_policy", "save_policy"),
    "formats.arm_files": ("load_arm",),
    "geometry.arm.scene": ("Obstacle",),
    "geometry.arm.planner": ("MotionPlanner",),
    "solvers.catalog": ("make_planner",),
    "formats.nav2_map": ("load_map",),
    "evaluation.model_check": ("check_model",),
    "evaluation.outlines": ("Outline", "search_tree", "policy_graph"),
    "tasks.task": ("Task", "Forecast", "Progress", "TwistLimits"),
    "tasks.catalog": ("make_task",),
    "tasks.mission": ("Mission", "MissionResult", "Robot"),
    "tasks.thinking": ("BackgroundThinker",),
    "tasks.guard": ("Guard",),
    "tasks.world": ("World", "Scenario"),
    "tasks.marks": ("Mark",),
    "tasks.records": (
        "Goal",
        "Odometry",
        "Heading",
        "Velocity",
        "Pressure",
        "Fix",
        "Scan",
        "PoseGuess",
        "PoseEstimate",
        "Map",
        "KeepOut",
        "Joints",
        "Sighting",
        "SpeedLimit",
        "SpeedMask",
        "Wrench",
        "Outcome",
        "Twist",
        "JointMove",
        "Wait",
        "ModelAction",
    ),
}
_MODULE_OF = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
