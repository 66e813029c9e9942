"""Named errors. The same codes appear in action results and on the command line."""

import contextlib
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from enum import IntEnum


class ErrorCode(IntEnum):
    """How a mission or a call ended. Mirrors msg/ErrorCode.msg; zero is never success."""

    UNKNOWN = 0
    SUCCEEDED = 1
    CANCELED = 10
    PREEMPTED = 11
    TIMED_OUT = 12
    NOT_ACTIVE = 13
    BUSY = 14
    INVALID_GOAL = 20
    GOAL_OFF_MAP = 21
    GOAL_IN_OBSTACLE = 22
    GOAL_UNREACHABLE = 23
    INVALID_START = 24
    INVALID_SETTING = 25
    INVALID_FILE = 26
    INCOMPATIBLE_SOLVER = 27
    NO_BELIEF = 30
    BELIEF_LOST = 31
    SENSOR_TIMEOUT = 32
    NO_PROGRESS = 33
    COLLISION = 34
    MODEL_ERROR = 35
    INTERNAL_ERROR = 36
    OVER_BUDGET = 37
    NO_FIX = 38
    DEAD_END = 39
    FORCE_LIMIT = 40
    ROBOT_NOT_READY = 41


class PlannerError(Exception):
    """A failure with a code and a one-line message that names its cause."""

    def __init__(self, code: ErrorCode, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = " ".join(message.splitlines())

    def __str__(self) -> str:
        return f"{self.code.name}: {self.message}"


class InputError(PlannerError):
    """A file, setting, model or goal that the caller has to mend."""


def setting_error(message: str) -> InputError:
    return InputError(ErrorCode.INVALID_SETTING, message)


def file_error(path: object, cause: str) -> InputError:
    return InputError(ErrorCode.INVALID_FILE, f"{path}: {cause}")


def model_error(message: str) -> InputError:
    return InputError(ErrorCode.MODEL_ERROR, message)


@contextlib.contextmanager
def as_model_error(preface: str) -> Iterator[None]:
    """Gives a name to whatever a user's code raises."""
    try:
        yield
    except PlannerError:
        raise
    except Exception as error:
        raise model_error(f"{preface}: {type(error).__name__}: {error}") from error


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    choices = sorted(known)
    if close := get_close_matches(name, choices, n=1, cutoff=0.75):
        return setting_error(f"unknown {kind} '{name}'; did you mean '{close[0]}'?")
    return setting_error(f"unknown {kind} '{name}'; known: {', '.join(choices) or 'none'}")
