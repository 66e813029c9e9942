import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from support import named_error, shared_map

from pomdp_planner_ros import InputError, load_map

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
        ({"pgm": b"P5 90000 90000 255\n"}, "cannot read the image"),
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
