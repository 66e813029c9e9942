import dataclasses
import math

import numpy as np
import pytest
from recordings import errors, intel, intel_map, remounted, replayed, saved_map, spliced
from scipy.spatial.transform import Rotation
from support import shared_case, shared_file

from pomdp_planner_ros import Rng
from pomdp_planner_ros.cli.main import main
from pomdp_planner_ros.formats.nav2_map import load_map
from pomdp_planner_ros.robots.mobile_base.localisation.pose_tracker import PoseTracker
from pomdp_planner_ros.robots.mobile_base.localisation.replay import feed, read_log
from pomdp_planner_ros.robots.mobile_base.planning.maps import load_site
from pomdp_planner_ros.robots.mobile_base.settings import NavigationSettings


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


TO_A_LIKE_PLACE = [(84, 807), (356, 453)]  # whose first scan overlaps the last ones


def carried_off(first, landing):
    scans, _ = intel()
    return spliced(scans[first : first + 20], scans[landing : landing + 50])


@pytest.mark.parametrize(("first", "landing"), [(0, 250), (0, 700), *TO_A_LIKE_PLACE])
def test_it_recovers_when_carried_off(first, landing):
    _, reference = intel()
    poses = replayed(carried_off(first, landing), reference[first])
    missed = errors(poses[20:], reference[landing : landing + 50])
    assert missed[-20:].max() < 0.3
    assert np.nanmax(missed) < 0.5  # rows from before it noticed are taken back


def test_no_goal_may_be_claimed_while_a_rival_pose_is_followed():
    (first, landing), (_, reference) = TO_A_LIKE_PLACE[1], intel()
    settings = NavigationSettings(map=intel_map(), start=reference[first])
    tracker, refusals = PoseTracker(load_site(settings), settings, Rng(0)), []
    tracker.restart(settings.start_poses, settings.start_spread)
    for scan in carried_off(first, landing):
        feed(tracker, scan)
        if not tracker.relocations:
            refusals.append(tracker.doubt.is_strained)
    assert set(refusals[:20]) == {False} and set(refusals[20:]) == {True}
    assert tracker.relocations == 1 and not tracker.doubt.is_strained


@pytest.mark.parametrize("seed", range(3))
def test_a_changed_room_is_not_left_for_one_that_a_scan_happens_to_fit(seed, tmp_path):
    grid = load_map(intel_map())
    cells, half = grid.cells.copy(), round(1.5 / grid.resolution)
    for place in (6.586, 7.744), (8.467, 7.643), (5.293, 6.289):
        cells[tuple(slice(at - half, at + half) for at in grid.cell_at(*place))] = 0
    scans, reference = (part[815:870] for part in intel())
    poses = replayed(scans, reference[0], seed, saved_map(grid, cells, tmp_path))
    assert errors(poses, reference).max() < 1.0


@pytest.mark.parametrize("first", [60, 66, 72])
def test_a_start_in_a_changed_room_is_not_moved_to_where_a_scan_fits(first):
    case = shared_case("refurnished-room")
    truth = np.loadtxt(case / "truth.csv", delimiter=",", skiprows=1)[first:, -3:]
    scans = list(read_log(case / "run.clf.gz"))[first:]
    missed = errors(replayed(scans, truth[0], map_file=case / "map.yaml"), truth)
    assert np.nanmax(missed) < 0.5 and missed[-1] < 0.5


@pytest.mark.parametrize("first", [0, 100])
def test_the_ragged_rim_of_unknown_space_does_not_fit_another_building(first):
    willow = shared_file("maps/willow/willow-2010-02-18-0.10.yaml")
    assert np.isnan(replayed(intel()[0][first : first + 60], seed=101, map_file=willow)).all()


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


def test_it_stays_with_odometry_through_a_refurnished_room(cli):
    case = shared_case("refurnished-room")
    flags = "--map", case / "map.yaml", "--start", 2, 2, 0
    status, report, errors_shown = cli("localize", case / "run.clf.gz", *flags)
    truth = np.loadtxt(case / "truth.csv", delimiter=",", skiprows=1)[:, -3:]
    poses = np.array([(pose["x"], pose["y"], pose["theta"]) for pose in report["poses"]], float)
    assert errors(poses, truth).max() < 0.5
    assert (status, report["searches"], errors_shown) == (0, 0, "")


def test_a_log_of_a_like_building_is_said_not_to_fit(cli):
    case = shared_case("wrong-map-silent")
    status, report, warning = cli("localize", case / "run.clf.gz", "--map", case / "map.yaml")
    assert status == 1 and all(pose["x"] is None for pose in report["poses"])
    assert report["located"] == 0 and f"searched {report['searches']} times" in warning
