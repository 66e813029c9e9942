"""AUV missions in Gazebo, scored by Gazebo's truth. Needs `ros2 launch`, `gz` and ros_gz_bridge.

Each mission launches auv_gazebo.launch.py afresh.
"""

import argparse
import contextlib
import math
import os
import signal
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import rclpy
import yaml
from common import heading, row
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from pomdp_planner_ros import ErrorCode, PlannerError, load_map
from pomdp_planner_ros.formats.ros_fields import seconds_of
from pomdp_planner_ros.nodes.client import PlannerClient
from pomdp_planner_ros.robots.auv.gazebo import world

# The current in m/s, the bearing that it sets towards, and the compass's bias in degrees.
SEAS = [
    *[(0.2, 0, 3), (0.2, 180, -3), (0.2, 90, -3), (0.2, 270, 3)],
    *[(0.3, 45, 5), (0.3, 225, -5), (0.3, 135, 5), (0.3, 315, -5)],
    *[(0.1, 0, -5), (0.1, 180, 5), (0.1, 90, 3), (0.1, 270, -3)],
]
PARTS = {
    "cc-pomcp": {"solver": "cc-pomcp"},
    # At the route's end a move is not legal, so it surfaces there and may still arrive.
    "no-fixes": {"solver": "periodic", "solver.moves": 10_000, "solver.legal_only": True},
}
COLUMNS = (
    *("Mission", "Current (m/s)", "Sets to", "Compass", "Outcome", "Surfacings"),
    *("Clearance (m)", "Worst error (m)", "From goal (m)", "First risk", "Time (s)"),
)
REACH = 0.7  # m from the hull's middle, within which a rock counts as touched
SURFACED, DIVED = -0.5, -1.5  # m
ARRIVED = 20.0  # m from the goal, a cell
TIME_LIMIT, START_LIMIT = 2000.0, 300.0  # s, simulated and real
OBSTACLES, LANES = load_map(world.MAP), load_map(world.LANES)
(SECTION,) = yaml.safe_load(world.PARAMETERS.read_text()).values()
GOAL = SECTION["ros__parameters"]["problem.waypoints"][-2:]


class Aground(Exception):
    pass


def clearance(track):
    """The distance from each row of t, x, y, z to a rock or to the chart's edge."""
    rows, columns = np.nonzero(np.pad(OBSTACLES.blocked, 1, constant_values=True))
    centres = OBSTACLES.positions(rows - 0.5, columns - 0.5)
    gaps = abs(track[:, None, 1:3] - centres) - OBSTACLES.resolution / 2
    return np.linalg.norm(gaps.clip(min=0), axis=-1).min(axis=1)


def surfacings(track):
    """For each stay at the surface after the first dive, whether any of it was in a lane."""
    stays, is_down = [], False
    for z, in_lane in zip(track[:, 3], LANES.values_at(track[:, 1:3]) > 0, strict=True):
        if z < DIVED:
            is_down = True
        elif z > SURFACED and is_down:
            stays, is_down = [*stays, in_lane], False
        elif z > SURFACED and stays:
            stays[-1] |= in_lane
    return stays


@contextlib.contextmanager
def launched(log, **arguments):
    command = ["ros2", "launch", "pomdp_planner_ros", "auv_gazebo.launch.py", "headless:=true"]
    command += [f"{name}:={value}" for name, value in arguments.items()]
    with (
        log.open("w") as file,
        subprocess.Popen(command, stdout=file, stderr=file, start_new_session=True) as launch,
    ):
        try:
            deadline = time.monotonic() + START_LIMIT
            while "ready for goals" not in (said := log.read_text()):
                if launch.poll() is not None or "has died" in said or time.monotonic() > deadline:
                    raise SystemExit(f"error: the launch failed:\n{said}")
                time.sleep(0.2)
            yield
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(launch.pid, signal.SIGINT)


@contextlib.contextmanager
def recorded_truth():
    track, node, executor = [], rclpy.create_node("scorer"), SingleThreadedExecutor()

    def note(message):
        at = message.pose.pose.position
        track.append((seconds_of(message.header.stamp), at.x, at.y, at.z))

    node.create_subscription(Odometry, "gazebo/truth", note, 1000)
    executor.add_node(node)
    threading.Thread(target=executor.spin, daemon=True).start()
    try:
        yield track
    finally:
        executor.shutdown()
        node.destroy_node()


