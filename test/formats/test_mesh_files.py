import numpy as np
import pytest
import trimesh
from support import shared_case

from pomdp_planner_ros import load_arm
from pomdp_planner_ros.formats.meshes import read_mesh

BOX = trimesh.creation.box(bounds=[(0, 0, 0), (1, 2, 3)])
BINARY_STL = BOX.export(file_type="stl")
TEXT_STL, OBJ = BOX.export(file_type="stl_ascii"), BOX.export(file_type="obj")
DAE = """<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit meter="0.5"/><up_axis>Y_UP</up_axis></asset>
<library_images><image id="paint"><init_from>absent.png</init_from></image></library_images>
<library_geometries><geometry id="tile"><mesh>
  <source id="corners"><float_array id="xyz" count="12">0 0 0 2 0 0 2 4 0 0 4 0</float_array>
    <technique_common><accessor source="#xyz" count="4" stride="3">
      <param name="X"/><param name="Y"/><param name="Z"/></accessor></technique_common></source>
  <vertices id="points"><input semantic="POSITION" source="#corners"/></vertices>
  <polylist count="1" material="skin"><input semantic="VERTEX" source="#points" offset="0"/>
    <vcount>4</vcount><p>0 1 2 3</p></polylist>
</mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="all">
  <node><translate>0 0 6</translate><node><rotate>0 0 1 90</rotate>
    <instance_geometry url="#tile"><bind_material><technique_common>
      <instance_material symbol="skin" target="#absent"/>
    </technique_common></bind_material></instance_geometry>
  </node></node>
</visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#all"/></scene></COLLADA>"""


def mesh_of(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return trimesh.Trimesh(*read_mesh(path), process=False)


@pytest.mark.parametrize("unit", ["metre", "centimetre", "millimetre"])
def test_a_collada_cube_has_the_same_size_in_any_unit(unit):
    case = shared_case("arm-dae-units")
    assert np.abs(read_mesh(case / f"{unit}.dae")[0]) == pytest.approx(0.05)
    spheres = load_arm(case / f"{unit}.urdf").links[0].spheres
    assert 0.05 <= (np.abs(spheres[:, 0]) + spheres[:, 3]).max() < 0.08


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("Y_UP", "Z_UP"),
        ('"0.5"', '"0,5"'),
        ("2005/11", "2008/03"),
        ('<scene><instance_visual_scene url="#all"/></scene>', ""),
        ("0 0 1 90", "0 0 2 90"),
    ],
)
def test_collada_is_placed_by_its_nodes_and_needs_no_material(tmp_path, old, new):
    tile = mesh_of(tmp_path / "tile.DAE", DAE.replace(old, new))
    assert tile.bounds == pytest.approx(np.array([[-2, 0, 3], [0, 1, 3]]), abs=1e-6)
    assert tile.area == pytest.approx(2)


def test_a_mirrored_collada_node_keeps_its_outside(tmp_path):
    text = DAE.replace("<rotate>0 0 1 90</rotate>", "<scale>-1 1 1</scale>")
    assert mesh_of(tmp_path / "tile.dae", text).face_normals.tolist() == [[0, 0, 1]] * 2


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("binary.STL", BINARY_STL),
        ("solidworks.stl", b"solid \xe9" + BINARY_STL[7:] + b"\0\0"),
        ("text.stl", TEXT_STL),
        ("windows.stl", TEXT_STL.upper().replace("\n", "\r\n").encode("utf-16")),
        ("latin.stl", TEXT_STL.replace("solid", "solid pièce").encode("latin-1")),
        ("painted.obj", "mtllib absent.mtl\nusemtl red\n" + OBJ),
        ("typed.obj", OBJ.replace(" ", "\t").replace("\n", " # note\n  ").encode("utf-8-sig")),
        ("scene.glb", BOX.export(file_type="glb")),
        ("scan.ply", BOX.export(file_type="ply")),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_a_box_is_the_same_however_it_is_saved(tmp_path, name, content):
    assert mesh_of(tmp_path / name, content).triangles == pytest.approx(BOX.triangles)


def test_an_obj_may_count_backwards_and_hold_stray_points(tmp_path):
    part = "v 0 0 {0}\nv 1 0 {0}\nv 1 1 {0}\nv 0 1 {0}\nf -4/1 -3/1 -2/1 -1/1\n"
    mesh = mesh_of(tmp_path / "two.obj", part.format(0) + part.format(1) + "v 9 9 9")
    assert sorted(mesh.triangles_center[:, 2]) == [0, 0, 1, 1] and mesh.vertices.max() == 1


def test_a_glb_is_placed_by_its_nodes(tmp_path):
    scene = trimesh.Scene()
    scene.add_geometry(BOX, transform=trimesh.transformations.translation_matrix([5, 0, 0]))
    mesh = mesh_of(tmp_path / "moved.glb", scene.export(file_type="glb"))
    assert mesh.bounds.tolist() == [[5, 0, 0], [6, 2, 3]]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.stl", "version https://git-lfs.github.com/spec/v1\noid sha256:0", "git lfs pull"),
        ("b.stl", BINARY_STL[:-60], "12 triangles take 684 bytes"),
        ("c.stl", TEXT_STL[:-60], "endsolid"),
        ("d.stl", "", "holds no shape"),
        ("e.obj", "v 0 0 0\nv 0 1 0\nv 1 nan 0\nf 1 2 3", "holds no shape"),
        ("f.obj", "v 0 0 0\nv 0 1 0\nv 1 0 0\nf 1 2 -4", "line 4"),
        ("g.obj", "v 0 0 0\nv 0 1,5 0\nv 1 0 0\nf 1 2 3", "line 2"),
        ("h.dae", DAE.replace('url="#tile"', 'url="#slab"'), "slab"),
        ("i.dae", DAE.replace('"0.5"', '"0"'), "unit"),
        ("j.dae", DAE[:-3], "not valid XML"),
        ("k.step", "ISO-10303-21;", "STL, OBJ"),
    ],
    ids=lambda value: value if len(value) < 7 else "",
)
def test_a_broken_mesh_is_refused_with_its_cause(tmp_path, name, content, words):
    with pytest.raises(ValueError, match=f"{name}.*{words}"):
        mesh_of(tmp_path / name, content)
