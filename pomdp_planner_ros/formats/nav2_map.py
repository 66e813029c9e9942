"""Nav2 maps, a YAML file and an image, read by the rules of Jazzy's map server."""

import contextlib
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from ..core.arrays import Integers, Mask
from ..core.errors import InputError, file_error
from ..core.settings import finite_number
from ..geometry.grid import FREE, OCCUPIED, UNKNOWN, OccupancyGrid
from .text_files import user_path
from .yaml_files import read_yaml_mapping

DEMO_MAP = Path(__file__).parents[1] / "robots/mobile_base/maps/office.yaml"
DEMO_START, DEMO_GOAL = (1.5, 2.0, 0.0), (15.0, 9.5)
MAX_CELLS = 64_000_000
_REQUIRED = ("image", "resolution", "origin", "free_thresh", "occupied_thresh", "negate")
_MODES = ("trinary", "scale", "raw")
_TRUTH = {"true": True, "yes": True, "y": True, "on": True}
_TRUTH |= {"false": False, "no": False, "n": False, "off": False}


def load_map(path: str | os.PathLike[str]) -> OccupancyGrid:
    file = user_path(path)
    if file.suffix.lower() in (".pgm", ".png", ".bmp"):
        raise file_error(file, "this is the map's image: give the YAML file that names it")
    keys = read_yaml_mapping(file)
    if missing := [key for key in _REQUIRED if keys.get(key) in (None, "")]:
        raise file_error(file, f"missing {', '.join(repr(key) for key in missing)}")
    resolution = _number(file, "resolution", keys["resolution"])
    if not 1e-4 <= resolution <= 1e4:
        raise file_error(file, f"'resolution' must be 0.0001 to 10000 m, not {resolution:g}")
    if not isinstance(keys["origin"], list) or len(keys["origin"]) != 3:
        raise file_error(file, f"'origin' must be [x, y, yaw], not {keys['origin']!r}")
    x, y, yaw = (_number(file, "origin", value) for value in keys["origin"])
    values = _cell_values(file, keys)
    grey, see_through = _read_image(file, file.parent / str(keys["image"]))
    cells = values[grey]
    if _mode(file, keys) != "raw":
        cells[see_through] = UNKNOWN
    return OccupancyGrid(np.ascontiguousarray(cells[::-1]), resolution, (x, y, yaw))


def image_of(file: Path) -> Path | None:
    """The image that a YAML file names, if it is a map's."""
    with contextlib.suppress(InputError, KeyError):
        return file.parent / str(read_yaml_mapping(file)["image"])
    return None


def _number(file: Path, key: str, value: Any) -> float:
    number = finite_number(value)
    if number is None:
        raise file_error(file, f"'{key}' must be a finite number, not {value!r}")
    return number


def _mode(file: Path, keys: dict[str, Any]) -> str:
    mode = str(keys.get("mode", "trinary")).lower()
    if mode not in _MODES:
        raise file_error(file, f"'mode' must be one of {', '.join(_MODES)}, not {keys['mode']!r}")
    return mode


def _negated(file: Path, value: Any) -> bool:
    number = finite_number(value)
    negated = _TRUTH.get(str(value).lower()) if number is None else number != 0
    if negated is None or not (number or 0.0).is_integer():
        raise file_error(file, f"'negate' must be 0, 1, true or false, not {value!r}")
    return negated


def _cell_values(file: Path, keys: dict[str, Any]) -> np.ndarray:
    """The cell value of each of the 256 greys."""
    mode, negated = _mode(file, keys), _negated(file, keys["negate"])
    # Jazzy compares in single precision, which decides greys that fall on a threshold.
    free, occupied = (
        np.float32(np.clip(_number(file, key, keys[key]), -1e6, 1e6))
        for key in ("free_thresh", "occupied_thresh")
    )
    greys = np.arange(256)
    if mode == "raw":
        return np.where(greys <= OCCUPIED, greys, UNKNOWN).astype(np.int8)
    brightness = greys.astype(np.float32) / np.float32(255)
    chance = brightness if negated else np.float32(1) - brightness
    values = np.full(256, UNKNOWN, np.int8)
    if mode == "scale":
        between = (free < chance) & (chance < occupied)
        values[between] = np.floor((chance[between] - free) / (occupied - free) * 100 + 0.5)
    values[chance >= occupied] = OCCUPIED
    values[chance <= free] = FREE
    return values


def _read_image(file: Path, path: Path) -> tuple[Integers, Mask]:
    """8-bit greys, and where the image is not opaque."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(path, formats=("PPM", "PNG", "BMP", "JPEG", "TIFF"))
        with image:
            if image.width * image.height > MAX_CELLS:
                raise ValueError(f"{image.width} x {image.height} is over {MAX_CELLS:,} cells")
            if image.mode.startswith("I"):  # 16 bits, which Pillow's conversion would clip
                deep = np.asarray(image).astype(np.int32).clip(0, 65535)
                return (deep + 128) // 257, deep == image.info.get("transparency", -1)
            coloured = image.convert("RGBA")
            return np.asarray(coloured.convert("L")), np.asarray(coloured.getchannel("A")) < 255
    except FileNotFoundError:
        raise file_error(file, f"'image' names {path}, which does not exist") from None
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise file_error(file, f"cannot read the image {path}: {error}") from None
