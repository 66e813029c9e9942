import numpy as np
import pytest
import trimesh
from scipy.spatial.distance import cdist
from support import named_error

from pomdp_planner_ros import MotionPlanner, Obstacle, load_arm
from pomdp_planner_ros.formats.urdf import Urdf
from pomdp_planner_ros.geometry.arm.fitting import fit_spheres
from pomdp_planner_ros.geometry.arm.scene import Scene
from pomdp_planner_ros.geometry.arm.solid import make_solid
from pomdp_planner_ros.geometry.arm.space import ArmSpace
from pomdp_planner_ros.geometry.bullet import Bullet, bundled

LIMIT = '<limit lower="-1" upper="1.5" effort="1" velocity="1"/>'
ODD_ARM = f"""<?xml version="1.0" encoding="utf-8"?>
<robot name="odd">
  <link name="base"><collision><geometry><box size="0.2 0.2 0.1"/></geometry></collision></link>
  <link name="mast"><collision><origin xyz="0 0 0.3"/>
    <geometry><cylinder radius="0.03" length="0.4"/></geometry></collision></link>
  <link name="bracket"/>
  <link name="slider"><collision><geometry><mesh filename="package://odd/meshes/part.stl"
    scale="0.001 0.001 0.001"/></geometry></collision></link>
  <link name="tool"><collision><geometry><sphere radius="0.02"/></geometry></collision></link>
  <joint name="turn" type="continuous"><parent link="base"/><child link="mast"/>
    <axis xyz="0 0 -1"/></joint>
  <joint name="bolt" type="fixed"><parent link="mast"/><child link="bracket"/>
    <origin xyz="0 0.1 0.5" rpy="0.3 -0.2 0.9"/></joint>
  <joint name="slide" type="prismatic"><parent link="bracket"/><child link="slider"/>{LIMIT}</joint>
  <joint name="tilt" type="revolute"><parent link="slider"/><child link="tool"/>
    <origin xyz="0.2 0 0" rpy="1 0 0"/><axis xyz="0.6 0 0.8"/>{LIMIT}</joint>
</robot>"""


@pytest.fixture
def odd(tmp_path):
    for folder in ("odd/meshes", "odd/urdf"):
        (tmp_path / folder).mkdir(parents=True)
    trimesh.creation.box((80, 40, 40)).export(tmp_path / "odd/meshes/part.stl")
    (tmp_path / "odd/urdf/odd.urdf").write_text(ODD_ARM)
    return tmp_path / "odd/urdf/odd.urdf"


@pytest.mark.parametrize("name", ["odd", "franka_panda/panda.urdf", "xarm/xarm6_robot.urdf"])
def test_kinematics_are_pybullets_and_invert(name, odd):
    path = odd if name == "odd" else bundled(name)
    chain, bullet = Urdf(path).chain, Bullet()
    body = bullet.load(path, useFixedBase=True)
    joints = {bullet.getJointInfo(body, n)[1].decode(): n for n in range(bullet.getNumJoints(body))}
    tip = joints["panda_hand_joint"] if "panda" in name else joints[chain.names[-1]]
    for angles in np.random.default_rng(0).uniform(*chain.box().T, (10, len(chain.names))):
        for joint, angle in zip(chain.names, angles, strict=True):
            bullet.resetJointState(body, joints[joint], angle)
        position, turn = bullet.getLinkState(body, tip, computeForwardKinematics=1)[4:6]
        assert chain.pose(angles)[0] == pytest.approx(position, abs=1e-5)
        assert chain.pose(angles)[1].ravel() == pytest.approx(
            bullet.getMatrixFromQuaternion(turn), abs=1e-5
        )
        reached = chain.reach(0.98 * angles, *chain.pose(angles), iterations=200)
        assert chain.pose(reached)[0] == pytest.approx(position, abs=1e-4)
    assert chain.reach(angles, np.full(3, 9.0), None) is None


