import contextlib
import gzip
import math
import sqlite3

import numpy as np
import pytest
from recordings import intel, intel_map, remounted, write_bag, write_ros1_bag
from scipy.spatial.transform import Rotation
from support import named_error

from pomdp_planner_ros.formats.bags import BagNames
from pomdp_planner_ros.robots.mobile_base.localisation.replay import read_log

OLD = "# é\nPARAM robot_frontlaser_offset 1e-1 h 0\nFLASER 3 1 2.5 3 9 9 9 4 5 0.5 17.25 host 0\n"
NEW = (
    "ROBOTLASER1 0 -1 2 1 30 0.1 0 3 1 2.5 3 2 7 7 4 6 1.570796 4 5 1.570796 0 0 0 0 0 17.25 h 0\n"
)


@pytest.mark.parametrize(
    "data",
    [
        OLD.encode(),
        OLD.encode("utf-8-sig"),
        OLD.encode("utf-16"),
        OLD.encode("latin-1"),
        OLD.replace("\n", "\r\n").encode(),
        OLD.rstrip().encode(),
        gzip.compress(OLD.encode("utf-16")),
        (OLD + NEW + "FLASER 3 1 2").encode(),
    ],
)
def test_a_carmen_log_reads_the_same_however_it_was_saved(data, tmp_path):
    (path := tmp_path / "vieux journal é.log").write_bytes(data)
    (scan,) = read_log(path)
    assert (scan.seconds, scan.odometry, list(scan.ranges)) == (17.25, (4, 5, 0.5), [1, 2.5, 3])
    assert (scan.angle_min, scan.angle_increment) == (-math.pi / 2, math.pi / 2)
    assert scan.mount[0, 3] == 0.1


def test_the_newer_line_gives_its_own_geometry_and_mount(tmp_path):
    (path := tmp_path / "new.log").write_text(NEW)
    (scan,) = read_log(path)
    assert (scan.angle_min, scan.angle_increment, scan.range_max) == (-1, 1, 30)
    assert scan.mount[:2, 3] == pytest.approx([1, 0], abs=1e-5)


@pytest.mark.parametrize(
    "data, cause",
    [
        (b"", "neither"),
        (b"FLASER 4 1 2 3 9 9 9 4 5 0.5 17 host 0\n", "line 1"),
        (b"\nFLASER 1 x 9 9 9 4 5 0.5 17 host 0\n", "line 2"),
        (b"FLASER 1 1 9 9 9 nan 5 0.5 17 host 0\n", "finite"),
        (b"FLASER 99999999999999 1\n", "fields"),
        (gzip.compress(OLD.encode())[:-12], "cannot be read"),
        (gzip.compress(b"0" * 2_000_000), "characters"),
    ],
    ids=range(7),
)
def test_a_bad_log_is_named(data, cause, tmp_path):
    (path := tmp_path / "bad.log").write_bytes(data)
    with named_error("INVALID_FILE", "bad.log", cause):
        list(read_log(path))


@pytest.mark.parametrize("storage, suffix", [("MCAP", "mcap"), ("SQLITE3", "db3")])
@pytest.mark.parametrize("odom", ["/odom", "/robot/wheels", "/tf"])
def test_a_bag_gives_the_scans_that_were_recorded(storage, suffix, odom, tmp_path):
    scans = [remounted(scan, Rotation.from_euler("xz", [math.pi, 1])) for scan in intel()[0][:5]]
    bag = write_bag(tmp_path / "sac à dos", scans, storage, odom=odom)
    for path in (bag, bag / "metadata.yaml", next(bag.glob(f"*.{suffix}"))):
        for read, written in zip(read_log(path), scans, strict=True):
            assert read.odometry == pytest.approx(written.odometry)
            assert read.ranges == pytest.approx(written.ranges)
            assert read.mount == pytest.approx(written.mount)


def test_the_command_localises_from_a_bag(cli, tmp_path):
    scans, reference = (part[:30] for part in intel())
    bag = write_bag(tmp_path / "bag", scans, scan_topics=("/front", "/rear"))
    status, _, said = cli("localize", bag, "--map", intel_map())
    assert status == 2 and "--scan-topic" in said and "/front, /rear" in said
    status, report, _ = cli("localize", bag, "--map", intel_map(), "--scan-topic", "front")
    last = [report["poses"][-1][name] for name in "xy"]
    assert status == 0 and last == pytest.approx(reference[-1, :2], abs=0.2)


@pytest.mark.parametrize(
    "options, cause",
    [({"scan_topics": ()}, "LaserScan"), ({"odom": None}, "odometry"), ({"laser": "x"}, "join")],
)
def test_what_a_bag_lacks_is_named(options, cause, tmp_path):
    with named_error("INVALID_FILE", cause):
        list(read_log(write_bag(tmp_path / "bag", intel()[0][:2], **options), BagNames()))


