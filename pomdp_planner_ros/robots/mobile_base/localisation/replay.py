"""Replays a recorded log through the filter that the node uses."""

import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ....core.errors import PlannerError
from ....core.rng import Rng
from ....formats.bags import BagNames, is_bag, read_bag
from ....formats.carmen import read_carmen
from ....formats.logs import LoggedScan
from ....formats.nav2_map import map_warnings
from ....geometry.poses import Pose
from ....tasks.records import Odometry, Scan
from ..planning.maps import load_site
from ..planning.states import likeliest_state, pose_of
from ..settings import NavigationSettings
from .pose_tracker import PoseTracker


@dataclass(frozen=True)
class Located:
    stamp: float
    pose: Pose | None  # None while no place on the map is confirmed
    seconds: float  # that the filter took
    fit: float  # the share of the scan that the map explains
    searches: int  # of the whole map, so far


def read_log(path: Path, names: BagNames | None = None) -> Iterator[LoggedScan]:
    return read_bag(path, names or BagNames()) if is_bag(path) else read_carmen(path)


def localise_log(
    path: Path, names: BagNames, settings: Mapping[str, Any], rng: Rng
) -> Iterator[Located]:
    chosen = NavigationSettings.from_mapping(settings, "problem.")
    for warning in map_warnings(chosen.map) if chosen.map else ():
        print(f"warning: {warning}", file=sys.stderr)
    return localise(read_log(path, names), chosen, rng)


def localise(
    scans: Iterable[LoggedScan], settings: NavigationSettings, rng: Rng
) -> Iterator[Located]:
    tracker = PoseTracker(load_site(settings), settings, rng)
    tracker.reckoner.tracks_movers = False  # key scans are too far apart to follow anyone
    if settings.start_poses:
        tracker.restart(settings.start_poses, settings.start_spread)
    # Rows wait while their place may still prove wrong. A robot cannot do so, but a log can.
    waiting: list[Located] = []
    for scan in scans:
        refutations = tracker.doubt.refutations
        started = time.perf_counter()
        feed(tracker, scan)
        try:
            pose = pose_of(likeliest_state(tracker.belief()))
        except PlannerError:
            pose = None
        seconds, fit = time.perf_counter() - started, max(tracker.verdict.fit, 0.0)
        if tracker.doubt.refutations != refutations:
            waiting = [replace(row, pose=None) for row in waiting]
        waiting.append(Located(scan.seconds, pose, seconds, fit, tracker.searches))
        if pose is None or not tracker.doubt.is_in_question:
            yield from waiting
            waiting = []
    yield from waiting


def feed(tracker: PoseTracker, scan: LoggedScan) -> None:
    # No stamp: a log may hold only key scans, far apart and not even in the order of time.
    tracker.add_odometry(Odometry(scan.odometry))
    geometry = (scan.angle_min, scan.angle_increment, scan.range_min, scan.range_max)
    tracker.add_scan(Scan(scan.ranges, *geometry, scan.mount))
