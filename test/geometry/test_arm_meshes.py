"""Verdicts on links' own shapes, against answers that share no code with them."""

import dataclasses
import itertools
import logging
import pickle

import numpy as np
import pytest
import trimesh
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation
from support import named_error, shared_case

from pomdp_planner_ros import MotionPlanner, Obstacle, Rng, kernel, load_arm
from pomdp_planner_ros.formats import arm_files
from pomdp_planner_ros.geometry.arm.scene import Scene
from pomdp_planner_ros.geometry.arm.space import ArmSpace
from pomdp_planner_ros.geometry.bullet import Bullet, bundled
from pomdp_planner_ros.jit.lanes import EightLanes

BALL = '<sphere radius="0.02"/>'


def link(name, *parts):
    """Each part is a shape, and where it stands."""
    collisions = "".join(
        f'<collision><origin xyz="{xyz}"/><geometry>{shape}</geometry></collision>'
        for shape, xyz in parts
    )
    return f'<link name="{name}">{collisions}</link>'


def joint(parent, child, kind="revolute", xyz="0 0 0", axis="0 0 1", ends=(-3, 3), more=""):
    return (
        f'<joint name="to_{child}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>'
        f'<origin xyz="{xyz}"/><axis xyz="{axis}"/>{more}'
        f'<limit lower="{ends[0]}" upper="{ends[1]}" effort="1" velocity="2"/></joint>'
    )


def robot(*parts):
    return f'<robot name="test">{"".join(parts)}</robot>'


def box(size):
    return f'<box size="{size}"/>'


def named(arm, pairs):
    return {(arm.links[a].name, arm.links[b].name) for a, b in pairs}


def ring_and_peg(folder, inner=0.02):
    """A peg of radius 15 mm slides along z and x, through or into a ring."""
    trimesh.creation.annulus(inner, 0.1, 0.04, sections=48).export(folder / "ring.stl")
    (folder / "ring.urdf").write_text(
        robot(
            link("ring", ('<mesh filename="ring.stl"/>', "0 0 0")),
            link("slide", (BALL, "0 0 1")),
            link("peg", ('<cylinder radius="0.015" length="0.01"/>', "0 0 0.2")),
            joint("ring", "slide", "prismatic", ends=(-0.5, 0.5)),
            joint("slide", "peg", "prismatic", axis="1 0 0", ends=(-0.2, 0.2)),
        )
    )
    return folder / "ring.urdf"


def test_links_that_pass_closely_leave_the_base_free_to_turn():
    case = shared_case("arm-close-links")
    planner = MotionPlanner(load_arm(case / "arm.urdf", case / "arm.srdf"))
    assert [planner.fault([pan, 0]) for pan in np.linspace(-3, 3, 40)] == [None] * 40
    assert planner.plan([0, 0], [1.57, 0]).tolist() == [[0, 0], [1.57, 0]]


def test_a_hole_is_free_and_what_lies_wholly_within_a_link_is_not(tmp_path):
    arm = load_arm(ring_and_peg(tmp_path))
    planner = MotionPlanner(arm)
    assert planner.plan([0, 0], [-0.4, 0]).tolist() == [[0, 0], [-0.4, 0]]
    assert planner.fault([-0.2, 0.0045]) is None
    for aside in (0.0055, 0.06):  # its wall, and the middle of its body
        assert planner.fault([-0.2, aside]) == "link 'ring' touches link 'peg'"
    for x, is_free in ((0, True), (0.06, False), (0.104, True)):
        speck = Obstacle("sphere", (x, 0, 0), radius=0.003)
        assert (MotionPlanner(arm, [speck]).fault([0, 0]) is None) == is_free
    for x, is_free in ((0, True), (0.016, False)):
        carrier = MotionPlanner(arm, carried=[x, 0, 0.3, 0.005])
        carrier = pickle.loads(pickle.dumps(carrier))
        assert (carrier.fault([-0.3, 0]) is None) == is_free