@pytest.mark.parametrize("name", ["noise.mcap", "noise.db3", "noise.bag"])
def test_a_damaged_bag_is_named(name, tmp_path):
    (tmp_path / name).write_bytes(np.random.default_rng(0).bytes(5000))
    for path in (tmp_path / name, tmp_path, tmp_path / "absent.mcap"):
        with named_error("INVALID_FILE", path.name):
            list(read_log(path))


def contents(path):
    return [
        {name: np.asarray(value).tolist() for name, value in vars(scan).items()}
        for scan in read_log(path)
    ]


@pytest.fixture
def turned_scans():
    return [remounted(scan, Rotation.from_euler("xz", [math.pi, 1])) for scan in intel()[0][:5]]


@pytest.mark.parametrize(
    "name, options",
    [
        ("run.bag", {}),
        ("RUN.BAG", {"compression": "BZ2"}),
        ("run.bag.orig", {"compression": "LZ4"}),
        ("run.bag", {"tf": "tf/msg/tfMessage", "slash": "/"}),
        ("run.bag", {"tf": "tf/msg/tfMessage", "slash": "/", "odom": "/tf"}),
    ],
)
def test_a_ros1_bag_gives_what_a_ros2_bag_does(name, options, turned_scans, tmp_path):
    old = contents(write_ros1_bag(tmp_path / name, turned_scans, **options))
    assert len(old) == 5 and old == contents(write_bag(tmp_path / "new", turned_scans))


def test_the_command_localises_alike_from_both_kinds_of_bag(cli, tmp_path):
    scans = intel()[0][:10]
    bags = write_ros1_bag(tmp_path / "old.bag", scans), write_bag(tmp_path / "new.bag", scans)
    old, new = (cli("localize", bag, "--map", intel_map())[1] for bag in bags)
    assert old["located"] > 0 and old["poses"] == new["poses"]


@pytest.mark.parametrize("storage, suffix", [("MCAP", "mcap"), ("SQLITE3", "db3")])
def test_a_ros2_suffix_may_be_in_capitals(storage, suffix, turned_scans, tmp_path):
    bag = write_bag(tmp_path / "bag", turned_scans, storage)
    expected = contents(bag)
    renamed = next(bag.glob(f"*.{suffix}")).rename(tmp_path / f"RUN.{suffix.upper()}")
    assert contents(renamed) == expected


@pytest.mark.parametrize("kept", [0.5, 0.99])
def test_a_ros1_bag_that_was_cut_short_names_the_remedy(kept, turned_scans, tmp_path):
    data = (path := write_ros1_bag(tmp_path / "cut.bag", turned_scans)).read_bytes()
    path.write_bytes(data[: int(kept * len(data))])
    with named_error("INVALID_FILE", "cut.bag", "ROS 1", "rosbag reindex"):
        contents(path)


def test_a_ros1_recording_that_was_never_closed_names_the_remedy(turned_scans, tmp_path):
    data = (path := write_ros1_bag(tmp_path / "run.bag.active", turned_scans)).read_bytes()
    place = data.index(b"index_pos=") + len(b"index_pos=")
    path.write_bytes(data[:place] + bytes(8) + data[place + 8 :])
    with named_error("INVALID_FILE", "run.bag.active", "rosbag reindex"):
        contents(path)


@pytest.mark.parametrize("definition", ["?? not a field", "absent/Part part", "int32 wrong_hash"])
@pytest.mark.parametrize("storage", ["ROS1", "MCAP", "SQLITE3"])
def test_another_topics_bad_definition_does_no_harm(storage, definition, turned_scans, tmp_path):
    if storage == "ROS1":
        paths = [write_ros1_bag(tmp_path / "a.bag", turned_scans, other_definition=definition)]
    else:
        bag = write_bag(tmp_path / "a", turned_scans, storage, other_definition=definition)
        paths = [bag, *bag.iterdir()]
    expected = contents(write_bag(tmp_path / "sound", turned_scans))
    assert [contents(path) for path in paths] == [expected] * len(paths)


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_definition_that_the_recorder_could_not_find_does_no_harm(
    storage, turned_scans, tmp_path
):
    bag = write_bag(tmp_path / "a", turned_scans, storage, other_definition="int32 x")
    expected, file = contents(bag), next(bag.glob("a*.*"))
    if storage == "MCAP":
        known = b"own/msg/Own\x07\0\0\0ros2msg"
        assert known in file.read_bytes()
        file.write_bytes(file.read_bytes().replace(known, known[:-7] + b"unknown"))
    else:
        change = "UPDATE message_definitions SET encoding = 'unknown' WHERE topic_type LIKE 'own%'"
        with contextlib.closing(sqlite3.connect(file)) as database, database:
            assert database.execute(change).rowcount == 1
    saved = file.read_bytes()
    assert contents(bag) == contents(file) == expected and file.read_bytes() == saved
