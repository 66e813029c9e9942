"""What the doctor says."""

from collections.abc import Iterable
from dataclasses import dataclass

OK, NOTE, FAULT = "ok", "note", "fault"


@dataclass(frozen=True)
class Finding:
    check: str  # what was looked at
    status: str
    message: str
    remedy: str | None = None


@dataclass(frozen=True)
class Check:
    """Makes the findings of one subject."""

    name: str

    def ok(self, message: str) -> Finding:
        return Finding(self.name, OK, message)

    def note(self, message: str, remedy: str | None = None) -> Finding:
        return Finding(self.name, NOTE, message, remedy)

    def fault(self, message: str, remedy: str) -> Finding:
        return Finding(self.name, FAULT, message, remedy)


def listed(names: Iterable[str]) -> str:
    *others, last = sorted(set(names))
    return f"{', '.join(others)} and {last}" if others else last
