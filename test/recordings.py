"""The Intel lab's log, and its scans written again as other recorders would write them."""

import dataclasses
import functools
import json
import math

import numpy as np
from PIL import Image
from rosbags import rosbag1
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.spatial.transform import Rotation
from support import shared_file

from pomdp_planner_ros import Rng
from pomdp_planner_ros.geometry.poses import between, compose
from pomdp_planner_ros.robots.mobile_base.localisation.replay import localise, read_log
from pomdp_planner_ros.robots.mobile_base.settings import NavigationSettings

TYPES = get_typestore(Stores.ROS2_JAZZY)


def intel_map():
    return shared_file("logs/intel/intel.yaml")


@functools.cache
def intel():
    """The scans, and a reference pose for each."""
    poses = np.loadtxt(shared_file("logs/intel/intel-reference.csv"), delimiter=",", skiprows=1)
    return list(read_log(shared_file("logs/intel/intel-raw.clf.gz"))), poses[:, 2:]


def replayed(scans, start=None, seed=0, map_file=None):
    settings = NavigationSettings(map=map_file or intel_map(), start=start)
    return np.array([row.pose or [math.nan] * 3 for row in localise(scans, settings, Rng(seed))])


def errors(poses, reference):
    return np.hypot(*(poses - reference)[:, :2].T)


def spliced(before, after):
    """As if the robot were carried between two stretches of a log: its wheels do not turn."""
    left, met = before[-1].odometry, after[0].odometry
    return before + [
        dataclasses.replace(scan, odometry=compose(left, between(met, scan.odometry)))
        for scan in after
    ]


def saved_map(grid, cells, folder):
    """The file of that map with other cells."""
    Image.fromarray(cells[::-1].astype(np.uint8)).save(folder / "old.png")
    described = {"image": "old.png", "mode": "raw", "resolution": grid.resolution, "negate": 0}
    described |= {"origin": list(grid.origin), "free_thresh": 0.2, "occupied_thresh": 0.65}
    (folder / "old.yaml").write_text(json.dumps(described))
    return folder / "old.yaml"


def remounted(scan, turn, **changes):
    mount = np.eye(4)
    mount[:3, :3] = turn.as_matrix()
    return dataclasses.replace(scan, mount=mount, **changes)


def message(name, **fields):
    return TYPES.types[name.replace("/", "/msg/")](**fields)


def header(seconds, frame):
    stamp = message("builtin_interfaces/Time", sec=int(seconds), nanosec=int(seconds % 1 * 1e9))
    return message("std_msgs/Header", stamp=stamp, frame_id=frame)


def vector(x=0.0, y=0.0, z=0.0, kind="Vector3"):
    return message(f"geometry_msgs/{kind}", x=x, y=y, z=z)


def quaternion(turn):
    return message("geometry_msgs/Quaternion", **dict(zip("xyzw", turn.as_quat(), strict=True)))


def link(seconds, parent, child, position, turn):
    shift = message(
        "geometry_msgs/Transform", translation=vector(*position), rotation=quaternion(turn)
    )
    stamped = {"header": header(seconds, parent), "child_frame_id": child, "transform": shift}
    transforms = [message("geometry_msgs/TransformStamped", **stamped)]
    return message("tf2_msgs/TFMessage", transforms=transforms)


def odometry(seconds, x, y, turn):
    unknown, at = np.zeros(36), vector(x, y, kind="Point")
    pose = message("geometry_msgs/Pose", position=at, orientation=quaternion(turn))
    still = message("geometry_msgs/Twist", linear=vector(), angular=vector())
    return message(
        "nav_msgs/Odometry",
        header=header(seconds, "odom"),
        child_frame_id="base_link",
        pose=message("geometry_msgs/PoseWithCovariance", pose=pose, covariance=unknown),
        twist=message("geometry_msgs/TwistWithCovariance", twist=still, covariance=unknown),
    )


def laser_scan(seconds, scan):
    return message(
        "sensor_msgs/LaserScan",
        header=header(seconds, "laser"),
        angle_min=scan.angle_min,
        angle_max=scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1),
        angle_increment=scan.angle_increment,
        time_increment=0.0,
        scan_time=0.1,
        range_min=scan.range_min,
        range_max=scan.range_max,
        ranges=scan.ranges.astype(np.float32),
        intensities=np.zeros(0, np.float32),
    )


def recorded_rows(scans, scan_topics=("/scan",), odom="/odom", laser="laser"):
    """A scan a second. `odom` may be /tf, or None for a bag that lacks odometry."""
    mount = scans[0].mount
    fixed = link(1, "base_link", laser, mount[:3, 3], Rotation.from_matrix(mount[:3, :3]))
    rows = [(1, "/tf_static", fixed)]
    for seconds, scan in enumerate(scans, 1):
        x, y, turn = *scan.odometry[:2], Rotation.from_euler("z", scan.odometry[2])
        rows += [(seconds, topic, laser_scan(seconds, scan)) for topic in scan_topics]
        if odom == "/tf":
            rows.append((seconds, odom, link(seconds, "odom", "base_link", (x, y, 0.0), turn)))
        elif odom:
            rows.append((seconds, odom, odometry(seconds, x, y, turn)))
    return rows


def write_bag(path, scans, storage="MCAP", other_definition=None, **options):
    rows = recorded_rows(scans, **options)
    with Writer(path, version=8, storage_plugin=StoragePlugin[storage]) as writer:
        if other_definition is not None:
            described = {"msgdef": other_definition, "rihs01": "RIHS01_" + "0" * 64}
            writer.write(writer.add_connection("/own", "own/msg/Own", **described), 1, bytes(8))
        kinds = {topic: one.__msgtype__ for _, topic, one in rows}
        topics = {name: writer.add_connection(name, kinds[name], typestore=TYPES) for name in kinds}
        for seconds, topic, one in rows:
            writer.write(topics[topic], seconds * 10**9, TYPES.serialize_cdr(one, kinds[topic]))
    return path


def write_ros1_bag(
    path,
    scans,
    compression=None,
    tf="tf2_msgs/msg/TFMessage",
    slash="",
    other_definition=None,
    **options,
):
    types = get_typestore(Stores.ROS1_NOETIC)
    types.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", tf))
    writer, topics = rosbag1.Writer(path), {}
    if compression:
        writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    with writer:
        if other_definition is not None:
            described = {"msgdef": other_definition, "md5sum": "0" * 32}
            writer.write(writer.add_connection("/own", "own/msg/Own", **described), 1, bytes(8))
        for seconds, topic, one in recorded_rows(scans, **options):
            kind = tf if hasattr(one, "transforms") else one.__msgtype__
            for part in getattr(one, "transforms", [one]):
                frame = slash + part.header.frame_id
                part.header = types.types["std_msgs/msg/Header"](0, part.header.stamp, frame)
                if hasattr(part, "child_frame_id"):
                    part.child_frame_id = slash + part.child_frame_id
            if topic not in topics:
                topics[topic] = writer.add_connection(topic, kind, typestore=types)
            writer.write(topics[topic], seconds * 10**9, types.serialize_ros1(one, kind))
    return path
