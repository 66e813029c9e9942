"""What a command hands back."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

INTERRUPTED = 130  # an exit status


@dataclass(frozen=True)
class Report:
    data: dict[str, Any]  # printed with --json
    text: str  # printed otherwise
    status: int = 0


def aligned(rows: Iterable[tuple[str, object]]) -> str:
    listed = list(rows)
    width = max(len(name) for name, _ in listed)
    return "\n".join(f"{name:<{width}}  {value}" for name, value in listed)