def depth_of_overlap(hull, obstacle, rotation):
    """By a linear program: the radius of the largest ball within both, or less than 0."""
    if obstacle.type == "box":
        normals, offsets = np.vstack([np.eye(3), -np.eye(3)]), np.tile(obstacle.size, 2) / 2
    else:
        turns = np.linspace(0, 2 * np.pi, 180, endpoint=False)
        sides = np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
        normals = np.vstack([sides, [0, 0, 1], [0, 0, -1]])
        offsets = np.append(np.full(180, obstacle.radius), [obstacle.height / 2] * 2)
    normals = normals @ rotation.T
    own = (hull.face_normals * hull.triangles[:, 0]).sum(axis=1)
    rows = np.vstack([normals, hull.face_normals])
    limits = np.append(offsets + normals @ obstacle.position, own)
    rows = np.column_stack([rows, np.ones(len(rows))])
    return -linprog([0, 0, 0, -1], rows, limits, bounds=(None, None)).fun


def test_verdicts_on_obstacles_turn_where_a_linear_program_says(tmp_path):
    rng = np.random.default_rng(0)
    hull = trimesh.convex.convex_hull(rng.normal(0, (0.1, 0.03, 0.05), (30, 3)))
    hull.export(tmp_path / "rock.obj")
    urdf = robot(
        link("base"), link("rock", ('<mesh filename="rock.obj"/>', "0 0 0")), joint("base", "rock")
    )
    (tmp_path / "rock.urdf").write_text(urdf)
    arm = load_arm(tmp_path / "rock.urdf")
    for trial in range(40):
        turn, way, sizes = Rotation.random(random_state=rng), rng.normal(size=3), rng.random(3) / 5
        shape = {"type": "box", "size": sizes * (1, 1, trial % 4 > 0)}  # some have no thickness
        if trial % 2:
            shape = {"type": "cylinder", "radius": sizes[0], "height": sizes[1]}
        blocked, free = 0.0, 1 / np.linalg.norm(way)
        for _ in range(15):
            middle = (blocked + free) / 2
            one = Obstacle(
                position=hull.centroid + middle * way, quaternion_xyzw=turn.as_quat(), **shape
            )
            is_free = MotionPlanner(arm, [one]).fault([0]) is None
            blocked, free = (blocked, middle) if is_free else (middle, free)
        for share, sign in ((free, -1), (blocked - 5e-4 / np.linalg.norm(way), 1)):
            one = Obstacle(
                position=hull.centroid + share * way, quaternion_xyzw=turn.as_quat(), **shape
            )
            depth = depth_of_overlap(hull, one, turn.as_matrix())
            assert depth < 1e-5 if sign < 0 else depth > -1e-7, trial


def test_a_makers_arm_gets_pybullets_verdicts_on_itself():
    path, bullet = bundled("xarm/xarm6_robot.urdf"), Bullet()
    arm, body = load_arm(path), bullet.load(path, useFixedBase=True)
    about = [bullet.getJointInfo(body, n) for n in range(bullet.getNumJoints(body))]
    joints, links = ({one[key].decode(): one[0] for one in about} for key in (1, 12))
    planner, verdicts = MotionPlanner(arm), []
    for angles in np.random.default_rng(0).uniform(*arm.chain.box().T, (300, 6)):
        for name, angle in zip(arm.chain.names, angles, strict=True):
            bullet.resetJointState(body, joints[name], angle)
        points = [
            point
            for a, b in named(arm, arm.pairs)
            for point in bullet.getClosestPoints(body, body, 0.01, links[a], links[b])
        ]
        if not -0.005 < (gap := min([0.01, *(point[8] for point in points)])) < 0:  # it adds a skin
            verdicts.append(gap > 0)
            assert (planner.fault(angles) is None) == (gap > 0)
    assert 10 < verdicts.count(False) < verdicts.count(True)


@kernel
def sifted(space, poses):
    return space.clear_of_scene(poses)


