import dataclasses
import math

import numpy as np
import pytest
from recordings import errors, intel, intel_map, remounted, replayed
from scipy.spatial.transform import Rotation
from support import shared_file

from pomdp_planner_ros.cli.main import main
from pomdp_planner_ros.geometry.poses import between, compose


def test_the_command_tracks_the_intel_lab_and_prints_a_row_a_scan(capsys):
    scans, reference = intel()
    log = shared_file("logs/intel/intel-raw.clf.gz")
    assert main([*map(str, ["localize", log, "--map", intel_map(), "--start", *reference[0]])]) == 0
    names, *rows = capsys.readouterr().out.splitlines()
    table = np.loadtxt(rows, delimiter=",")
    assert names == "index,timestamp,x,y,theta" and list(table[:, 0]) == list(range(910))
    assert table[:, 1] == pytest.approx([scan.seconds for scan in scans], abs=1e-5)
    median, high = np.percentile(errors(table[:, 2:], reference), [50, 95])
    assert median <= 0.08 and high <= 0.2


@pytest.mark.parametrize("first", [0, 300, 600])
def test_it_finds_itself_with_no_start(first):
    scans, reference = (part[first : first + 50] for part in intel())
    assert errors(replayed(scans), reference)[-20:].max() < 0.3


@pytest.mark.parametrize("landing", [250, 700])
def test_it_recovers_when_carried_off(landing):
    scans, reference = intel()
    # The wheels do not turn meanwhile.
    before, after = scans[19].odometry, scans[landing].odometry
    carried = [
        dataclasses.replace(scan, odometry=compose(before, between(after, scan.odometry)))
        for scan in scans[landing : landing + 50]
    ]
    poses = replayed(scans[:20] + carried, reference[0])
    assert errors(poses[20:], reference[landing : landing + 50])[-20:].max() < 0.3


def with_no_return_as(value):
    return lambda scan: dataclasses.replace(
        scan, ranges=np.where(scan.ranges > scan.range_max, value, scan.ranges)
    )


def clockwise(scan):
    last = scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1)
    changes = {"angle_min": last, "angle_increment": -scan.angle_increment}
    return dataclasses.replace(scan, ranges=scan.ranges[::-1], **changes)


def backward(scan):
    return remounted(scan, Rotation.from_euler("z", math.pi), angle_min=scan.angle_min - math.pi)


def upside_down(scan):
    mirrored = {"angle_min": -clockwise(scan).angle_min, "ranges": scan.ranges[::-1]}
    return remounted(scan, Rotation.from_euler("x", math.pi), **mirrored)


NO_RETURNS = [with_no_return_as(value) for value in (0.0, math.nan, math.inf, -math.inf, 1e9)]


@pytest.mark.parametrize("spoil", [*NO_RETURNS, clockwise, backward, upside_down])
def test_other_drivers_and_mounts_give_the_same_poses(spoil):
    scans, reference = (part[:40] for part in intel())
    assert any(scan.ranges.max() > scan.range_max for scan in scans)
    clean = replayed(scans, reference[0])
    assert replayed(list(map(spoil, scans)), reference[0]) == pytest.approx(clean, abs=0.01)


def test_a_log_of_another_building_locks_on_to_nothing_it_would_act_on(cli, tmp_path):
    log = tmp_path / "drum.clf"
    log.write_text(f"FLASER 180 {'9 ' * 180} 0 0 0 0 0 0 1 host 1\n" * 12)
    status, report, _ = cli("localize", log, "--map", intel_map())
    assert (status, report["scans"], report["poses"][-1]["x"]) == (1, 12, None)
