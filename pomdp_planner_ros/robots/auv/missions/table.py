"""CSV, as spreadsheets, GIS tools and people write it."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .columns import DEGREES, Column, check_columns, metres_in, position_columns, unit_of
from .positions import MissionError, Waypoints, geo_position

_DELIMITERS = ",;\t|"
_MOST_LINES_ABOVE = 200
# A comment, Excel's hint, or empty cells. A failed formula, such as #REF!, is no comment.
_NO_ROW = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?]|#+[,;\t|]).*|sep=.*)|[\s,;]*")
_SUMMARY = re.compile(r"(grand |sub)?totals?:?|sum|average|mean", re.IGNORECASE)
_NUMBERED = re.compile(f"#[{_DELIMITERS}]")
_END = "\x01"  # a last line, which an open quotation swallows


def read_table(text: str) -> Waypoints:
    written = text.replace("\N{MINUS SIGN}", "-").splitlines()
    lines = ["" if _NO_ROW.fullmatch(line) else line for line in written]
    top, delimiter, columns = _find_header(written, lines)
    (place, header), *rows = _rows([written[top], *lines[top + 1 :]], top, delimiter)
    if rows and (units := _units_in(rows[0][1], columns)):
        columns, rows = units, rows[1:]
    check_columns(place, header, columns)
    in_degrees = columns[0].name in DEGREES
    if not in_degrees and not all(column.unit for column in columns):
        _refuse_units_above(lines[:top])
    points = []
    for place, fields in rows:
        if any(fields[len(header) :]):
            raise MissionError(f"{place}: more fields than the header names")
        if label := next(filter(_SUMMARY.fullmatch, fields[:1]), None):
            raise MissionError(f"{place}: {label!r} is no waypoint: remove the row, or rename it")
        first, second = (column.value(place, fields, delimiter != ",") for column in columns)
        points.append(geo_position(place, first, second) if in_degrees else (first, second))
    has_depths = any(re.match("depth|alt|z$|z[ _(]", name.lower()) for name in header)
    return Waypoints(np.array(points), in_degrees, ("depths",) * has_depths)


def _find_header(written: Sequence[str], lines: Sequence[str]) -> tuple[int, str, list[Column]]:
    """The last line before the first position that names its columns, as a title may do too."""
    found = None
    # Not all that begins with # is a comment: a first column may be called so.
    rows = [at for at, line in enumerate(lines) if line or _NUMBERED.match(written[at])]
    for index in rows[:_MOST_LINES_ABOVE]:
        if found and _is_position(_fields(lines[index], found[1]), found[2]):
            break
        for delimiter in _DELIMITERS:
            if columns := position_columns(_fields(written[index], delimiter)):
                found = index, delimiter, columns
                break
    if found is None:
        raise MissionError(
            f"{'no header is found' if rows else 'it is empty'}: "
            "the first line, or one below a title, must name the columns x and y, or else latitude"
            " and longitude. Besides CSV, it may be a .plan, .waypoints, GPX, KML or KMZ file"
        )
    return found


def _fields(line: str, delimiter: str) -> list[str]:
    reader = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    try:
        return [one.strip() for one in next(reader)]
    except csv.Error:
        return []


def _is_position(fields: Sequence[str], columns: Sequence[Column]) -> bool:
    try:
        for column in columns:
            column.value("", fields, True)
    except MissionError:
        return False
    return True


def _rows(lines: Sequence[str], above: int, delimiter: str) -> Iterator[tuple[str, list[str]]]:
    reader = csv.reader([*lines, _END], delimiter=delimiter, skipinitialspace=True)
    start = above + 1
    try:
        for fields in reader:
            if reader.line_num > len(lines):
                if start <= above + len(lines):
                    raise csv.Error("a quotation mark is never closed, which swallows waypoints")
            elif any(cells := [one.strip() for one in fields]):
                yield f"line {start}", cells
            start = above + reader.line_num + 1
    except csv.Error as error:
        raise MissionError(f"line {start}: {error}") from None


def _units_in(fields: Sequence[str], columns: Sequence[Column]) -> list[Column]:
    """The columns with their units, if this row holds those and the header has no others."""
    if any(one.index >= len(fields) for one in columns):
        return []
    named = [replace(one, unit=unit_of(fields[one.index])) for one in columns]
    agree = all(old.unit in ("", new.unit) for old, new in zip(columns, named, strict=True))
    return named if agree and all(one.unit and one.knows(one.unit) for one in named) else []


def _refuse_units_above(titles: Sequence[str]) -> None:
    """A title that speaks of feet may mean x and y, or something else."""
    for line, title in enumerate(titles, 1):
        for word in re.findall(r"(?:\bin |\bunits?\W+|[(\[])([a-z]+)", title.lower()):
            if metres_in(word) not in (None, 1.0):
                remedy = f"give the unit in the header, as in x ({word}) or x (m)"
                raise MissionError(f"line {line} speaks of {word}: {remedy}")
