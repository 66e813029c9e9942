"""All that defines a set of episodes."""

import contextlib
import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ..core.budget import Budget
from ..formats.nav2_map import image_of
from ..formats.pomdp_file import is_pomdp_file
from ..formats.text_files import user_path
from .sources import source_files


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
    simulator_settings: Mapping[str, Any] = field(default_factory=dict)

    def anchored(self) -> "Experiment":
        """With whole paths, for a process in another folder."""
        return self._with_files(lambda path: str(path.absolute()))

    def identity(self) -> str:
        """Changes with the settings, and with the files and modules that they name."""
        described = asdict(self._with_files(_file_digest))
        if not self.simulator_settings:  # as in results that were stored before there were any
            del described["simulator_settings"]
        if modules := [*source_files(self.problem), *source_files(self.solver)]:
            described["modules"] = [*map(_file_digest, modules)]
        return _digest(json.dumps(described, sort_keys=True, default=str).encode())

    def _with_files(self, convert: Callable[[Path], str]) -> "Experiment":
        def file(value: Any) -> Any:
            with contextlib.suppress(OSError, RuntimeError, TypeError, ValueError):
                if (path := user_path(value)).suffix and path.is_file():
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
            simulator_settings={key: file(value) for key, value in self.simulator_settings.items()},
        )


def _file_digest(path: Path) -> str:
    image = image_of(path) if path.suffix.lower() in (".yaml", ".yml") else None
    files = [path, image] if image and image.is_file() else [path]
    return _digest(b"".join(file.read_bytes() for file in files))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]
