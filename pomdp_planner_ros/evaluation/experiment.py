"""All that defines a set of episodes."""

import contextlib
import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ..core.budget import Budget
from ..formats.pomdp_file import is_pomdp_file


@dataclass(frozen=True)
class Experiment:
    """An episode depends only on this and on its own number."""

    problem: str
    solver: str
    budget: Budget
    problem_settings: Mapping[str, Any] = field(default_factory=dict)
    solver_settings: Mapping[str, Any] = field(default_factory=dict)
    steps: int | None = None  # unset, the model's max_steps
    seed: int = 0
    policy: str | None = None  # a file; all episodes are then on the instance that `solve` drew

    def anchored(self) -> "Experiment":
        """With whole paths, for a process in another folder."""
        return self._with_files(lambda path: str(path.absolute()))

    def identity(self) -> str:
        """Changes with the settings, and with the content of the files that they name."""
        described = asdict(self._with_files(lambda path: _digest(path.read_bytes())))
        return _digest(json.dumps(described, sort_keys=True, default=str).encode())

    def _with_files(self, convert: Callable[[Path], str]) -> "Experiment":
        def file(value: Any) -> Any:
            with contextlib.suppress(OSError, RuntimeError, TypeError, ValueError):
                if (path := Path(value).expanduser()).suffix and path.is_file():
                    return convert(path)
            return value

        def named(name: str) -> str:
            source, colon, member = name.rpartition(":")
            return file(name) if is_pomdp_file(name) else file(source) + colon + member

        return replace(
            self,
            problem=named(self.problem),
            solver=named(self.solver),
            policy=file(self.policy),
            problem_settings={key: file(value) for key, value in self.problem_settings.items()},
        )


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]
