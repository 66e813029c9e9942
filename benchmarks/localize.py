"""The filter on the Intel lab's log: tracking, finding itself, and old or wrong maps."""

import math
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import ROOT, heading, map_files, row, section, shared_data

from pomdp_planner_ros import Rng
from pomdp_planner_ros.formats.nav2_map import load_map
from pomdp_planner_ros.robots.mobile_base.localisation.replay import localise, read_log
from pomdp_planner_ros.robots.mobile_base.settings import NavigationSettings

sys.path.append(str(ROOT / "test"))
from recordings import saved_map, spliced

FOLDER = shared_data() / "logs/intel"
SCANS = list(read_log(FOLDER / "intel-raw.clf.gz"))
TRUTH = np.loadtxt(FOLDER / "intel-reference.csv", delimiter=",", skiprows=1)[:, 2:]
SEEDS, BEFORE, AFTER, LOCKED = range(10), 30, 80, 0.5  # scans round a kidnapping; m


def replay(scans, truth, start, seed, map_file=FOLDER / "intel.yaml"):
    settings = NavigationSettings(map=map_file, start=start)
    rows = list(localise(scans, settings, Rng(seed, 0)))
    poses = np.array([one.pose or [np.inf] * 3 for one in rows])
    return np.hypot(*(poses - truth)[:, :2].T), np.array([one.seconds for one in rows])


def scans_to_lock(errors):
    """After which it stays near the reference."""
    return np.flatnonzero(np.append(np.inf, errors) > LOCKED).max() + 1


def lost(seed):
    stretch = slice(first := 80 * seed, first + AFTER)
    return scans_to_lock(replay(SCANS[stretch], TRUTH[stretch], None, seed)[0])


def carried_off(seed):
    first, landing = 80 * seed, (80 * seed + 400) % 800
    before, after = slice(first, first + BEFORE), slice(landing, landing + AFTER)
    scans = spliced(SCANS[before], SCANS[after])
    truth = np.vstack((TRUTH[before], TRUTH[after]))
    return scans_to_lock(replay(scans, truth, truth[0], seed)[0][BEFORE:])


def outdated(seed, folder):
    """The map, with 25 squares of 3 m along the way wiped or displaced by up to 0.75 m."""
    grid, draws = load_map(FOLDER / "intel.yaml"), np.random.default_rng(seed)
    cells, half = grid.cells.copy(), round(1.5 / grid.resolution)
    for number, place in enumerate(TRUTH[draws.integers(20, len(TRUTH), 25), :2]):
        if math.dist(place, TRUTH[0, :2]) > 3:
            square = tuple(slice(max(at - half, 0), at + half) for at in grid.cell_at(*place))
            shift = np.rint(draws.uniform(-0.75, 0.75, 2) / grid.resolution).astype(int)
            cells[square] = 0 if number % 2 else np.roll(cells[square], shift, (0, 1))
    return replay(SCANS, TRUTH, TRUTH[0], seed, saved_map(grid, cells, folder))[0]


def other_maps():
    heading("Map", "Rows with a pose", "Median error (m)", "Largest (m)")
    with tempfile.TemporaryDirectory() as folder:
        errors = np.concatenate([outdated(seed, Path(folder)) for seed in range(30, 50)])
    located = errors[np.isfinite(errors)]
    row(
        "20 outdated ones",
        f"{len(located)} of {len(errors)}",
        *np.percentile(located, [50, 100]).round(2),
    )
    errors = np.concatenate(
        [replay(SCANS[:300], TRUTH[:300], None, 0, one)[0] for one in map_files().values()]
    )
    row("Four of other buildings", f"{np.isfinite(errors).sum()} of {len(errors)}", "", "")


def main():
    replay(SCANS[:5], TRUTH[:5], None, 0)
    errors, seconds = replay(SCANS, TRUTH, TRUTH[0], 0)
    heading("Median error (m)", "95th percentile (m)", "Largest (m)", "ms a scan")
    row(*np.percentile(errors, [50, 95, 100]).round(3), f"{1000 * seconds.mean():.1f}")
    heading("Case", "Locked within 50 scans", "Scans taken")
    for name, case in (("No start", lost), ("Carried off", carried_off)):
        counts = sorted(map(case, SEEDS))
        row(name, f"{sum(count <= 50 for count in counts)} of 10", ", ".join(map(str, counts)))
    other_maps()


if __name__ == "__main__":
    with section("localize"):
        main()