def test_eight_poses_at_once_get_the_verdicts_of_each_alone():
    arm, rng = load_arm(bundled("xarm/xarm6_robot.urdf")), np.random.default_rng(0)
    places = rng.uniform(-0.6, 0.6, (12, 3)) + np.array([0, 0, 0.4])
    rods = [Obstacle("cylinder", at, rng.normal(size=4), radius=0.01, height=0.3) for at in places]
    space, poses = ArmSpace(arm, Scene(rods)), EightLanes().rows(6)
    bare, edges = ArmSpace(dataclasses.replace(arm, pairs=()), Scene(rods)), []
    for _ in range(300):
        drawn = rng.uniform(*arm.chain.box().T, (8, 6))
        poses[:] = drawn.T
        assert sifted(space, poses) == sum(bare.is_free(at, at) << n for n, at in enumerate(drawn))
        start, way = drawn[0], rng.normal(size=6)
        points = np.linspace(start, start + 0.49 * way / np.linalg.norm(way), 17)[1:]
        alone = [space.is_free(at, at) for at in points]
        assert space.is_free(start, points[-1]) == all(alone)
        edges.append(sum(alone))
    assert edges.count(16) > 30 and sum(0 < free < 16 for free in edges) > 30


TELESCOPE = robot(
    link("mast", (box("0.1 0.1 0.1"), "0 0 0")),
    link("collar"),
    link("head", (box("0.1 0.1 0.1"), "0.62 0 0")),
    *(
        link(f"tube{n}", (box(f"0.2 {0.06 - n / 100} {0.06 - n / 100}"), "0.2 0 0"))
        for n in range(3)
    ),
    link("cable", (box("2 0.01 0.01"), "0 0 0")),
    joint("mast", "head", "fixed"),
    joint("mast", "collar", "fixed"),
    joint("collar", "tube0", ends=(-0.01, 0.01)),
    joint("tube0", "tube1", "prismatic", axis="1 0 0", ends=(0, 0.18)),
    joint("tube1", "tube2", "prismatic", axis="1 0 0", ends=(0, 0.18)),
    joint("tube2", "cable", "fixed"),
)


def test_pairs_are_exempt_for_the_reasons_of_moveits_assistant():
    arm = load_arm(TELESCOPE)
    reasons = {named(arm, [pair]).pop(): why for pair, why in arm.exempt.items()}
    assert reasons["mast", "tube0"] == reasons["tube1", "tube2"] == "adjacent"
    assert reasons["tube0", "tube2"] == "touching in the default pose"
    assert reasons["tube0", "cable"] == "always touching"
    assert ("tube0", "head") in named(arm, arm.pairs)  # across one joint, but not joined by it
    planner = MotionPlanner(arm)
    assert planner.fault([0, 0, 0]) is None
    assert planner.fault([0, 0.17, 0.17]) == "link 'tube2' touches link 'head'"


def test_a_load_that_leaves_nothing_free_says_why_each_time(caplog):
    srdf = robot(
        '<disable_default_collisions link="cable"/>',
        '<enable_collisions link1="cable" link2="mast"/>',
        *(
            f'<disable_collisions link1="tube{a}" link2="tube{b}"/>'
            for a, b in itertools.combinations(range(3), 2)
        ),
    )
    with caplog.at_level(logging.WARNING):
        load_arm(TELESCOPE)
        assert not caplog.messages
        load_arm(TELESCOPE, srdf), load_arm(TELESCOPE, srdf)
    first, second = caplog.messages
    assert first == second and "only 0% of drawn poses" in first
    assert "link 'mast' touches link 'cable' in 100%" in first and "'tube0'" not in first


def test_a_fit_is_kept_until_an_input_changes_or_its_file_is_damaged(tmp_path, monkeypatch):
    fits, fitted = [], arm_files._fitted
    monkeypatch.setattr(arm_files, "_fitted", lambda *all: fits.append(0) or fitted(*all))
    monkeypatch.setattr("pomdp_planner_ros.formats.arm_cache.folder_for", lambda _: tmp_path)
    urdf = ring_and_peg(tmp_path)
    first, second = load_arm(urdf), load_arm(urdf)
    assert len(fits) == 1 and (first.links[0].spheres == second.links[0].spheres).all()
    (kept,) = tmp_path.glob("arm-*")
    kept.write_bytes(kept.read_bytes()[:-100])
    assert MotionPlanner(load_arm(urdf)).fault([-0.2, 0]) is None and len(fits) == 2
    assert MotionPlanner(load_arm(ring_and_peg(tmp_path, inner=0.01))).fault([-0.2, 0])
    load_arm(urdf, tolerance=0.05), load_arm(urdf, robot()), load_arm(urdf, tip_link="slide")
    assert len(fits) == 6


