"""Replays a recorded log through the filter that the node uses."""

import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ....core.rng import Rng
from ....formats.bags import BagNames, is_bag, read_bag
from ....formats.carmen import read_carmen
from ....formats.logs import LoggedScan
from ....geometry.poses import Pose
from ....tasks.records import Odometry, Scan
from ..perception.surroundings import load_site
from ..planning.model import likeliest_state
from ..planning.rehearsal import pose_of
from ..settings import NavigationSettings
from .pose_tracker import PoseTracker


@dataclass(frozen=True)
class Located:
    stamp: float
    pose: Pose | None  # None until some place on the map has explained a scan
    seconds: float  # that the filter took


def read_log(path: Path, names: BagNames | None = None) -> Iterator[LoggedScan]:
    return read_bag(path, names or BagNames()) if is_bag(path) else read_carmen(path)


def localise_log(
    path: Path, names: BagNames, settings: Mapping[str, Any], rng: Rng
) -> Iterator[Located]:
    chosen = NavigationSettings.from_mapping(settings, "problem.")
    return localise(read_log(path, names), chosen, rng)


def localise(
    scans: Iterable[LoggedScan], settings: NavigationSettings, rng: Rng
) -> Iterator[Located]:
    tracker = PoseTracker(load_site(settings), settings, rng)
    if settings.start_poses:
        tracker.restart(settings.start_poses, settings.start_spread)
    for scan in scans:
        started = time.perf_counter()
        # No stamp: a log may hold only key scans, far apart and not even in the order of time.
        tracker.add_odometry(Odometry(scan.odometry))
        geometry = (scan.angle_min, scan.angle_increment, scan.range_min, scan.range_max)
        tracker.add_scan(Scan(scan.ranges, *geometry, scan.mount))
        belief = tracker.best_guess()
        pose = None if belief is None else pose_of(likeliest_state(belief))
        yield Located(scan.seconds, pose, time.perf_counter() - started)
