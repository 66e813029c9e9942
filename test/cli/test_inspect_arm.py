import math

import numpy as np
import pytest
import trimesh
from matplotlib.colors import to_rgb
from PIL import Image

from pomdp_planner_ros.cli.main import main
from pomdp_planner_ros.evaluation.figures import TRUTH
from pomdp_planner_ros.evaluation.sphere_excess import excess_of
from pomdp_planner_ros.formats.nav2_map import DEMO_MAP
from pomdp_planner_ros.geometry.arm.solid import make_solid
from pomdp_planner_ros.geometry.arm.spheres import Link

# The ball slides down through the base, which it touches in the last quarter of its travel.
CRANE = """<robot name="crane" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:arg name="speed" default="1"/>
  <link name="base"><collision><geometry><box size="0.2 0.2 0.1"/></geometry></collision></link>
  <link name="jib"><collision><geometry><sphere radius="0.02"/></geometry></collision></link>
  <link name="ball"><collision><geometry><sphere radius="0.05"/></geometry></collision></link>
  <link name="flag"/>
  <joint name="turn" type="continuous"><parent link="base"/><child link="jib"/>
    <origin xyz="0 0 0.5"/><axis xyz="0 0 1"/></joint>
  <joint name="lower" type="prismatic"><parent link="jib"/><child link="ball"/>
    <origin xyz="0 0 -0.1"/><axis xyz="0 0 -1"/>
    <limit lower="0" upper="0.4" velocity="$(arg speed)"/></joint>
  <joint name="wave" type="continuous"><parent link="jib"/><child link="flag"/>
    <mimic joint="turn" multiplier="-2" offset="0.1"/></joint>
</robot>"""


@pytest.fixture
def crane(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "crane.urdf.xacro").write_text(CRANE)
    return "crane.urdf.xacro"


def test_an_arm_is_described_and_drawn(cli, crane):
    status, report, _ = cli("inspect", crane, "--xacro-arg", "speed:=0.25")
    assert status == 0 and (report["base_link"], report["tip_link"]) == ("base", "ball")
    assert report["joints"] == [
        {"name": "turn", "type": "continuous", "lower": None, "upper": None, "speed": None},
        {"name": "lower", "type": "prismatic", "lower": 0, "upper": 0.4, "speed": 0.25},
    ]
    assert report["mimics"] == [
        {"name": "wave", "follows": "turn", "multiplier": -2, "offset": 0.1}
    ]
    base, _, ball = report["links"]
    assert 0.005 < base["excess"] < 0.03 and ball == {"name": "ball", "spheres": 1, "excess": 0}
    assert report["spheres"] == base["spheres"] + 2
    assert report["exempt_pairs"] == [
        {"links": ["base", "jib"], "reason": "adjacent"},
        {"links": ["jib", "ball"], "reason": "adjacent"},
    ]
    (blocking,) = report["blocking_pairs"]
    assert blocking["links"] == ["base", "ball"] and 0.15 < blocking["share"] < 0.35
    assert report["free_share"] == pytest.approx(1 - blocking["share"])
    pixels = np.array(Image.open(report["picture"]).convert("RGB")) / 255
    assert (np.abs(pixels - to_rgb(TRUTH)).max(axis=2) < 0.01).mean() > 0.01


def test_the_text_follows_the_srdf_and_the_tip_link(crane, tmp_path, capsys):
    srdf = '<robot><disable_collisions link1="ball" link2="base"/></robot>'
    (tmp_path / "crane.srdf").write_text(srdf)
    assert main(["inspect", crane, "--srdf=crane.srdf", "--tip-link=jib", "--out=a/b.svg"]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "from base to jib" in said and "base ball in the SRDF" in said and "100% of" in said
    assert "<svg" in (tmp_path / "a/b.svg").read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("crane.urdf.xacro --xacro-arg speed", "NAME=VALUE"),
        ("crane.urdf.xacro --tip-link bal", "did you mean 'ball'"),
        ("crane.urdf.xacro --out fit.txt", ".png"),
        ("absent.URDF", "absent.URDF: cannot be read"),
        (f"{DEMO_MAP} --tip-link ball", "--tip-link is only for a robot"),
    ],
)
def test_bad_input_is_named(cli, crane, words, cause):
    status, report, _ = cli("inspect", *words.split())
    assert status == 2 and cause in report["message"]


def test_excess_is_measured_outside_the_shape_alone():
    cube = trimesh.creation.box((0.2, 0.2, 0.2))
    solid = make_solid([(cube.vertices, cube.faces)], np.zeros((0, 4)))
    spheres = np.array([[0, 0, 0, 0.1 * math.sqrt(3)], [0, 0, 0, 0.001]])
    assert excess_of(Link("cube", 0, spheres, solid)) == pytest.approx(0.1 * math.sqrt(3) - 0.1)
