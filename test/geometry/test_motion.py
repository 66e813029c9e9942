import itertools
import json
import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import ROOT, named_error, shared_file

from pomdp_planner_ros import MotionPlanner, Obstacle, Rng, kernel, load_arm
from pomdp_planner_ros.geometry.arm.scene import Scene
from pomdp_planner_ros.geometry.arm.space import RESOLUTION, ArmSpace
from pomdp_planner_ros.geometry.bullet import Bullet
from pomdp_planner_ros.jit.lanes import EightLanes, OneLane, sine_and_cosine, store

READY = np.array([0, -0.785, 0, -2.356, 0, 1.571, 0.785])


@pytest.fixture(scope="module")
def arm():
    return load_arm(shared_file("panda/panda_spherized.urdf"), shared_file("panda/panda.srdf"))


@pytest.fixture(scope="module")
def problems():
    return [
        json.loads(line) for line in shared_file("panda/problems.jsonl").read_text().splitlines()
    ]


class Referee:
    """The same files, read and checked by pybullet alone."""

    def __init__(self, folder, obstacles):
        import xml.etree.ElementTree as xml

        urdf = xml.parse(shared_file("panda/panda_spherized.urdf"))
        for link in urdf.findall("link"):
            for visual in link.findall("visual"):
                link.remove(visual)
        urdf.write(folder / "bare.urdf")
        self.bullet = bullet = Bullet()
        self.robot = bullet.load(folder / "bare.urdf", useFixedBase=True)
        count = bullet.getNumJoints(self.robot)
        links = {bullet.getJointInfo(self.robot, n)[12].decode(): n for n in range(count)}
        links["panda_link0"] = -1
        exempt = [
            {entry.get("link1"), entry.get("link2")}
            for entry in xml.parse(shared_file("panda/panda.srdf")).findall("disable_collisions")
        ]
        pairs = itertools.combinations(links, 2)
        self.pairs = [(links[a], links[b]) for a, b in pairs if {a, b} not in exempt]
        self.obstacles = [self.body_of(one) for one in obstacles]

    def body_of(self, one):
        bullet = self.bullet
        if one.type == "box":
            shape = bullet.createCollisionShape(bullet.GEOM_BOX, halfExtents=np.array(one.size) / 2)
        elif one.type == "cylinder":
            shape = bullet.createCollisionShape(bullet.GEOM_CYLINDER, one.radius, height=one.height)
        else:
            shape = bullet.createCollisionShape(bullet.GEOM_SPHERE, one.radius)
        return bullet.createMultiBody(0, shape, -1, one.position, one.quaternion_xyzw)

    def clearance(self, angles):
        for joint, angle in enumerate(angles):
            self.bullet.resetJointState(self.robot, joint, angle)
        near = self.bullet.getClosestPoints
        points = [point for one in self.obstacles for point in near(self.robot, one, 0.01)]
        points += [
            point for pair in self.pairs for point in near(self.robot, self.robot, 0.01, *pair)
        ]
        return min([0.01, *(point[8] for point in points)])


def obstacles_of(problem):
    return [Obstacle.from_mapping(one) for one in problem["obstacles"]]


@kernel
def sines(width, rows):
    sine, cosine = sine_and_cosine(width.load(rows, 0))
    store(rows, 1, sine)
    store(rows, 2, cosine)


def test_sines_in_lanes_are_those_of_numpy():
    rows = EightLanes().rows(3)
    for angles in np.linspace(-7, 7, 400).reshape(-1, 8):
        rows[0] = angles
        sines(EightLanes(), rows)
        assert rows[1:] == pytest.approx(np.array([np.sin(angles), np.cos(angles)]), abs=2e-6)


def test_drawn_configurations_get_pybullets_verdict(arm, tmp_path):
    rng = np.random.default_rng(0)

    def place():
        return rng.uniform(-0.7, 0.7, 3) + np.array([0, 0, 0.6]), Rotation.random(
            random_state=rng
        ).as_quat()

    obstacles = [
        Obstacle("box", *place(), size=(0.5, 0.2, 0.05)),
        Obstacle("cylinder", *place(), radius=0.08, height=0.5),
        Obstacle("sphere", *place(), radius=0.15),
    ]
    referee, planner, faults = Referee(tmp_path, obstacles), MotionPlanner(arm, obstacles), []
    for angles in rng.uniform(*arm.chain.box().T, (500, 7)):
        if abs(clearance := referee.clearance(angles)) > 0.002:  # pybullet rounds edges off
            faults.append(planner.fault(angles))
            assert (faults[-1] is None) == (clearance > 0), faults[-1]
    for word in ("box", "cylinder", "sphere", "touches link"):
        assert sum(word in fault for fault in faults if fault) >= 3


