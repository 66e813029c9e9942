import itertools
import math
from pathlib import Path

import pytest
import xacro
import yaml
from support import named_error

from pomdp_planner_ros.formats.meshes import find_mesh
from pomdp_planner_ros.formats.robot_descriptions import read_description
from pomdp_planner_ros.formats.urdf import Urdf

ROBOT = '<robot xmlns:xacro="http://www.ros.org/wiki/xacro"{}>\n{}\n</robot>'
ARM = ROBOT.format(
    ' name="$(arg model)"',
    """<xacro:arg name="model" default="small"/>
<xacro:arg name="with_hand" default="false"/>
<xacro:arg name="reach" default="0.5"/>
<xacro:arg name="limits" default="$(find acme_arm)/config/$(arg model).yaml"/>
<xacro:include filename="joint.xacro"/>
<xacro:include filename="calibration.xacro" optional="true"/>
<link name="base"/>
<xacro:segment name="upper" parent="base" length="$(arg reach)"/>
<xacro:if value="$(arg with_hand)">
  <xacro:include filename="$(find-pkg-share acme_hand)/hand.xacro"/>
</xacro:if>
<gazebo><parameters>$(find acme_gazebo)/controllers.yaml</parameters></gazebo>""",
)
JOINT = ROBOT.format(
    "",
    """<xacro:macro name="segment" params="name parent length">
  <link name="${name}"/>
  <joint name="${name}_joint" type="revolute">
    <parent link="${parent}"/><child link="${name}"/><origin xyz="${2 * length} 0 0"/>
    <limit lower="0" upper="${xacro.load_yaml(xacro.arg('limits')).upper}"/>
  </joint>
</xacro:macro>""",
)
HAND = ROBOT.format("", '<xacro:segment name="hand" parent="upper" length="0.1"/>')


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def package(folder, name):
    write(
        folder / "package.xml", f"<package><!-- <name>old</name> --><name>{name}</name></package>"
    )
    return folder


@pytest.fixture(autouse=True)
def without_ros(monkeypatch):
    for variable in ("AMENT_PREFIX_PATH", "ROS_PACKAGE_PATH"):
        monkeypatch.delenv(variable, raising=False)


@pytest.fixture
def arm(tmp_path):
    clone = package(tmp_path / "ws/src/Acme_Arm-main", "acme_arm")
    write(clone / "config/small.yaml", "upper: !degrees 90")
    write(clone / "urdf/joint.xacro", JOINT)
    return write(clone / "urdf/arm.urdf.xacro", ARM)


def add_hand(folder):
    write(package(folder, "acme_hand") / "hand.xacro", HAND)
    return write(folder / "meshes/Palm 1.stl", "")


def test_xacro_is_expanded_with_its_defaults_and_no_ros(arm, capsys):
    robot = Urdf(arm)
    assert robot.robot.get("name") == "small" and robot.chain.names == ("upper_joint",)
    assert robot.chain.limits.tolist() == [[0, math.pi / 2]]
    assert capsys.readouterr() == ("", "")


def test_arguments_may_be_bools_numbers_and_paths(arm, tmp_path, monkeypatch):
    add_hand(tmp_path / "ws/src/hand")
    monkeypatch.chdir(write(tmp_path / "mine.yaml", "upper: 2").parent)
    arguments = {"with_hand": True, "reach": 0.25, "limits": Path("mine.yaml")}
    chain = Urdf(arm, None, arguments).chain
    assert chain.limits.tolist() == [[0, 2], [0, 2]]
    assert chain.pose([0, 0])[0] == pytest.approx([0.7, 0, 0])
    with named_error("INVALID_SETTING", "'reach'", "None"):
        Urdf(arm, None, {"reach": None})


def test_a_misspelt_argument_is_remarked_on(arm, caplog):
    Urdf(arm, None, {"with_hands": True, "robot_ip": "none"})
    assert caplog.messages == [
        "nothing reads xacro argument 'with_hands'; did you mean 'with_hand'?"
    ]


