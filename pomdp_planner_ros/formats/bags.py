"""ROS 2 bags, MCAP or SQLite, read by the rosbags library. Needs no ROS."""

import contextlib
import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

from ..core.errors import InputError, file_error
from ..geometry.poses import Pose, pose_at
from .logs import LoggedScan
from .mounts import Mounts
from .quaternions import yaw_of
from .ros_fields import frame_name, pose_of, seconds_of

_SCAN, _ODOMETRY = "sensor_msgs/msg/LaserScan", "nav_msgs/msg/Odometry"
_TRANSFORMS = "tf2_msgs/msg/TFMessage"
_SLACK = 5.0  # s by which a scan may lie outside the odometry's span


@dataclass(frozen=True)
class BagNames:
    """Each is found in the bag unless it is given."""

    scan_topic: str | None = None
    odom_topic: str | None = None
    base_frame: str | None = None


def is_bag(path: Path) -> bool:
    return path.is_dir() or path.suffix in (".mcap", ".db3") or path.name == "metadata.yaml"


def read_bag(path: Path, names: BagNames) -> Iterator[LoggedScan]:
    """Odometry is read first and matched by stamp, so the order of recording does not matter."""
    with _opened(path.parent if path.name == "metadata.yaml" else path) as reader:
        scans = _topic(path, reader, _SCAN, names.scan_topic, "scan")
        if scans is None:
            raise file_error(path, "it holds no LaserScan topic")
        mounts, trail, base = _read_motion(path, reader, names)
        is_empty, unmounted = True, set()
        for message in _messages(reader, _SCAN, scans):
            seconds, frame = seconds_of(message.header.stamp), message.header.frame_id
            if is_empty and not trail[0][0] - _SLACK <= seconds <= trail[-1][0] + _SLACK:
                _require_one_clock(path, reader, scans, trail)
            if (mount := mounts.find(frame, base)) is None and not mounts.is_empty():
                raise file_error(path, f"its transforms do not join '{base}' to '{frame}'")
            if mount is None and frame not in unmounted:
                unmounted.add(frame)
                notice = f"it has no transforms, so '{frame}' is taken to be at '{base}'"
                print(f"warning: {path}: {notice}", file=sys.stderr)
            is_empty = False
            yield LoggedScan(
                seconds,
                pose_at(trail, seconds),
                np.array(message.ranges, dtype=float),
                message.angle_min,
                message.angle_increment,
                message.range_min,
                message.range_max,
                np.eye(4) if mount is None else mount,
            )
        if is_empty:
            raise file_error(path, f"{scans} holds no message")


def _require_one_clock(
    path: Path, reader: AnyReader, scans: str, trail: list[tuple[float, Pose]]
) -> None:
    stamps = (seconds_of(scan.header.stamp) for scan in _messages(reader, _SCAN, scans))
    if not any(trail[0][0] - _SLACK <= stamp <= trail[-1][0] + _SLACK for stamp in stamps):
        raise file_error(path, f"the stamps of {scans} and of the odometry do not overlap")


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[AnyReader]:
    if not path.exists():
        raise file_error(path, "cannot be read: No such file or directory")
    try:
        # Humble's bags carry no message definitions.
        with AnyReader([path], default_typestore=get_typestore(Stores.ROS2_HUMBLE)) as reader:
            yield reader
    except InputError:
        raise
    except Exception as error:  # each storage and compression library has errors of its own
        raise file_error(path, f"not a readable ROS 2 bag: {error or repr(error)}") from None


def _topic(path: Path, reader: AnyReader, kind: str, given: str | None, usual: str) -> str | None:
    topics = sorted({one.topic for one in reader.connections if one.msgtype == kind})
    named = [topic for topic in topics if topic.lstrip("/") == (given or usual).lstrip("/")]
    if named or (given is None and len(topics) < 2):
        return next(iter(named or topics), None)
    listed = ", ".join(topics) or "none"
    raise file_error(path, f"--{usual}-topic must name one of its {kind} topics: {listed}")


def _messages(reader: AnyReader, kind: str, topic: str | None = None) -> Iterator[Any]:
    wanted = [
        one for one in reader.connections if one.msgtype == kind and topic in (None, one.topic)
    ]
    for _, _, data in reader.messages(connections=wanted) if wanted else ():
        yield reader.deserialize(data, kind)


def _read_motion(
    path: Path, reader: AnyReader, names: BagNames
) -> tuple[Mounts, list[tuple[float, Pose]], str]:
    """The mounts, the odometry by stamp, and the frame that it moves."""
    mounts, base = Mounts(), names.base_frame
    trail: list[tuple[float, Pose]] = []
    topic = _topic(path, reader, _ODOMETRY, names.odom_topic, "odom")
    for message in _messages(reader, _ODOMETRY, topic):
        trail.append((seconds_of(message.header.stamp), pose_of(message.pose.pose)))
        base = base or frame_name(message.child_frame_id)
    for message in _messages(reader, _TRANSFORMS):
        for link in message.transforms:
            if frame_name(link.header.frame_id).rpartition("/")[2] != "odom":
                mounts.add([link])
            elif topic is None:
                at, stamp = link.transform.translation, seconds_of(link.header.stamp)
                trail.append((stamp, (at.x, at.y, yaw_of(link.transform.rotation))))
                base = base or frame_name(link.child_frame_id)
    trail = sorted(one for one in trail if all(map(math.isfinite, one[1])))
    if not trail:
        raise file_error(path, "it holds no odometry, neither as a topic nor on /tf")
    return mounts, trail, base or "base_link"