def test_paths_of_every_kind_of_scene_pass_pybullets_check(arm, problems, tmp_path):
    for problem in problems[::25]:
        obstacles, ends = obstacles_of(problem), (problem["start"], problem["goal"])
        referee, lengths = Referee(tmp_path, obstacles), []
        for shortcut in (False, True):
            path = MotionPlanner(arm, obstacles, rng=Rng(1)).plan(*ends, shortcut)
            assert path[[0, -1]].tolist() == list(ends)
            lengths.append(np.linalg.norm(np.diff(path, axis=0), axis=1))
            for first, second, length in zip(path, path[1:], lengths[-1], strict=False):
                points = np.linspace(first, second, 8 * math.ceil(length * RESOLUTION / 8) + 1)
                assert min(map(referee.clearance, points)) > -1e-4, problem["name"]
        assert lengths[1].sum() <= lengths[0].sum() + 1e-9


@pytest.mark.parametrize("width", [EightLanes(), OneLane()], ids=["eight", "one"])
def test_an_edge_misses_no_obstacle_as_wide_as_its_resolution(arm, width):
    start, end, pose = READY - 1.1 * np.eye(7)[0], READY + 1.3 * np.eye(7)[0], np.zeros((3, 4))
    for share in np.linspace(0.05, 1, 30):
        spheres = arm.placed(start + share * (end - start))[-1]
        x, y, z, radius = spheres[spheres[:, 2].argmin()]
        # A speck that only the lowest sphere of a finger meets, for a thirtieth of a radian.
        speck = Obstacle(
            "sphere", (x, y, z - math.sqrt((radius + 1e-4) ** 2 - 0.0055**2)), radius=1e-4
        )
        assert not ArmSpace(arm, Scene([speck]), width).is_free(start, end)
    space = ArmSpace(arm, Scene([]), width)
    space.tip_pose(end, pose)
    assert space.is_free(start, end) and pose[:, 3] == pytest.approx(
        arm.chain.pose(end)[0], abs=1e-5
    )


def test_a_carried_object_meets_the_scene_and_the_arm(arm):
    position, rotation = arm.chain.pose(READY)
    ball = Obstacle("sphere", position + 0.4 * rotation[:, 2], radius=0.02)
    assert MotionPlanner(arm, [ball]).fault(READY) is None
    assert "carried object' touches obstacle 0" in MotionPlanner(
        arm, [ball], [0, 0, 0.35, 0.05]
    ).fault(READY)
    at_base = rotation.T @ ((0, 0, 0.2) - position)
    assert "link 'the carried" in MotionPlanner(arm, carried=[*at_base, 0.05]).fault(READY)


def test_bad_ends_and_obstacles_are_named(arm):
    wall = Obstacle("box", arm.chain.pose(READY)[0], size=(0.1, 0.1, 0.1))
    with named_error("INVALID_START", "link 'panda_", "obstacle 0"):
        MotionPlanner(arm, [wall]).plan(READY, np.zeros(7))
    for goal, words in (
        ([0, 3, 0, -1, 0, 1, 0], "panda_joint2"),
        ([math.nan] * 7, "joint1"),
        ([0], "7"),
    ):
        with named_error("GOAL_IN_OBSTACLE", words):
            MotionPlanner(arm).plan(READY, goal)
    with named_error("INVALID_SETTING", "height"):
        Obstacle("cylinder", radius=0.1)


def test_the_benchmark_solves_its_problems_and_reports_its_keys(problems, tmp_path):
    path = tmp_path / "problems.jsonl"
    path.write_text("\n".join(map(json.dumps, problems[3::50])))
    command = [sys.executable, ROOT / "benchmarks/motion.py", path, "--json", "--no-ompl"]
    report = json.loads(subprocess.check_output(command))
    assert report["total"] == report["solved"] == 7
    assert {"median_us", "p95_us", "scalar_median_us"} <= set(report)
