"""ROS 1 bags, and ROS 2 bags in MCAP or SQLite, read by the rosbags library. Needs no ROS."""

import contextlib
import math
import shutil
import sqlite3
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.rosbag2.reader import DirectoryReader
from rosbags.rosbag2.storage_mcap import McapReader
from rosbags.rosbag2.storage_sqlite3 import Sqlite3Reader
from rosbags.typesys import Stores, TypesysError, get_types_from_msg, get_typestore

from ..core.errors import InputError, file_error
from ..geometry.poses import Pose, pose_at
from .logs import LoggedScan
from .mounts import Mounts
from .quaternions import yaw_of
from .ros_fields import frame_name, pose_of, seconds_of

_SCAN, _ODOMETRY = "sensor_msgs/msg/LaserScan", "nav_msgs/msg/Odometry"
_TRANSFORMS = "tf2_msgs/msg/TFMessage"
_FORMER_NAMES = {"tf/msg/tfMessage": _TRANSFORMS}
_ROS1_MARK = b"#ROSBAG V"
_SLACK = 5.0  # s by which a scan may lie outside the odometry's span


@dataclass(frozen=True)
class BagNames:
    """Each is found in the bag unless it is given."""

    scan_topic: str | None = None
    odom_topic: str | None = None
    base_frame: str | None = None


class _Bag:
    """Reads by the standard definitions, which every distro shares, so no other topic's matters."""

    def __init__(self, reader: rosbag1.Reader | rosbag2.Reader) -> None:
        self._reader, is_ros1 = reader, isinstance(reader, rosbag1.Reader)
        types = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)
        if _TRANSFORMS not in types.types:
            fields = "geometry_msgs/TransformStamped[] transforms"
            types.register(get_types_from_msg(fields, _TRANSFORMS))
        self._decode = types.deserialize_ros1 if is_ros1 else types.deserialize_cdr

    def topics(self, kind: str) -> list[str]:
        return sorted({one.topic for one in self._connections(kind)})

    def messages(self, kind: str, topic: str | None = None) -> Iterator[Any]:
        wanted = [one for one in self._connections(kind) if topic in (None, one.topic)]
        for connection, _, data in self._reader.messages(connections=wanted) if wanted else ():
            try:
                message = self._decode(data, kind)
            except Exception:  # which one depends on where the bytes run out
                raise ValueError(f"a message on {connection.topic} is no standard {kind}") from None
            yield message

    def _connections(self, kind: str) -> list[Any]:
        every = self._reader.connections
        return [one for one in every if _FORMER_NAMES.get(one.msgtype, one.msgtype) == kind]


def is_bag(path: Path) -> bool:
    is_ros2 = path.suffix.lower() in (".mcap", ".db3") or path.name == "metadata.yaml"
    return is_ros2 or path.is_dir() or _is_ros1(path)


def _is_ros1(path: Path) -> bool:
    """A recording that was cut off is left as NAME.bag.active, so its first bytes count too."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                if file.read(len(_ROS1_MARK)) == _ROS1_MARK:
                    return True
    return path.suffix.lower() == ".bag" and not path.is_dir()


def read_bag(path: Path, names: BagNames) -> Iterator[LoggedScan]:
    """Odometry is read first and matched by stamp, so the order of recording does not matter."""
    with _opened(path.parent if path.name == "metadata.yaml" else path) as bag:
        scans = _topic(path, bag, _SCAN, names.scan_topic, "scan")
        if scans is None:
            raise file_error(path, "it holds no LaserScan topic")
        mounts, trail, base = _read_motion(path, bag, names)
        is_empty, unmounted = True, set()
        for message in bag.messages(_SCAN, scans):
            seconds, frame = seconds_of(message.header.stamp), frame_name(message.header.frame_id)
            if is_empty and not trail[0][0] - _SLACK <= seconds <= trail[-1][0] + _SLACK:
                _require_one_clock(path, bag, scans, trail)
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


def _require_one_clock(path: Path, bag: _Bag, scans: str, trail: list[tuple[float, Pose]]) -> None:
    stamps = (seconds_of(scan.header.stamp) for scan in bag.messages(_SCAN, scans))
    if not any(trail[0][0] - _SLACK <= stamp <= trail[-1][0] + _SLACK for stamp in stamps):
        raise file_error(path, f"the stamps of {scans} and of the odometry do not overlap")


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[_Bag]:
    if not path.exists():
        raise file_error(path, "cannot be read: No such file or directory")
    if not (path.is_file() or path.is_dir()):  # a pipe would block
        raise file_error(path, "not a regular file")
    is_ros1 = _is_ros1(path)
    try:
        with contextlib.ExitStack() as cleanup:
            reader = rosbag1.Reader(path) if is_ros1 else _ros2_reader(path, cleanup)
            with reader:
                yield _Bag(reader)
    except InputError:
        raise
    except Exception as error:  # each storage and compression library has errors of its own
        cause = str(error) or repr(error)
        if is_ros1 and "index" in cause:
            cause = "its index is missing or cut short: run `rosbag reindex` on it"
        elif is_ros1 and isinstance(error, UnicodeDecodeError):
            cause = "it does not begin as one"
        raise file_error(path, f"not a readable ROS {1 if is_ros1 else 2} bag: {cause}") from None


def _ros2_reader(path: Path, cleanup: contextlib.ExitStack) -> rosbag2.Reader:
    """rosbag2 records a definition that it cannot find as `unknown`, on which rosbags fails."""

    class Mcap(McapReader):
        def open(self) -> None:
            self.schemas = _NamesOnly()
            super().open()

    class Sqlite(Sqlite3Reader):
        def open(self) -> None:
            try:
                super().open()
            except (KeyError, AssertionError, TypesysError):  # by its release
                folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
                self.path = shutil.copyfile(str(self.path), folder / "copy.db3")
                with contextlib.closing(sqlite3.connect(folder / "copy.db3")) as copy, copy:
                    copy.execute("DELETE FROM message_definitions")
                super().open()

    class Folder(DirectoryReader):
        STORAGE_PLUGINS = MappingProxyType({"mcap": Mcap, "sqlite3": Sqlite})

    class Reader(rosbag2.Reader):
        STORAGE_PLUGINS = MappingProxyType(
            {"dir": Folder, path.suffix: Mcap if path.suffix.lower() == ".mcap" else Sqlite}
        )

    return Reader(path)


class _NamesOnly(dict[int, Any]):
    def __setitem__(self, key: int, schema: Any) -> None:
        super().__setitem__(key, schema._replace(encoding="ros2msg", data=""))


def _topic(path: Path, bag: _Bag, kind: str, given: str | None, usual: str) -> str | None:
    topics = bag.topics(kind)
    named = [topic for topic in topics if topic.lstrip("/") == (given or usual).lstrip("/")]
    if named or (given is None and len(topics) < 2):
        return next(iter(named or topics), None)
    listed = ", ".join(topics) or "none"
    raise file_error(path, f"--{usual}-topic must name one of its {kind} topics: {listed}")


def _read_motion(
    path: Path, bag: _Bag, names: BagNames
) -> tuple[Mounts, list[tuple[float, Pose]], str]:
    """The mounts, the odometry by stamp, and the frame that it moves."""
    mounts, base = Mounts(), names.base_frame
    trail: list[tuple[float, Pose]] = []
    topic = _topic(path, bag, _ODOMETRY, names.odom_topic, "odom")
    for message in bag.messages(_ODOMETRY, topic):
        trail.append((seconds_of(message.header.stamp), pose_of(message.pose.pose)))
        base = base or frame_name(message.child_frame_id)
    for message in bag.messages(_TRANSFORMS):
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
