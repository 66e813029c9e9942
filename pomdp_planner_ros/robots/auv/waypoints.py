"""Waypoint files: CSV whose header names x and y in metres, or latitude and longitude."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.arrays import Floats
from ...core.errors import file_error
from ...core.settings import finite_number
from ...formats.text_files import read_text, user_path
from ...geometry.geodesy import is_on_earth

_MAX_BYTES = 1_000_000
_ALIASES = {"lat": "latitude", "lon": "longitude", "long": "longitude", "lng": "longitude"}
_METRES, _DEGREES = ("x", "y"), ("latitude", "longitude")


@dataclass(frozen=True, eq=False)
class Waypoints:
    points: Floats  # a row each
    in_degrees: bool  # latitude and longitude, rather than x and y


def read_waypoints(path: str) -> Waypoints:
    file = user_path(path)
    rows = _rows(file)
    header = [_ALIASES.get(name.lower(), name.lower()) for name in rows[0][1]] if rows else []
    pairs = [pair for pair in (_METRES, _DEGREES) if set(pair) & set(header)]
    if len(pairs) != 1 or any(header.count(name) != 1 for name in pairs[0]):
        cause = "the first line must name the columns x and y, or else latitude and longitude"
        raise file_error(file, cause)
    points, in_degrees = [], pairs[0] == _DEGREES
    for line, fields in rows[1:]:
        if any(fields[len(header) :]):
            raise file_error(file, f"line {line}: more fields than the first line names")
        named = dict(zip(header, fields, strict=False))
        point = [_number(file, line, name, named.get(name, "")) for name in pairs[0]]
        if in_degrees and not is_on_earth(*point):
            raise file_error(file, f"line {line}: {point} is no latitude and longitude")
        points.append(point)
    if not points:
        raise file_error(file, "it holds no waypoint")
    return Waypoints(np.array(points), in_degrees)


def _rows(file: Path) -> list[tuple[int, list[str]]]:
    """The line number and fields of each row that is not blank, a comment or Excel's `sep=`."""
    text = read_text(file, "a waypoint file", _MAX_BYTES).replace("\N{MINUS SIGN}", "-")
    lines = [re.sub(r"^\s*(#.*|sep=.*|[\s,;]*)$", "", line) for line in text.splitlines()]
    delimiter = max(",;\t", key=next(filter(None, lines), "").count)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [one.strip() for one in fields]) for fields in reader if fields]
        if "".join(lines).count('"') % 2:
            raise csv.Error("a quotation mark is never closed, which would swallow waypoints")
    except csv.Error as error:
        raise file_error(file, f"line {reader.line_num}: {error}") from None
    # A comma cannot part fields here, so in a number it is a decimal comma.
    if delimiter != ",":
        rows = [(number, [one.replace(",", ".") for one in fields]) for number, fields in rows]
    return rows


def _number(file: Path, line: int, name: str, text: str) -> float:
    number = finite_number(text)
    if number is None:
        raise file_error(file, f"line {line}: {name} must be a finite number, not {text!r}")
    return number