def set_speed(speed):
    root = ElementTree.parse(world.WORLD).find("world")
    request = f"real_time_factor: {speed}, max_step_size: {root.findtext('.//max_step_size')}"
    command = ["gz", "service", "-s", f"/world/{root.get('name')}/set_physics", "--req", request]
    command += ["--reqtype", "gz.msgs.Physics", "--reptype", "gz.msgs.Boolean", "--timeout", "5000"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def fly(track, speed):
    """Returns how the goal ended, and for each decision its t, believed x and y, and risk."""
    decisions, deadline = [], time.monotonic() + START_LIMIT

    def on_feedback(feedback):
        belief, risk = feedback.belief, next(iter(feedback.costs.expected), math.nan)
        decisions.append((seconds_of(belief.header.stamp), *belief.most_likely[:2], risk))
        # Any sooner, and the current would carry the vehicle off while the planner starts.
        if len(decisions) == 1:
            set_speed(speed)
        if track and clearance(np.array(track)).min() < REACH:
            raise Aground

    with PlannerClient() as client:
        while True:
            try:
                client.execute(time_limit=TIME_LIMIT, on_feedback=on_feedback)
                return "arrived", decisions
            except Aground:
                return "aground", decisions
            except PlannerError as error:
                if decisions:
                    return f"`{error.code.name}`: {error.message}", decisions
                if error.code != ErrorCode.NO_BELIEF or time.monotonic() > deadline:
                    raise SystemExit(f"error: the mission did not start: {error}") from None
                time.sleep(1.0)  # for the first fixes


def judged(outcome, track):
    """The outcome by the truth, whatever the planner made of it, and the track until a touch."""
    if len(touches := np.flatnonzero(clearance(track) < REACH)):
        return "aground", track[: touches[0] + 1]
    if any(surfacings(track)):
        return "surfaced in the lane", track
    if outcome == "arrived" and math.dist(track[-1, 1:3], GOAL) > ARRIVED:
        return "false arrival", track
    return outcome, track


def worst_error(decisions, track):
    """The greatest distance between the belief and the truth, at a decision."""
    seconds, x, y, _ = decisions[decisions[:, 0] <= track[-1, 0]].T
    true_x, true_y = (np.interp(seconds, track[:, 0], track[:, axis]) for axis in (1, 2))
    return np.hypot(x - true_x, y - true_y).max()


def mission(number, parameters, speed, stem):
    flow, bearing, compass = SEAS[number - 1]
    east, north = flow * math.sin(math.radians(bearing)), flow * math.cos(math.radians(bearing))
    file = stem.with_suffix(".yaml")
    file.write_text(yaml.dump({"/**/planner_node": {"ros__parameters": parameters}}))
    given = {"current": f"{east:.4f} {north:.4f}", "compass": compass, "seed": number}
    with launched(stem.with_suffix(".log"), params_file=file, **given), recorded_truth() as truth:
        outcome, decisions = fly(truth, speed)
        track, decisions = np.array(truth), np.array(decisions)
    if not len(track):
        raise SystemExit(f"error: nothing came on gazebo/truth, and the goal ended as {outcome}")
    np.savetxt(f"{stem}-truth.csv", track, "%.2f", ",", header="t,x,y,z", comments="")
    np.savetxt(f"{stem}-decisions.csv", decisions, "%.4f", ",", header="t,x,y,risk", comments="")
    (outcome, track), (start, *_, risk) = judged(outcome, track), decisions[0]
    metres = clearance(track).min(), worst_error(decisions, track), math.dist(track[-1, 1:3], GOAL)
    row(
        *(number, flow, f"{bearing:03}°", f"{compass:+}°", outcome, len(surfacings(track))),
        *(f"{one:.1f}" for one in metres),
        *("none" if math.isnan(risk) else f"{risk:.1%}", f"{track[-1, 0] - start:.0f}"),
    )


def main():
    numbers = range(1, len(SEAS) + 1)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=PARTS, help="default: both")
    parser.add_argument("--missions", type=int, nargs="+", choices=numbers, default=numbers)
    parser.add_argument("--speed", type=float, default=5.0, help="simulated seconds for a real one")
    parser.add_argument("--out", type=Path, help="a folder that keeps the logs and the tracks")
    options = parser.parse_args()
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.out or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for name in [options.part] if options.part else PARTS:
            print(f"\n{name}")
            heading(*COLUMNS)
            for number in options.missions:
                mission(number, PARTS[name], options.speed, folder / f"{name}-{number}")


if __name__ == "__main__":
    main()
