"""CARMEN logs, plain or gzipped: the FLASER or ROBOTLASER1 lines, in the file's order."""

import math
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..core.errors import file_error
from ..core.settings import finite_number
from ..geometry.poses import Pose, between
from .logs import LoggedScan
from .text_files import read_lines

_NO_RETURN = 80.0  # m; a SICK scanner writes 81.83 or 81.91
_PARAMETERS = ("robot_frontlaser_offset", "laser_front_laser_resolution")
_TRAILER = 3  # fields: a timestamp, a host and the logger's own time


def read_carmen(path: Path) -> Iterator[LoggedScan]:
    """A log that holds both kinds of line repeats each scan, so the first kind met is read."""
    readers = {"FLASER": _old_scan, "ROBOTLASER1": _new_scan}
    parameters: dict[str, float] = {}
    has_scans = False
    for number, line in enumerate(read_lines(path), 1):
        kind, *fields = line.split() or [""]
        if kind == "PARAM" and len(fields) > 1 and fields[0] in _PARAMETERS:
            if (value := finite_number(fields[1])) is None:
                raise file_error(path, f"line {number}: {fields[0]} is not a number")
            parameters[fields[0]] = value
        elif kind in readers:
            readers = {kind: readers[kind]}
            try:
                scan = readers[kind](fields, parameters)
            except (ValueError, IndexError) as error:
                cause = "it has too few fields" if isinstance(error, IndexError) else error
                if line.endswith("\n") or not has_scans:
                    raise file_error(path, f"line {number}: bad {kind}: {cause}") from None
                # A logger that is killed leaves its last line unfinished.
                print(f"warning: {path}: line {number} is cut short", file=sys.stderr)
            else:
                has_scans = True
                yield scan
    if not has_scans:
        raise file_error(path, "neither a bag nor a CARMEN log with FLASER or ROBOTLASER1")


def _old_scan(fields: list[str], parameters: dict[str, float]) -> LoggedScan:
    """A count, the ranges, the laser's pose and the odometry. The view is half a turn."""
    count = _count(fields[0])
    if len(fields) != (expected := 1 + count + 6 + _TRAILER):
        raise ValueError(f"{count} ranges call for {expected} fields, not {len(fields)}")
    # 180 and 360 beams leave out the last one of the half turn.
    usual = math.pi / max(count if count % 180 == 0 else count - 1, 1)
    increment = math.radians(parameters.get("laser_front_laser_resolution", 0.0)) or usual
    return LoggedScan(
        _finite(fields[-_TRAILER]),
        _pose(fields, count + 4),
        np.array(fields[1 : 1 + count], dtype=float),
        -increment * (count // 2),
        increment,
        0.0,
        _NO_RETURN,
        _mount((parameters.get("robot_frontlaser_offset", 0.0), 0.0, 0.0)),
    )


def _new_scan(fields: list[str], _: dict[str, float]) -> LoggedScan:
    """The scanner's geometry, the ranges, any remissions, the laser's pose and the robot's."""
    start, increment, reach = (_finite(fields[index]) for index in (1, 3, 4))
    count = _count(fields[7])
    after = 8 + count
    # Early logs have no count of remissions, and only four numbers after the two poses.
    if len(fields) - after != 6 + 4 + _TRAILER:
        after += 1 + _count(fields[after], least=0)
    if len(fields) - after - 6 - _TRAILER not in (4, 5):
        raise ValueError(f"{count} ranges do not fit its {len(fields)} fields")
    robot = _pose(fields, after + 3)
    return LoggedScan(
        _finite(fields[-_TRAILER]),
        robot,
        np.array(fields[8 : 8 + count], dtype=float),
        start,
        increment,
        0.0,
        min(reach, _NO_RETURN),
        _mount(between(robot, _pose(fields, after))),
    )


def _count(text: str, least: int = 1) -> int:
    if not text.isdecimal() or int(text) < least:
        raise ValueError(f"'{text}' is no count of readings")
    return int(text)


def _finite(text: str) -> float:
    if (number := finite_number(text)) is None:
        raise ValueError(f"'{text}' is not a finite number")
    return number


def _pose(fields: list[str], first: int) -> Pose:
    return _finite(fields[first]), _finite(fields[first + 1]), _finite(fields[first + 2])


def _mount(pose: Pose) -> np.ndarray:
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    return np.array([[cos, -sin, 0, pose[0]], [sin, cos, 0, pose[1]], [0, 0, 1, 0], [0, 0, 0, 1.0]])
