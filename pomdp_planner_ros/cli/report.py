"""What a command hands back."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

INTERRUPTED = 130  # an exit status


@dataclass(frozen=True)
class Report:
    data: dict[str, Any]  # printed with --json
    text: str  # printed otherwise
    status: int = 0


def aligned(rows: Iterable[Sequence[object]]) -> str:
    texts = [list(map(str, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in texts)


def interval(stat: dict[str, float]) -> str:
    return f"{stat['mean']:.4g} ± {stat['ci95']:.3g}"
