"""Nav2 maps, a YAML file and an image, read by the rules of Jazzy's map server."""

import contextlib
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image
from PIL.BmpImagePlugin import BmpImageFile
from PIL.JpegImagePlugin import JpegImageFile
from PIL.PngImagePlugin import PngImageFile
from PIL.PpmImagePlugin import PpmImageFile
from PIL.TiffImagePlugin import TiffImageFile

from ..core.arrays import Integers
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
_IMAGE_KINDS = (PpmImageFile, PngImageFile, BmpImageFile, JpegImageFile, TiffImageFile)
_UNKNOWN_GREY = 205  # as map savers write it
_OPAQUE = 255


class _Picture(NamedTuple):
    """In 8 bits."""

    grey: Integers
    channels: Integers  # rows, columns, and red, green, blue, opacity
    has_alpha: bool

    @property
    def opacity(self) -> Integers:
        return self.channels[..., 3]


def load_map(path: str | os.PathLike[str]) -> OccupancyGrid:
    file = user_path(path)
    keys = _read_keys(file)
    resolution = _number(file, "resolution", keys["resolution"])
    if not 1e-4 <= resolution <= 1e4:
        raise file_error(file, f"'resolution' must be 0.0001 to 10000 m, not {resolution:g}")
    if not isinstance(keys["origin"], list) or len(keys["origin"]) != 3:
        raise file_error(file, f"'origin' must be [x, y, yaw], not {keys['origin']!r}")
    x, y, yaw = (_number(file, "origin", value) for value in keys["origin"])
    cells = _cells(file, keys, _read_image(file, keys))
    return OccupancyGrid(np.ascontiguousarray(cells[::-1]), resolution, (x, y, yaw))


def map_warnings(path: str | os.PathLike[str]) -> list[str]:
    """Where a map that loads may not be read as its maker meant. Each line names the file."""
    file = user_path(path)
    keys = _read_keys(file)
    picture = _read_image(file, keys)
    found = (_lost_unknown(file, keys, picture), _humble_difference(file, keys, picture))
    return [f"{file}: {warning}" for warning in found if warning]


def image_of(file: Path) -> Path | None:
    """The image that a YAML file names, if it is a map's."""
    with contextlib.suppress(InputError, KeyError):
        return file.parent / str(read_yaml_mapping(file)["image"])
    return None


