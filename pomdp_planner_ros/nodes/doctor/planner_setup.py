"""The planner's settings, from the user and from a planner node that is running."""

from collections.abc import Mapping
from typing import Any

from ...core.errors import setting_error
from ...core.settings import under
from ...formats.parameter_files import ROS_OWN
from ..settings import NodeSettings


class Setup:
    """What the user has `given` overrides what is `running`. No code that either names is run."""

    def __init__(self, given: Mapping[str, Any], running: Mapping[str, Any] | None = None) -> None:
        self.given, values = given, {**(running or {}), **given}
        others = ("solver.", "problem.", *ROS_OWN)
        self.node = NodeSettings.from_mapping(
            {name: value for name, value in values.items() if not name.startswith(others)}
        )
        self.problem = under("problem.", values)
        # Each of these two is None while nobody has set it.
        self.is_stamped = self.node.stamped_cmd_vel if "stamped_cmd_vel" in values else None
        self.uses_sim_time = values.get("use_sim_time")
        if not isinstance(self.uses_sim_time, bool | None):
            raise setting_error(f"use_sim_time must be true or false, not {self.uses_sim_time!r}")

    def is_on(self, problem_setting: str) -> bool:
        return str(self.problem.get(problem_setting)).lower() == "true"
