"""The planner and Nav2 drive the same Jackal through the same places, over ROS 2 in real time.

It needs an installed Nav2 and `ros2 launch`, and a quiet machine. Each trip is kept in the journal,
so a run that is stopped goes on where it was. `--tune` tries Nav2's tunings on other instances.
"""

import argparse
import contextlib
import functools
import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from common import ROOT, heading, row, section

sys.path.append(str(ROOT / "test"))
import own_places as places
from base_over_ros import BaseTopics, own_ros
from nav2_client import SUCCEEDED, Nav2Client
from nav2_msgs.msg import CostmapFilterInfo
from nav2_stack import FILTER_INFO, Tuning, launch_command
from nav_msgs.msg import OccupancyGrid
from own_crowds import JackalAmongPeople, Walkers, crossing
from own_jackal import TICK, sides_of
from ros_bench import Bench
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from pomdp_planner_ros import load_map
from pomdp_planner_ros.geometry.poses import between
from pomdp_planner_ros.nodes.conversions import grid_message
from pomdp_planner_ros.nodes.qos import latched

PLANNERS, WITHIN, BARN_WITHIN, LEAD_IN = ("Nav2", "Ours"), 0.5, 1.0, 2.0
START_UP, DRIVER_TIMEOUT = 60.0, 0.5  # s
CONTROL_RATE = 20.0  # Hz, of Nav2's controller


def barn(index):
    """Nav2 has only odometry here, so that is as good as a filter with an IMU makes it."""
    place = places.barn(index)
    return replace(place, flaws=replace(place.flaws, bias=0.002))


def alone(draw):
    return lambda seed: (draw(seed), Walkers([]))


# For each place: how to draw it, the seeds to report and to tune on, and the time for a trip.
PLACES = {
    "BARN": (alone(barn), range(0, 150, 12), range(101, 150, 16), 100),
    "Outdated map": (alone(places.outdated_store), range(200, 208), range(1000, 1002), 150),
    "About 6 people": (functools.partial(crossing, "zara01"), range(20), range(1000, 1005), 90),
    "About 40 people": (
        functools.partial(crossing, "students03"),
        range(12),
        range(1000, 1003),
        90,
    ),
    "Blind hall": (alone(places.blind_hall), range(8), range(1000, 1002), 200),
}
TUNINGS = {
    "shipped": Tuning(),
    "nimble": Tuning(0.4, 6.0, align_weight=6.0, turn_deviation=0.7, monitors=False),
    "wary": Tuning(1.2, 2.0, cost_weight=8.0, align_weight=4.0, turn_deviation=0.7),
}
BLIND_TUNINGS = {
    "steady": replace(TUNINGS["nimble"], alpha=0.005),
    "shunning": replace(TUNINGS["nimble"], alpha=0.005, pit_inflation=1.1, pit_scaling=0.1),
}
CHOSEN = dict.fromkeys(PLACES, "nimble") | {"About 40 people": "shipped", "Blind hall": "shunning"}