LINKAGE = robot(
    link("base"),
    *(link(name, (BALL, "0.3 0 0")) for name in ("upper", "fore", "hand", "rod")),
    joint("base", "upper"),
    joint(
        "upper",
        "fore",
        xyz="0.3 0 0",
        ends=(-1.5, 2.5),
        more='<mimic joint="to_upper" multiplier="-2" offset="0.5"/>',
    ),
    joint("fore", "hand", xyz="0.3 0 0"),
    joint("base", "rod", "prismatic", "0 0 1", more='<mimic joint="to_upper" multiplier="0.1"/>'),
)


def test_mimic_joints_follow_on_the_chain_and_beside_it():
    arm = load_arm(LINKAGE)
    chain, angles = arm.chain, np.array([0.7, -0.2])
    assert chain.names == ("to_upper", "to_hand")
    assert chain.limits[0].tolist() == [-1, 1] and chain.speeds.tolist() == [1, 2]
    assert chain.seconds_between(angles, np.array([0.2, 0.6])) == pytest.approx(0.5)
    wrist = 0.3 * (np.exp(0.7j) + np.exp((0.7 - 1.4 + 0.5) * 1j))
    position, rotation = chain.pose(angles)
    assert position == pytest.approx([wrist.real, wrist.imag, 0])
    assert chain.reach(angles + 0.1, position, rotation) == pytest.approx(angles, abs=1e-4)
    hand = wrist + 0.3 * np.exp(-0.4j)
    for name, place in (("hand", (hand.real, hand.imag, 0)), ("rod", (0.3, 0, 1.07))):
        planner = MotionPlanner(arm, [Obstacle("sphere", place, radius=0.001)])
        assert f"'{name}'" in planner.fault(angles) and planner.fault([0, 0]) is None


TURNTABLE = robot(
    link("base"),
    link("table"),
    link("boom", (BALL, "0.5 0 0")),
    joint("base", "table", "continuous"),
    joint("table", "boom", "prismatic", ends=(0, 1)),
)


def test_a_continuous_joint_goes_round_only_when_asked_to(monkeypatch):
    monkeypatch.setattr("pomdp_planner_ros.geometry.arm.planner.MOST_NODES", 1000)
    arm = load_arm(TURNTABLE)
    assert MotionPlanner(arm).plan([3, 0], [-3, 0])[-1, 0] == -3
    assert MotionPlanner(arm, wrap=True).plan([3, 0], [-3, 0])[-1, 0] == 2 * np.pi - 3
    post = Obstacle("cylinder", (0.5, 0, 0), radius=0.05, height=4)
    with named_error("GOAL_UNREACHABLE"):
        MotionPlanner(arm, [post]).plan([0.5, 0], [-0.5, 1])
    for seed, turns in itertools.product(range(10), (0, 3)):
        start = 0.5 + 2 * np.pi * turns
        path = MotionPlanner(arm, [post], rng=Rng(seed), wrap=True).plan([start, 0], [-0.5, 1])
        assert path[0].tolist() == [start, 0]
        assert path[-1] == pytest.approx([start - 1 + 2 * np.pi, 1])
        assert (abs(path[:, 0] - start + 0.5 - np.pi) < np.pi - 0.1).all()


def test_a_joint_that_stands_many_turns_from_zero_gets_round_an_obstacle():
    wall = Obstacle("box", (0.5, 0, 0), size=(0.2, 0.02, 1.6))
    middle = 10 * np.pi
    path = MotionPlanner(load_arm(TURNTABLE), [wall]).plan([middle - 1, 0], [middle + 1, 0])
    assert path[:, 1].max() > 0.8


@pytest.mark.parametrize("seed", range(5))
def test_no_path_passes_a_thin_wall_that_a_first_look_misses(seed):
    paddle = TURNTABLE.replace(BALL, box("0.01 0.01 0.01"))
    wall = Obstacle("box", (0.5, 0, 0), size=(0.2, 0.001, 1.8))
    path = MotionPlanner(load_arm(paddle), [wall], rng=Rng(seed)).plan([-1, 0], [1, 0], False)
    for (a, low), (b, high) in itertools.pairwise(path):
        assert a * b > 0 or low + (high - low) * a / (a - b) > 0.9
    assert (path[:, 1] >= 0).all() and (path[:, 1] <= 1).all()
