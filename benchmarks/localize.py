"""The filter on the Intel lab's log: tracking, finding itself, and being carried off."""

import dataclasses

import numpy as np
from common import heading, row, section, shared_data

from pomdp_planner_ros import Rng
from pomdp_planner_ros.geometry.poses import between, compose
from pomdp_planner_ros.robots.mobile_base.localisation.replay import localise, read_log
from pomdp_planner_ros.robots.mobile_base.settings import NavigationSettings

FOLDER = shared_data() / "logs/intel"
SCANS = list(read_log(FOLDER / "intel-raw.clf.gz"))
TRUTH = np.loadtxt(FOLDER / "intel-reference.csv", delimiter=",", skiprows=1)[:, 2:]
SEEDS, BEFORE, AFTER, LOCKED = range(10), 30, 80, 0.5  # scans round a kidnapping; m


def replay(scans, truth, start, seed):
    settings = NavigationSettings(map=FOLDER / "intel.yaml", start=start)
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
    left, met = SCANS[before][-1].odometry, SCANS[landing].odometry
    later = [
        dataclasses.replace(scan, odometry=compose(left, between(met, scan.odometry)))
        for scan in SCANS[after]
    ]
    truth = np.vstack((TRUTH[before], TRUTH[after]))
    return scans_to_lock(replay(SCANS[before] + later, truth, truth[0], seed)[0][BEFORE:])


def main():
    replay(SCANS[:5], TRUTH[:5], None, 0)
    errors, seconds = replay(SCANS, TRUTH, TRUTH[0], 0)
    heading("Median error (m)", "95th percentile (m)", "Largest (m)", "ms a scan")
    row(*np.percentile(errors, [50, 95, 100]).round(3), f"{1000 * seconds.mean():.1f}")
    heading("Case", "Locked within 50 scans", "Scans taken")
    for name, case in (("No start", lost), ("Carried off", carried_off)):
        counts = sorted(map(case, SEEDS))
        row(name, f"{sum(count <= 50 for count in counts)} of 10", ", ".join(map(str, counts)))


if __name__ == "__main__":
    with section("localize"):
        main()
