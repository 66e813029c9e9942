import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from support import named_error, shared_case, shared_map

from pomdp_planner_ros import InputError, load_map
from pomdp_planner_ros.formats.nav2_map import DEMO_MAP, map_warnings

KEYS = {
    "image": "map.pgm",
    "resolution": "0.05",
    "origin": "[0, 0, 0]",
    "negate": "0",
    "free_thresh": "0.196",
    "occupied_thresh": "0.65",
}
GREYS = [0, 50, 100, 150, 205, 254]
TRINARY = [100, 100, -1, -1, -1, 0]


def yaml_text(**changes):
    return "".join(
        f"{key}: {value}\n" for key, value in (KEYS | changes).items() if value is not None
    )


def write_map(folder, pgm=b"P5 6 1 255\n" + bytes(GREYS), **changes):
    (folder / "map.pgm").write_bytes(pgm)
    (folder / "map.yaml").write_text(yaml_text(**changes))
    return folder / "map.yaml"


@pytest.mark.parametrize(
    "changes, cells",
    [
        ({}, TRINARY),
        ({"free_thresh": 0.25}, [100, 100, -1, -1, 0, 0]),
        ({"negate": 1}, [0, -1, -1, -1, 100, 100]),
        ({"negate": "true"}, [0, -1, -1, -1, 100, 100]),
        ({"negate": "n", "free_thresh": "196e-3", "occupied_thresh": '"0.65"'}, TRINARY),
        ({"mode": "Scale"}, [100, 100, 91, 48, 0, 0]),
        ({"mode": "raw", "negate": 1}, [0, 50, 100, -1, -1, -1]),
        ({"occupied_thresh": 1.0}, [100, -1, -1, -1, -1, 0]),  # a threshold is inclusive
        ({"occupied_thresh": 0.0, "free_thresh": 1.0}, [0] * 6),  # and free wins
    ],
)
def test_modes_and_thresholds(tmp_path, changes, cells):
    assert load_map(write_map(tmp_path, **changes)).cells.tolist() == [cells]


@pytest.mark.parametrize(
    "pgm",
    [
        b"P2\n# a comment\n6 1\n255\n0 50 100\n150 205 254\n",
        b"P5\n# CREATOR: map_saver\n6 1\n255\n" + bytes(GREYS),
        b"P2 6 1 100 0 20 39 59 80 100",
        b"P5 6 1 65535\n" + (np.array(GREYS) * 257).astype(">u2").tobytes(),
        b"P5 6 1 1020\n" + (np.array(GREYS) * 4).astype(">u2").tobytes(),
    ],
)
def test_every_form_of_pgm(tmp_path, pgm):
    assert load_map(write_map(tmp_path, pgm)).cells.tolist() == [TRINARY]


@pytest.mark.parametrize("mode", ["L", "RGB", "RGBA", "LA", "P", "I;16"])
def test_every_form_of_png(tmp_path, mode):
    greys = np.array([GREYS], np.uint8)
    deep = mode == "I;16"
    image = (
        Image.fromarray(greys.astype(np.uint16) * 257)
        if deep
        else Image.fromarray(greys).convert(mode)
    )
    image.save(tmp_path / "carte é.png")
    assert load_map(write_map(tmp_path, image="carte é.png")).cells.tolist() == [TRINARY]


@pytest.mark.parametrize(
    "mode, cells", [("trinary", [-1, 100]), ("scale", [-1, 100]), ("raw", [0, 0])]
)
def test_any_transparency_is_unknown_except_in_raw(tmp_path, mode, cells):
    Image.fromarray(np.array([[[0, 0, 0, 254], [0, 0, 0, 255]]], np.uint8)).save(tmp_path / "a.png")
    assert load_map(write_map(tmp_path, image="a.png", mode=mode)).cells.tolist() == [cells]


def test_the_top_row_is_furthest_from_a_rotated_origin(tmp_path):
    origin = f"[10, 20, {math.pi / 2}]"
    grid = load_map(write_map(tmp_path, b"P2 2 2 255 0 255 255 255", origin=origin, resolution=1))
    assert grid.cells.tolist() == [[0, 0], [100, 0]]
    assert grid.cell_at(8.5, 20.5) == (1, 0)
    assert grid.cell_at(10.5, 20.5) is None


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "latin-1"])
def test_files_as_editors_save_them(tmp_path, encoding):
    path = write_map(tmp_path)
    path.write_bytes(("# étage\n" + yaml_text()).replace("\n", "\r\n").encode(encoding))
    assert load_map(path).cells.tolist() == [TRINARY]


@pytest.mark.parametrize(
    "changes, cause",
    [
        *(({key: None}, f"missing '{key}'") for key in KEYS),
        ({"image": "gone.pgm"}, "gone.pgm, which does not exist"),
        ({"image": "map.yaml"}, "cannot read the image"),
        ({"image": "."}, "cannot read the image"),
        ({"resolution": 0}, "'resolution'"),
        ({"resolution": "1e9"}, "'resolution'"),
        ({"resolution": ".nan"}, "'resolution'"),
        ({"resolution": "0,05"}, "'resolution'"),
        ({"origin": "[0, 0]"}, "'origin'"),
        ({"origin": "[0, .inf, 0]"}, "'origin'"),
        ({"mode": "binary"}, "'mode'"),
        ({"negate": "perhaps"}, "'negate'"),
        ({"negate": "0\nnegate: 1"}, "twice"),
        ({"origin": "[0, 0"}, "not valid YAML"),
        ({"origin": "[&a 0, *a, 0]"}, "aliases"),
        ({"negate": "!!python/name:os.getcwd"}, "not valid YAML"),
        ({"pgm": b"P5 6 1 255\n12"}, "cannot read the image"),
        ({"pgm": b"P5 9000 9000 255\n"}, "cells"),
        ({"pgm": b"P5 90000 90000 255\n"}, "90000 x 90000 is over 64,000,000 cells"),
    ],
)
def test_a_bad_map_names_the_file_and_the_cause(tmp_path, changes, cause):
    with named_error("INVALID_FILE", "map.yaml", cause):
        load_map(write_map(tmp_path, **changes))