@pytest.mark.parametrize(
    ("place", "variable", "value"),
    [
        ("ws/src/acme_hand", None, None),
        ("ws/src/acme_hand/description", None, None),
        ("ws/src/acme_hand/share/acme_hand", None, None),
        ("ws/src/Hands/models/description", None, None),
        ("opt/share/acme_hand", "AMENT_PREFIX_PATH", "opt"),
        ("catkin/hands/description", "ROS_PACKAGE_PATH", "catkin"),
    ],
)
def test_another_package_is_found(arm, tmp_path, monkeypatch, place, variable, value):
    palm = add_hand(tmp_path / place)
    write(add_hand(tmp_path / "ws/src/A_stale").parents[1] / "COLCON_IGNORE", "")
    if variable:
        monkeypatch.setenv(variable, f"/absent:{tmp_path / value}")
    assert len(Urdf(arm, None, {"with_hand": True}).chain.names) == 2
    assert find_mesh("package://acme_hand/meshes/Palm 1.stl", arm.parent) == palm


@pytest.mark.parametrize(
    "name",
    [
        "model://acme_hand/meshes/Palm 1.stl",
        "$(find acme_hand)/meshes/Palm 1.stl",
        "file://$(find-pkg-share acme_hand)/meshes/Palm 1.stl",
        "file://{}/meshes/Palm%201.stl",
        "file:///home/other/install/acme_hand/share/acme_hand/meshes/Palm 1.stl",
        "package://acme_hand/meshes/palm 1.STL",
        "..\\meshes\\Palm 1.stl",
        "meshes/Palm 1.stl",
    ],
)
def test_a_mesh_is_found_however_it_is_named(tmp_path, name):
    palm = add_hand(clone := tmp_path / "ws/src/clone")
    (clone / "urdf").mkdir()
    assert find_mesh(name.format(clone), clone / "urdf").resolve() == palm


def test_a_mesh_of_the_same_name_stands_in_only_where_there_is_no_package(tmp_path):
    palm = add_hand(clone := tmp_path / "ws/src/clone")
    with pytest.raises(ValueError, match="package 'other' was not found"):
        find_mesh("package://other/meshes/Palm 1.stl", clone)
    (clone / "package.xml").unlink()
    assert find_mesh("package://other/meshes/Palm 1.stl", clone) == palm


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("arm", '"false"', '"true"', ["line 11: package 'acme_hand' was not found"]),
        ("arm", '"joint.xacro"', '"$(find parts)/*.xacro"', ["line 6: package 'parts'"]),
        ("arm", '"joint.xacro"', '"joints.xacro"', ["line 6: there is no file", "joints.xacro"]),
        ("arm", '"small"', '"huge"', ["huge.yaml: check xacro argument model=huge"]),
        ("arm", "$(arg reach)", "$(arg span)", ["line 9: xacro argument 'span'"]),
        ("arm", "xacro:segment", "xacro:segmant", ["line 9: unknown macro", "segmant"]),
        ("joint", "2 * length", "2 * lenght", ["line 5 of", "joint.xacro", "'lenght'"]),
        ("joint", "</joint>", "</join>", ["not valid XML", "line 7", "joint.xacro"]),
        ("joint", "<robot", '<!DOCTYPE r [<!ENTITY a "b">]><robot', ["entities"]),
        ("joint", "</robot>", '<xacro:include filename="joint.xacro"/></robot>', ["itself"]),
    ],
)
def test_a_fault_in_xacro_is_named_with_its_line(arm, capsys, file, old, new, words):
    (path,) = arm.parent.glob(f"{file}.*")
    path.write_text(path.read_text().replace(old, new))
    with named_error("INVALID_FILE", str(arm), *words):
        Urdf(arm)
    assert not capsys.readouterr().out


def test_a_file_of_macros_alone_is_told_apart(arm):
    with named_error("INVALID_FILE", "no link", "macros"):
        Urdf(arm.with_name("joint.xacro"))