@contextlib.contextmanager
def running(command, log):
    with log.open("w") as file:
        environment = os.environ | {"ROS_LOG_DIR": str(log.parent)}
        launch = subprocess.Popen(
            command,
            stdout=file,
            stderr=file,
            env=environment,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    try:
        yield psutil.Process(launch.pid)
    finally:
        launch.send_signal(signal.SIGINT)
        with contextlib.suppress(subprocess.TimeoutExpired):
            launch.wait(4)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(launch.pid, signal.SIGKILL)
        launch.wait()


def processor_seconds(launch):
    return sum(sum(one.cpu_times()[:2]) for one in launch.children(recursive=True))


def has_started(bench):
    """It asks again and again, since a reply can be lost while the nodes discover each other."""
    client = bench.node.create_client(Trigger, "lifecycle_manager_navigation/is_active")
    deadline = time.monotonic() + START_UP
    while time.monotonic() < deadline:
        answer = client.call_async(Trigger.Request())
        bench.linger(0.5)
        if answer.done() and answer.result().success:
            return True
    return False


def announce_mask(bench, file):
    info = CostmapFilterInfo(filter_mask_topic="/mask", multiplier=1.0)
    mask = grid_message(Header(frame_id="map"), load_map(file))
    bench.node.create_publisher(CostmapFilterInfo, FILTER_INFO, latched()).publish(info)
    bench.node.create_publisher(OccupancyGrid, "mask", latched()).publish(mask)


def has_mask(bench, log):
    """Nav2 would set off without it. Both costmaps must have it."""
    bench.linger(LEAD_IN)
    return log.read_text().count("Received filter mask") >= 2


def drive(bench, base, driver, place, walkers, longest, launch):
    base.walkers = walkers.later(base.seconds + LEAD_IN)
    bench.linger(LEAD_IN)
    base.touched_at, base.has_driven_into = None, False
    frame, goal = "map", place.goal
    if place.grid is None:
        frame, goal = "odom", between(place.start, (*goal, 0.0))[:2]
    begun, used = base.seconds, processor_seconds(launch)
    sent = Nav2Client(bench).go_to(*goal, frame=frame)
    while not (sent.outcome.done() or base.has_touched or base.seconds - begun > longest):
        bench.linger(0.05)
        if driver.commands and time.time() - driver.commands[-1][0] > DRIVER_TIMEOUT:
            base.command(0.0, 0.0)
    seconds, ended = base.seconds - begun, sent.outcome.result() if sent.outcome.done() else None
    is_there = math.dist(base.pose[:2], place.goal) <= (WITHIN if place.grid else BARN_WITHIN)
    endings = {
        "fell": base.has_fallen,
        "hit": base.has_touched,
        "touched someone": base.touched_at is not None,
        "timed out": ended is None,
        "gave up": ended is not None and ended.status != SUCCEEDED,
        "claimed a goal that it had missed": not is_there,
    }
    return {
        "ending": next((name for name, is_so in endings.items() if is_so), "arrived"),
        "drove_into": bool(base.has_driven_into),
        "seconds": seconds,
        "load": (processor_seconds(launch) - used) / seconds,
        "said": str(ended and ended.result),
    }


def trip(planner, name, seed, tuning, logs):
    """A stack that does not come up is started again: only trips are compared."""
    draw, *_, longest = PLACES[name]
    place, walkers = draw(seed)
    log = logs / f"{planner} {name} {seed} {tuning}.log"
    for _ in range(3):
        with tempfile.TemporaryDirectory() as scratch, Bench(Path(scratch), namespace="/") as bench:
            base = JackalAmongPeople(place, seed, Walkers([]))
            base.edges = np.reshape([sides_of(pit) for pit in place.pits], (-1, 4))
            base.tick(), base.ranges()  # which compiles them
            driver = BaseTopics(bench.node, base, TICK, base.angles, "cmd_vel")
            command = launch_command(
                planner, place, (TUNINGS | BLIND_TUNINGS)[tuning], bench.folder
            )
            needs_mask = bool(place.pits) and planner == "Nav2"
            if needs_mask:
                announce_mask(bench, bench.folder / "mask.yaml")
            with running(command, log) as launch:
                if has_started(bench) and (not needs_mask or has_mask(bench, log)):
                    outcome = drive(bench, base, driver, place, walkers, longest, launch)
                    return outcome | {"late": log.read_text().count("Control loop missed")}
    sys.exit(f"error: {planner} does not start: see {log}")


class Journal:
    def __init__(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.file = folder, folder / "trips.jsonl"
        self.file.touch()
        lines = map(json.loads, self.file.read_text().splitlines())
        self.trips = {tuple(line["trip"]): line for line in lines}

    def outcome(self, *key):
        if key not in self.trips:
            self.trips[key] = {"trip": key, **trip(*key, self.folder)}
            with self.file.open("a") as file:
                print(json.dumps(self.trips[key]), file=file)
        return self.trips[key]


def failures(outcomes):
    endings = [one["ending"] for one in outcomes if one["ending"] != "arrived"]
    kinds = ", ".join(f"{endings.count(kind)} {kind}" for kind in sorted(set(endings)))
    return f"{len(endings)} of {len(outcomes)}" + f" ({kinds})" * bool(endings)


def compare(journal, names):
    heading("Place", "Planner", "Failed", "Time (s)", "Cores", "Late cycles")
    for name in names:
        trips = [
            [journal.outcome(planner, name, seed, CHOSEN[name]) for planner in PLANNERS]
            for seed in PLACES[name][1]
        ]
        both = [pair for pair in trips if all(one["ending"] == "arrived" for one in pair)]
        for index, planner in enumerate(PLANNERS):
            own = [pair[index] for pair in trips]
            seconds = f"{np.mean([pair[index]['seconds'] for pair in both]):.1f}" if both else ""
            load = np.average([one["load"] for one in own], weights=[one["seconds"] for one in own])
            cycles = CONTROL_RATE * sum(one["seconds"] for one in own)
            late = f"{sum(one['late'] for one in own) / cycles:.1%}" if planner == "Nav2" else ""
            row(name, planner, failures(own), seconds, f"{load:.2f}", late)


def tune(journal, names):
    heading("Place", "Tuning", "Failed", "Time of the others (s)")
    for name in names:
        for tuning in TUNINGS | (BLIND_TUNINGS if name == "Blind hall" else {}):
            own = [journal.outcome("Nav2", name, seed, tuning) for seed in PLACES[name][2]]
            times = [one["seconds"] for one in own if one["ending"] == "arrived"]
            row(name, tuning, failures(own), f"{np.mean(times):.1f}" if times else "")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("journal", type=Path, help="a folder for the trips and their logs")
    parser.add_argument("places", nargs="*", default=list(PLACES))
    parser.add_argument("--tune", action="store_true")
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    with own_ros(), section("nav2-tuning" if options.tune else "nav2"):
        (tune if options.tune else compare)(Journal(options.journal), options.places)
