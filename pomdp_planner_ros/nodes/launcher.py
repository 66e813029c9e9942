"""Notices that whatever launched this process has gone, and has left it running."""

import os
from pathlib import Path

LAUNCHER_VARIABLE = "POMDP_PLANNER_LAUNCHER"  # its process id, which our launch files pass on


class Launcher:
    """`ros2 launch` and `ros2 run` end on SIGTERM without passing it to their children.

    Both are Python programs. A shell is not watched, so that `nohup` keeps its meaning.
    """

    def __init__(self) -> None:
        self._parent = os.getppid() if _is_python(os.getppid()) else None
        named = os.environ.get(LAUNCHER_VARIABLE, "")
        self._named = int(named) if named.isdecimal() else None  # it may have gone already

    def is_gone(self) -> bool:
        if self._parent is not None and os.getppid() != self._parent:
            return True
        return self._named is not None and not _is_running(self._named)


def _is_python(process: int) -> bool:
    try:
        return Path(f"/proc/{process}/exe").readlink().name.startswith("python")
    except OSError:
        return False


def _is_running(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError as error:
        return isinstance(error, PermissionError)
    return True