@given(st.integers(0, 120), st.binary(max_size=4), st.booleans())
def test_a_damaged_map_loads_or_raises_a_named_error(tmp_path_factory, place, junk, in_image):
    path = write_map(tmp_path_factory.mktemp("map"))
    victim = path.with_suffix(".pgm") if in_image else path
    data = victim.read_bytes()
    place %= len(data)
    victim.write_bytes(data[:place] + junk + data[place + 1 :])
    try:
        assert set(load_map(path).cells.ravel()) <= {-1, 0, 100}
    except InputError as error:
        assert "map.yaml" in error.message


@pytest.mark.parametrize(
    "name, shape, has_unknown",
    [
        ("depot", (307, 604), False),
        ("tb3_sandbox", (384, 384), True),
        ("willow", (608, 566), True),
        ("stata_basement", (1300, 1730), True),
    ],
)
def test_real_maps(name, shape, has_unknown):
    cells = load_map(shared_map(name)).cells
    assert cells.shape == shape
    assert set(np.unique(cells)) == ({-1, 0, 100} if has_unknown else {0, 100})


def test_a_huge_image_is_refused_by_its_sides(cli):
    status, _, said = cli("inspect", shared_case("huge-map-message/huge.yaml"))
    assert status == 2 and "15000 x 15000 is over 64,000,000 cells" in said


@pytest.mark.filterwarnings("error::PIL.Image.DecompressionBombWarning")
@pytest.mark.parametrize("name", ["a.bmp", "a.jpg", "a.tif", "a.png", "a.pgm"])
def test_only_our_own_limit_holds_for_any_format(tmp_path, monkeypatch, name):
    Image.new("L", (8, 4), 255).save(tmp_path / name)
    path = write_map(tmp_path, image=name)
    assert load_map(path).cells.tolist() == [[0] * 8] * 4
    monkeypatch.setattr("pomdp_planner_ros.formats.nav2_map.MAX_CELLS", 10)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 20)  # where Pillow would warn
    with named_error("INVALID_FILE", "8 x 4 is over 10 cells"):
        load_map(path)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 12)  # and where it would refuse
    sides = "" if name in ("a.jpg", "a.tif") else "8 x 4 "  # Pillow may withhold theirs
    with named_error("INVALID_FILE", f"{sides}is over 10 cells"):
        load_map(path)


def test_inspect_warns_when_the_unknown_grey_reads_as_free(cli):
    status, report, said = cli("inspect", shared_case("grey-reads-free/map.yaml"))
    assert (status, report["free"], report["occupied"], report["unknown"]) == (0, 2, 1, 0)
    assert "warning" in said and "`free_thresh: 0.25` makes the unknown grey 205 free" in said


@pytest.mark.parametrize(
    "changes, words",
    [
        (
            {"occupied_thresh": 0.15, "free_thresh": 0.1},
            "0.15` makes the unknown grey 205 occupied",
        ),
        ({"negate": 1, "free_thresh": 0.25}, "grey 50 free, in 1 of 6 cells"),
        ({"mode": "scale"}, "`mode: trinary`"),
        ({"occupied_thresh": 1.0}, "Humble's map server would read 1 of 6 cells"),
    ],
)
def test_a_map_that_may_be_misread_gets_one_warning(tmp_path, changes, words):
    (warning,) = map_warnings(write_map(tmp_path, **changes))
    assert "map.yaml" in warning and words in warning


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"mode": "raw", "free_thresh": 0.25},
        {"free_thresh": 0.25, "pgm": b"P2 2 1 255 0 254"},
        {"mode": "scale", "free_thresh": 0.25, "pgm": b"P5 256 1 255\n" + bytes(range(256))},
        {"mode": "scale", "free_thresh": 0, "occupied_thresh": 1},  # as Nav2's speed masks
    ],
)
def test_a_map_that_means_what_it_says_gets_none(tmp_path, changes):
    assert map_warnings(write_map(tmp_path, **changes)) == []


@pytest.mark.parametrize(
    "pixel, cause",
    [
        ([205, 205, 205, 255], "alpha"),  # unknown here, and free there
        ([0, 0, 0, 0], "alpha"),  # unknown here, and occupied there
        ([0, 255, 0], "red, green and blue"),  # likewise
    ],
)
def test_humbles_other_reading_of_colours_is_named(tmp_path, pixel, cause):
    Image.fromarray(np.array([[pixel, [255] * len(pixel)]], np.uint8)).save(tmp_path / "a.png")
    (warning,) = map_warnings(write_map(tmp_path, image="a.png"))
    assert "Humble" in warning and "1 of 2 cells" in warning and cause in warning


def test_our_own_maps_get_no_warning():
    maps = list(DEMO_MAP.parents[2].glob("*/[mc]*s/*.yaml"))
    assert DEMO_MAP in maps and [warning for one in maps for warning in map_warnings(one)] == []
