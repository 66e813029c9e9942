"""The settings that a solver really has, and which of them the model chose."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from .model import Model
from .planner import Planner


@dataclass(frozen=True)
class SettingsInForce:
    values: dict[str, Any]  # of every setting
    changed: list[str]  # the names of those that are not at the solver's own defaults
    suggested: list[str]  # of these, the ones that came from the model's hints

    @classmethod
    def of(
        cls, solver: type[Planner], model: Model, given: Mapping[str, Any] | None
    ) -> "SettingsInForce":
        """Raises as `Planner.check` does."""
        settings = solver.check(model, given)
        values = asdict(settings)
        changed = [one.name for one in fields(settings) if values[one.name] != one.default]
        hints = solver._suggestions(model, given or {})
        return cls(values, changed, [name for name in changed if name in hints])

    def __str__(self) -> str:
        own = self._listed([name for name in self.changed if name not in self.suggested])
        suggested = self.suggested and f"suggested by the problem: {self._listed(self.suggested)}"
        return "; ".join(part for part in (own, suggested) if part) or "the defaults"

    def _listed(self, names: list[str]) -> str:
        return ", ".join(f"{name}={_shown(self.values[name])}" for name in names)


def _shown(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, float):
        return f"{value:g}"
    return {True: "true", False: "false"}[value] if isinstance(value, bool) else str(value)
