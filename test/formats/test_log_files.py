import gzip
import math

import numpy as np
import pytest
from recordings import intel, intel_map, remounted, write_bag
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


@pytest.mark.parametrize("name", ["noise.mcap", "noise.db3"])
def test_a_damaged_bag_is_named(name, tmp_path):
    (tmp_path / name).write_bytes(np.random.default_rng(0).bytes(5000))
    for path in (tmp_path / name, tmp_path, tmp_path / "absent.mcap"):
        with named_error("INVALID_FILE", path.name):
            list(read_log(path))
