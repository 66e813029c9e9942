"""Time and memory at ten times the simulations, particles and map cells; and starting up."""

import re
import subprocess
import sys
import time
import timeit
from pathlib import Path

import numpy as np
from common import COMMAND, heading, row, run_parts, shared_data

from pomdp_planner_ros import Budget, ParticleFilter, Rng, load_map, make_planner
from pomdp_planner_ros.formats.nav2_map import DEMO_MAP
from pomdp_planner_ros.geometry.cost_to_go import CostToGo
from pomdp_planner_ros.geometry.grid import OccupancyGrid
from pomdp_planner_ros.robots.mobile_base.planning.site import Site
from pomdp_planner_ros.robots.mobile_base.settings import NavigationSettings
from pomdp_planner_ros.robots.mobile_base.simulation.kinematic_base import KinematicBase
from pomdp_planner_ros.robots.mobile_base.task import NavigationTask
from pomdp_planner_ros.tasks.catalog import Problem
from pomdp_planner_ros.tasks.records import Twist

START = (1.5, 2.0, 0.0)


def search(problem, solver):
    def prepared(size):
        task = Problem(problem).make_task(Rng())
        planner, belief = make_planner(solver, task.model), task.belief()
        return lambda: planner.plan(belief, Budget(simulations=size))

    return prepared


def particle_filter(size):
    model = Problem("light-dark").make_task(Rng()).model
    nothing = np.zeros(model.observation_size)

    def work():
        tracker = ParticleFilter(model, size)
        for action in (0.0, 1.0) * 5:
            tracker.update([action], nothing)

    return work


def localiser(size):
    settings = NavigationSettings(start=START, particles=size)
    site = Site(load_map(DEMO_MAP), settings)

    def work():
        task = NavigationTask(settings, Rng(), site)
        base = KinematicBase(task.sense, site, settings, START, Rng())
        for _ in range(10):
            base.perform(Twist(0.1, 0.5, 0.5))

    return work


def site_and_route(size):
    office = load_map(DEMO_MAP).cells
    cells = np.tile(office, (1, size // office.size))
    cells[104:124, 20:-20] = 0  # a corridor through all the copies
    grid = OccupancyGrid(cells, 0.05, (0.0, 0.0, 0.0))

    def work():
        site = Site(grid, NavigationSettings())
        return CostToGo(
            site.field, site.least_clearance, *site.goal_nodes(START[:2], 0.25, site.field)
        )

    return work


CASES = {
    "Simulations: `pomcp` on `rocksample`": (search("rocksample", "pomcp"), 20_000),
    "Simulations: `pomcp` on `tiger`": (search("tiger", "pomcp"), 20_000),
    "Simulations: `advt` on `pushbox-2d`": (search("pushbox-2d", "advt"), 20_000),
    "Simulations: `rop-ras3` on `light-dark`": (search("light-dark", "rop-ras3"), 5000),
    "Particles: 10 updates of `light-dark`": (particle_filter, 20_000),
    "Particles: 20 scans": (localiser, 5000),
    "Map cells: distances, places and a route": (site_and_route, 192_000),
}


def least_times(name):
    """The two sizes take turns, so that both meet the same machine."""
    prepared, size = CASES[name]
    works = prepared(size), prepared(10 * size)
    return np.min([[timeit.timeit(work, number=1) for work in works] for _ in range(7)], axis=0)


def peak_memory(name, size):
    return float(subprocess.check_output([sys.executable, __file__, name, str(size)]))


def seconds_of(*arguments):
    times = []
    for _ in range(4):  # the first may have to compile
        started = time.perf_counter()
        subprocess.run([COMMAND, *arguments], capture_output=True, check=True)
        times.append(time.perf_counter() - started)
    return f"{np.median(times[1:]):.2f}"


def sizes():
    times, peaks = ("Time (ms)", "Tenfold, times"), ("Process (MB)", "Tenfold, times")
    heading("What grows", "From", *times, *peaks)
    for name, (_, size) in CASES.items():
        short, long = least_times(name)
        small, large = peak_memory(name, size), peak_memory(name, 10 * size)
        ratios = f"{long / short:.1f}", f"{large / small:.1f}"
        row(name, f"{size:,}", f"{1000 * short:.0f}", ratios[0], f"{small:.0f}", ratios[1])


def continuous_observations():
    problem = f"{shared_data().parent / 'cases/plain-models/lightdark.py'}:LightDark"
    task, counts = Problem(problem).make_task(Rng()), (1000, 10_000, 5000, 50_000)
    rates = ("Simulations/s at 1,000", "At 50,000")
    heading(
        "Solver", *rates, "10,000 over 1,000", "50,000 over 5,000", "Levels at 5,000", "At 50,000"
    )
    for solver in ("pomcp", "rop-ras3", "r-pomcp", "most-likely-state", "pomcpow", "advt"):
        planner = make_planner(solver, task.model)
        rounds = [[one_search(planner, task, count) for count in counts] for _ in range(21)]
        seconds, levels = np.median(rounds, axis=0).T
        speeds = (f"{counts[index] / seconds[index]:,.0f}" for index in (0, 3))
        ratios = seconds[1] / seconds[0], seconds[3] / seconds[2]
        row(f"`{solver}`", *speeds, *(f"{figure:.1f}" for figure in (*ratios, *levels[2:])))


def one_search(planner, task, count):
    """Its seconds, and the mean number of levels that a simulation went down the tree."""
    seconds = planner.plan(task.belief(), Budget(simulations=count)).seconds
    tree, _ = planner.last_tree()
    return seconds, tree.node_visits[: tree.node_count()].sum() / count


def start_up():
    heading("Command", "Seconds")
    row("`--help`", seconds_of("--help"))
    for case in ("tiger --solver pomcp", "pushbox-2d --solver advt", "navigation"):
        once = ("--episodes", "1", "--steps", "1")
        row(f"One decision of `evaluate {case}`", seconds_of("evaluate", *case.split(), *once))


if __name__ == "__main__":
    if sys.argv[1:] and sys.argv[1] in CASES:
        CASES[sys.argv[1]][0](int(sys.argv[2]))()
        # Not getrusage, which would give the parent's peak if that was higher. Linux only.
        print(int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1000)
    else:
        run_parts({"scaling": sizes, "observations": continuous_observations, "start-up": start_up})