def test_an_arm_of_every_kind_of_joint_and_shape_is_planned_for(odd):
    arm, pose, angles = load_arm(odd), np.zeros((3, 4)), np.array([2.0, 0.7, -0.4])
    assert [link.name for link in arm.links] == ["base", "mast", "slider", "tool"]
    ArmSpace(arm, Scene([])).tip_pose(angles, pose)
    assert pose == pytest.approx(np.column_stack(arm.chain.pose(angles)[::-1]), abs=1e-5)
    post = Obstacle("cylinder", arm.chain.pose(np.array([1.0, 0.7, 0]))[0], radius=0.15, height=2)
    path = MotionPlanner(arm, [post]).plan([0, 0.7, 0], angles)
    assert len(path) > 2 and abs(path[:, 1] - 0.7).max() > 0.1


@pytest.mark.parametrize("sides", [(0.3, 0.1, 0.08), (0.2, 0.2, 0.0), (0.01, 0.01, 0.01)])
def test_fitted_spheres_cover_the_surface_and_stay_near_it(sides):
    box, tolerance = trimesh.creation.box(np.maximum(sides, 1e-9)), 0.02
    spheres = fit_spheres(make_solid([(box.vertices, box.faces)], np.zeros((0, 4))), tolerance)
    points = trimesh.sample.sample_surface(box, 3000, seed=0)[0]
    assert (cdist(points, spheres[:, :3]) - spheres[:, 3]).min(axis=1).max() < 0
    beyond = np.abs(spheres[:, :3]) + spheres[:, 3:] - np.array(sides) / 2
    assert beyond.max() < 1.3 * tolerance and len(spheres) < 120


LOOP = '<joint name="brace" type="fixed"><parent link="tool"/><child link="{}"/></joint></robot>'


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "part.stl",
            "absent.stl",
            "link 'slider': mesh 'package://odd/meshes/absent.stl' is missing",
        ),
        ("meshes/part.stl", "urdf/odd.urdf", "link 'slider': mesh"),
        ('"0.001 0.001 0.001"', '"1 1 1"', "link 'slider': a shape is 80 m across"),
        ('"continuous"', '"floating"', "joint 'turn': type 'floating'"),
        ("</robot>", LOOP.format("mast"), "joint 'brace': it closes a loop at link 'mast'"),
        ("</robot>", LOOP.format("base"), "joint 'brace': it closes a loop"),
        ('<axis xyz="0.6', '<mimic joint="tern"/><axis xyz="0.6', "'tilt': it mimics 'tern'"),
        ('<child link="tool"/>', '<child link="toll"/>', "joint 'tilt': there is no link 'toll'"),
        ('<link name="bracket"/>', '<link name="bracket"/><link name="spare"/>', "link 'spare'"),
        (LIMIT, "", "joint 'slide': it has no <limit>"),
        ('"0 0 -1"', '"0 0 0"', "joint 'turn': its axis is zero"),
        ('"0.2 0 0"', '"0.2 nan 0"', "joint 'tilt': 'xyz'"),
        ('radius="0.02"', 'radius="-1"', "link 'tool': 'radius'"),
        ("</robot>", "", "not valid XML"),
        ("<robot name", '<!DOCTYPE r [<!ENTITY a "b">]><robot name', "entities"),
    ],
)
def test_a_fault_is_named_with_its_link_or_joint(odd, old, new, words):
    odd.write_text(ODD_ARM.replace(old, new))
    with named_error("INVALID_FILE", str(odd), words):
        load_arm(odd)


def test_an_srdf_decides_which_links_may_touch(odd):
    srdf = odd.with_suffix(".srdf")
    srdf.write_text(
        '<robot><disable_collisions link1="tool" link2="base"/></robot>', encoding="utf-16"
    )
    assert load_arm(odd, srdf).pairs == ((0, 1), (0, 2), (1, 2), (1, 3), (2, 3))
    assert load_arm(odd).pairs == ((0, 2), (0, 3), (1, 3))
    srdf.write_text('<robot><disable_collisions link1="tool" link2="hand"/></robot>')
    with named_error("INVALID_FILE", "another robot", "'hand'"):
        load_arm(odd, srdf)