def _read_keys(file: Path) -> dict[str, Any]:
    if file.suffix.lower() in (".pgm", ".png", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff"):
        raise file_error(file, "this is the map's image: give the YAML file that names it")
    keys = read_yaml_mapping(file)
    if missing := [key for key in _REQUIRED if keys.get(key) in (None, "")]:
        raise file_error(file, f"missing {', '.join(repr(key) for key in missing)}")
    return keys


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


def _thresholds(file: Path, keys: dict[str, Any]) -> list[float]:
    names = ("free_thresh", "occupied_thresh")
    return [min(max(_number(file, name, keys[name]), -1e6), 1e6) for name in names]


def _cells(file: Path, keys: dict[str, Any], picture: _Picture) -> np.ndarray:
    cells = _cell_values(file, keys)[picture.grey]
    if _mode(file, keys) != "raw":
        cells[picture.opacity < _OPAQUE] = UNKNOWN
    return cells


def _cell_values(file: Path, keys: dict[str, Any]) -> np.ndarray:
    """The cell value of each of the 256 greys."""
    mode, negated = _mode(file, keys), _negated(file, keys["negate"])
    # Jazzy compares in single precision, which decides greys that fall on a threshold.
    free, occupied = map(np.float32, _thresholds(file, keys))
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


def _lost_unknown(file: Path, keys: dict[str, Any], picture: _Picture) -> str | None:
    mode = _mode(file, keys)
    grey = 255 - _UNKNOWN_GREY if _negated(file, keys["negate"]) else _UNKNOWN_GREY
    value, shown = _cell_values(file, keys)[grey], picture.grey[picture.opacity == _OPAQUE]
    darker, count, lighter = (np.count_nonzero(shown == grey + step) for step in (-1, 0, 1))
    # In a picture of smooth shades, that grey is just one among its neighbours.
    if mode == "raw" or value not in (FREE, OCCUPIED) or count <= 2 * max(darker, lighter):
        return None
    key, usual = ("free_thresh", 0.196) if value == FREE else ("occupied_thresh", 0.65)
    cause, remedy = f"`{key}: {keys[key]}`", f"`{key}: {usual}`"
    if mode == "scale":
        cause, remedy = f"{cause} with `mode: scale`", f"{remedy} and `mode: trinary`"
    return (
        f"{cause} makes the unknown grey {grey} {'free' if value == FREE else 'occupied'}, in"
        f" {count:,} of {picture.grey.size:,} cells. To keep it unknown, set {remedy}"
    )


def _humble_difference(file: Path, keys: dict[str, Any], picture: _Picture) -> str | None:
    ours, theirs = _cells(file, keys, picture), _humble_cells(file, keys, picture)
    # Grades that are one apart differ only by rounding.
    differs = ((ours == UNKNOWN) != (theirs == UNKNOWN)) | (np.abs(ours - theirs) > 1)
    if not differs.any():
        return None
    if picture.has_alpha and _mode(file, keys) == "trinary":
        cause = "it averages opacity in with the colours. Save the image with no alpha channel"
    elif np.ptp(picture.channels[differs][:, :3], axis=1).any():
        cause = "it weighs red, green and blue alike. Save the image in greys"
    else:
        cause = "it treats a grey on a threshold otherwise, and lets occupied win where they cross"
    return (
        f"Humble's map server would read {np.count_nonzero(differs):,} of {differs.size:,} cells"
        f" otherwise than Jazzy's, whose rules hold here: {cause}"
    )


def _humble_cells(file: Path, keys: dict[str, Any], picture: _Picture) -> np.ndarray:
    mode, (free, occupied) = _mode(file, keys), _thresholds(file, keys)
    count = 4 if mode == "trinary" and picture.has_alpha else 3
    shade = np.arange(255 * count + 1) / (255 * count)  # for each sum of the channels
    chance = shade if _negated(file, keys["negate"]) else 1 - shade
    values = np.full(len(shade), float(UNKNOWN))
    if mode == "raw":
        values = np.where(np.rint(shade * 255) <= OCCUPIED, np.rint(shade * 255), UNKNOWN)
    else:
        if mode == "scale" and free < occupied:
            values = np.rint((chance - free) / (occupied - free) * 100)
        values[chance < free] = FREE
        values[chance > occupied] = OCCUPIED
    cells = values.astype(np.int8)[picture.channels[..., :count].sum(axis=2, dtype=np.uint16)]
    if mode == "scale":
        cells[picture.opacity < _OPAQUE] = UNKNOWN
    return cells


def _read_image(file: Path, keys: dict[str, Any]) -> _Picture:
    path = file.parent / str(keys["image"])
    try:
        with _open_image(path) as image:
            if image.width * image.height > MAX_CELLS:
                raise ValueError(f"{image.width} x {image.height} is over {MAX_CELLS:,} cells")
            has_alpha = image.mode in ("RGBA", "LA", "PA") or "transparency" in image.info
            if image.mode.startswith("I"):  # 16 bits, which Pillow's conversion would clip
                deep = np.asarray(image).astype(np.int32).clip(0, 65535)
                grey = ((deep + 128) // 257).astype(np.uint8)
                opacity = np.uint8(_OPAQUE) * (deep != image.info.get("transparency", -1))
                return _Picture(grey, np.dstack((grey, grey, grey, opacity)), has_alpha)
            coloured = image.convert("RGBA")
            return _Picture(np.asarray(coloured.convert("L")), np.asarray(coloured), has_alpha)
    except FileNotFoundError:
        raise file_error(file, f"'image' names {path}, which does not exist") from None
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise file_error(file, f"cannot read the image {path}: {error}") from None


def _open_image(path: Path) -> Image.Image:
    """Only its header is read. `Image.open` would refuse a huge one without telling its sides."""
    if path.exists() and not path.is_file():  # a pipe would block
        raise ValueError("it is not a regular file")
    for kind in _IMAGE_KINDS:
        with contextlib.suppress(SyntaxError):  # Pillow's word for another format
            return _open_as(kind, path)
    raise ValueError("it is no PGM, PNG, BMP, JPEG or TIFF, or its header is damaged")


def _open_as(kind: Callable[[Path], Image.Image], path: Path) -> Image.Image:
    """Pillow may apply its own, looser limit to a header already, and then withholds the sides."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            return kind(path)
    except Image.DecompressionBombError:
        limit = min(MAX_CELLS, Image.MAX_IMAGE_PIXELS or MAX_CELLS)
        raise ValueError(f"it is over {limit:,} cells") from None
