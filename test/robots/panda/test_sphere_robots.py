import numpy as np
import pytest

from pomdp_planner_ros import JointMove, Joints, PlannerError, Rng, make_task
from pomdp_planner_ros.formats.robot_descriptions import read_description
from pomdp_planner_ros.robots.panda.arms import portable_text
from pomdp_planner_ros.robots.panda.simulation.stretch import NAMES, StretchBody, StretchWorld
from pomdp_planner_ros.tasks.stretch import stretch_urdf

TASK, STRETCH = "sphere-search-robot", {"robot": "stretch"}
BALL = '<collision><origin xyz="0.4 0 0"/><geometry><sphere radius="0.03"/></geometry></collision>'
URDF = f"""<robot name="slow"><link name="base"/><link name="upper">{BALL}</link>
<link name="lower">{BALL}</link><link name="tip"/>
<joint name="shoulder" type="revolute"><parent link="base"/><child link="upper"/>
  <axis xyz="0 0 1"/><limit lower="-3" upper="3" velocity="0.2"/></joint>
<joint name="elbow" type="revolute"><parent link="upper"/><child link="lower"/>
  <origin xyz="0.4 0 0"/><axis xyz="0 0 1"/><limit lower="-2" upper="2" velocity="5"/></joint>
<joint name="flange" type="fixed"><parent link="lower"/><child link="tip"/>
  <origin xyz="0.4 0 0"/></joint></robot>"""
SCENE = """{version: 1, start: [0, 0], stride: 0.05, targets: [[0.4, 0.6, 0], [0.6, 0.4, 0]],
target_radius: 0.05, light: [0.7, 0.2, 0], light_radius: 0.05, spheres: [[0.8, -0.12, 0, 0.05]]}"""


@pytest.fixture
def own(tmp_path):
    (scene := tmp_path / "scene.yaml").write_text(SCENE)
    task = make_task(TASK, {"urdf": URDF, "tip_link": "tip", "scene": scene})
    task.sense(Joints(("elbow", "shoulder"), np.zeros(2)))
    return task


def test_a_move_of_ones_own_arm_keeps_the_urdfs_speeds(own):
    slow, quick = (own.command(np.array(to)) for to in ([0.05, 0.0], [0.05, 0.05]))
    assert slow.names == ("shoulder", "elbow")
    assert slow.seconds == quick.seconds == pytest.approx(1.5 * 0.05 / 0.2)
    own.begin(own.model)
    assert own.command(np.array([0.0, 0.05])).seconds == 0.1


def test_a_step_into_an_obstacle_is_not_sent(own):
    with pytest.raises(PlannerError, match=r"GOAL_UNREACHABLE.*not free.*lower"):
        own.command(np.array([-0.1, 0.0]))


def test_an_arm_that_does_not_follow_is_given_up(own):
    for _ in range(2):
        own.command(np.array([0.0, 0.5]))
        own.revise()
    with pytest.raises(PlannerError, match=r"NO_PROGRESS.*elbow does not follow"):
        own.revise()


def test_ones_own_arm_needs_a_scene_that_fits_it_and_has_no_simulator(own, cli):
    with pytest.raises(PlannerError, match=r"arm of 2 joints: set problem\.scene"):
        make_task(TASK, {"urdf": URDF, "tip_link": "tip"})
    with pytest.raises(PlannerError, match=r"scene\.yaml.*start must hold 7 numbers, not 2"):
        make_task(TASK, {"scene": own.settings.scene})
    status, _, said = cli("evaluate", TASK, "--set", "problem.urdf=arm.urdf")
    assert status == 2 and "leave out problem.urdf" in said


def test_split_joint_states_are_joined_but_a_grippers_are_no_news():
    others = {"shoulder": 1.0, "elbow": 2.0}
    assert Joints(("finger",), np.ones(1), 0.0, others).of(("elbow", "shoulder")) is None
    half = Joints(("wrist",), np.array([3.0]), 0.0, others)
    assert half.of(("elbow", "wrist")).tolist() == [2, 3] and half.of(("wrist", "knee")) is None


def test_a_stretchs_own_description_is_tied_as_the_robot_is_built():
    text = portable_text(read_description(stretch_urdf(), "a URDF"))
    task = make_task(TASK, {"urdf": text})
    body = StretchBody(task.scene, Rng(0))
    assert task.chain.names == NAMES and task.chain.limits[1] == pytest.approx([0, 0.52])
    StretchWorld(task.sense, body).perform(JointMove(NAMES, np.array([0.7, 0.1, 1, -0.3, 1]), 3))
    assert task.chain.pose(body.angles)[0] == pytest.approx(body.tip, abs=1e-4)
    assert task.belief().states[0, :5] == pytest.approx(body.angles, abs=0.01)


@pytest.mark.parametrize("into", [[0.69, 0.5, 0, 0, 0], [0.0, 0.0, 3.0, -1.5, 0]])
def test_the_simulated_stretch_stops_at_a_board_and_at_its_own_base(into):
    body = StretchBody(make_task(TASK, STRETCH).scene, Rng(0))
    with pytest.raises(PlannerError, match="guarded contact"):
        StretchWorld(lambda _: None, body).perform(JointMove(NAMES, np.array(into, float), 0.1))
    assert body.collisions == 1


def test_evaluate_runs_the_stretch(cli):
    flags = "--set", "problem.robot=stretch", "--episodes", 2, "--simulations", 100
    status, report, _ = cli("evaluate", TASK, *flags)
    assert (status, report["success_rate"], report["metrics"]["collisions"]["mean"]) == (0, 1, 0)