def test_an_expansion_leaves_nothing_behind(arm):
    def state():
        modules = xacro, xacro.substitution_args
        return repr([*map(vars, modules), yaml.SafeLoader.yaml_constructors])

    Urdf(arm)  # Python notes a submodule in its package when it is first imported
    before = state()
    with named_error("INVALID_FILE", "huge.yaml"):
        Urdf(arm, None, {"model": "huge"})
    assert state() == before and "!degrees" not in yaml.SafeLoader.yaml_constructors
    assert Urdf(arm).robot.get("name") == "small"


def test_xacro_may_be_text_or_saved_on_windows(arm, monkeypatch):
    monkeypatch.chdir(arm.parent)
    Path("joint.xacro").write_text(f'<?xml version="1.0" encoding="utf-16"?>{JOINT}', "utf-16")
    assert Urdf(f"\n{ARM}").chain.names == ("upper_joint",)


def test_an_srdf_may_be_xacro(tmp_path):
    pair = '<disable_collisions link1="$(arg prefix)base" link2="upper"/>'
    srdf = write(tmp_path / "arm.srdf", ROBOT.format("", pair))
    assert read_description(srdf, "an SRDF", {"prefix": "left_"}).robot[0].attrib == {
        "link1": "left_base",
        "link2": "upper",
    }


@pytest.mark.parametrize(
    "text",
    [
        ROBOT.format("", '<link name="a"/>'),
        '<robot xmlns="http://www.ros.org"><link name="a"/></robot>',
        '<robot><link name="a"/><gazebo><sensor:camera/></gazebo></robot>',
        '<!-- a -- b -->\n<?xml version="1.0"?>\n<robot><link name="a"/></robot>\0',
        '<robot><!-- <xacro:include filename="gone"/> --><link name="a"/></robot>',
    ],
)
def test_what_ros_lets_pass_is_read(text):
    assert read_description(text, "a URDF").robot.find("link").get("name") == "a"


def tree_of(*limbs):
    """Each limb names links, of which each turns on the one before."""
    ends = [pair for limb in limbs for pair in itertools.pairwise(limb.split())]
    links = [f'<link name="{name}"/>' for name in {name for pair in ends for name in pair}]
    joints = [
        f'<joint name="{b}" type="continuous"><parent link="{a}"/><child link="{b}"/></joint>'
        for a, b in ends
    ]
    return f"<robot>{''.join(links + joints)}</robot>"


@pytest.mark.parametrize(
    "others",
    [
        ["a head"],
        ["base left_wheel", "base right_wheel", "a pan tilt"],
        ["d thumb thumb_tip", "d finger"],
        ["base wheel", "d thumb thumb_tip", "d finger"],
    ],
)
def test_the_chain_passes_wheels_and_a_head_and_ends_at_the_hand(others):
    assert Urdf(tree_of("base a b c d", *others)).chain.names == ("a", "b", "c", "d")


def test_a_robot_with_two_arms_is_told_its_tips(caplog):
    with named_error("INVALID_FILE", "2 limbs", "'left' or 'right'"):
        Urdf(tree_of("base a left", "base b right"))
    on_a_waist = tree_of("base waist a left", "waist b right")
    assert Urdf(on_a_waist).chain.names == ("waist",) and "'left' or 'right'" in caplog.text
    assert Urdf(on_a_waist, "left").chain.names == ("waist", "a", "left")


def test_a_joint_that_mimics_a_fixed_one_is_held():
    text = tree_of("base a b c").replace('"b" type="continuous"', '"b" type="fixed"')
    text = text.replace('<child link="c"/>', '<child link="c"/><mimic joint="b" offset="0.5"/>')
    for tip in (None, "c"):
        robot = Urdf(text, tip)
        frame, pose = robot.mounts["c"]
        assert robot.chain.names == ("a",)
        assert (robot.chain.frames([0])[frame] @ pose)[1, 1] == pytest.approx(math.cos(0.5))
