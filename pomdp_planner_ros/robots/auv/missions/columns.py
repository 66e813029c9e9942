"""Which columns of a table hold the position, and in what units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ....core.settings import finite_number
from .positions import MissionError, number

DEGREES = ("latitude", "longitude")
_METRES, _GRID = ("x", "y"), ("easting", "northing")
_NAMES = {"lat": "latitude", "lon": "longitude", "long": "longitude", "lng": "longitude"}
_NAMES |= {"east": "easting", "north": "northing"}
_NAMES |= {name: name for name in (*DEGREES, *_METRES, *_GRID)}
_LENGTHS = {  # in metres
    r"m|met(er|re)s?": 1.0,
    r"km|kilomet(er|re)s?": 1000.0,
    r"ft|feet|foot": 0.3048,
    r"yd|yards?": 0.9144,
    r"nmi?|nautical ?miles?": 1852.0,
}
# A legacy code page's degree sign arrives as U+FFFD.
_DEGREE = "°º\N{REPLACEMENT CHARACTER}"
_IN_PARTS = ("dm", "ddm", "dms")
_ANGLE_UNIT = rf"((decimal|dec) ?)?(deg(rees?)?|[{_DEGREE}]|dd|decimal|dec|wgs ?84)"
_HEADING = re.compile(r"([a-z]+)(?:[ _-]*[(\[](.*)[)\]]|[ _/-]+(?:in )?(.+)|([^a-z]))?")
_PART_APART = re.compile(r"(lat|lon|lng)[a-z]*[ _(\[]*(min|sec|hem|dir|ref|ns|ew).*|n/s|e/w")
_MARKS = re.compile(rf"[\s:'\"{_DEGREE}\u2018\u2019\u201d\u2032\u2033]+")


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str  # as written, or empty

    def knows(self, unit: str) -> bool:
        if self.name not in DEGREES:
            return metres_in(unit) is not None
        positive = "n|north" if self.name == "latitude" else "e|east"
        return unit in _IN_PARTS or bool(re.fullmatch(rf"({_ANGLE_UNIT})? ?({positive})?", unit))

    def value(self, place: str, fields: Sequence[str], has_decimal_comma: bool) -> float:
        """In metres or degrees."""
        text = fields[self.index] if self.index < len(fields) else ""
        if self.name in DEGREES:
            return self._angle(place, text.replace(",", "."))  # no angle has thousands
        text = text.replace(",", ".") if has_decimal_comma else text
        return number(place, self.name, text) * (metres_in(self.unit) or 1.0)

    def _angle(self, place: str, text: str) -> float:
        if self.unit not in _IN_PARTS and (plain := finite_number(text)) is not None:
            return plain
        positive, negative = "NS" if self.name == "latitude" else "EW"
        sides = f"[{positive}{negative}]"
        signs = re.findall(rf"^(?:{sides}|[-+])|{sides}$", text.upper())
        parts = _MARKS.sub(" ", re.sub(rf"^(?:{sides}|[-+])|{sides}$", "", text.upper())).split()
        if (
            len(signs) > 1
            or not 1 + (self.unit in _IN_PARTS) <= len(parts) <= 3
            or not re.fullmatch(r"(\d+ )*\d+(\.\d*)?", " ".join(parts))
            or any(float(part) >= 60 for part in parts[1:])
        ):
            forms = f"48.1, 48.1 {positive} or 48°06.0'{positive}"
            raise MissionError(f"{place}: {self.name} must be like {forms}, not {text!r:.60}")
        size = sum(float(part) / 60**order for order, part in enumerate(parts))
        return -size if signs in ([negative], ["-"]) else size


def metres_in(unit: str) -> float | None:
    return next((size for names, size in _LENGTHS.items() if re.fullmatch(names, unit)), None)


def unit_of(text: str) -> str:
    return " ".join(text.lower().replace("_", " ").strip("()[] ").split())


def position_columns(header: Sequence[str]) -> list[Column]:
    """Two, in the order x, y or latitude, longitude. None if the row names no single pair."""
    columns = [one for index, text in enumerate(header) if (one := _column(index, text.lower()))]
    bare = [one for one in columns if not one.unit]
    # A survey's table often has degrees beside a grid whose origin is not the map's.
    tiers = (bare, (DEGREES, _METRES)), (columns, (DEGREES, _METRES)), (columns, (_GRID,))
    for among, pairs in tiers:
        names = [one.name for one in among]
        if named := [pair for pair in pairs if set(pair) <= set(names)]:
            is_clear = len(named) == 1 and all(names.count(name) == 1 for name in named[0])
            return [among[names.index(name)] for name in named[0]] if is_clear else []
    return []


def check_columns(place: str, header: Sequence[str], columns: Sequence[Column]) -> None:
    for column in columns:
        if column.unit and not column.knows(column.unit):
            known = "degrees north and east"
            if column.name not in DEGREES:
                known = "m, km, ft, yd or nmi; degrees go under latitude and longitude"
            cause = f"{column.name} cannot be read in {column.unit!r:.60}"
            raise MissionError(f"{place}: {cause}: use {known}")
    apart = [text for text in header if _PART_APART.fullmatch(text.lower())]
    if apart and columns[0].name in DEGREES:
        remedy = "write each whole in one column, as in 4°35.9'W"
        raise MissionError(f"{place}: column {apart[0]!r:.60} holds a part of an angle: {remedy}")


def _column(index: int, text: str) -> Column | None:
    match = _HEADING.fullmatch(text)
    if not match or match[1] not in _NAMES:
        return None
    column = Column(index, _NAMES[match[1]], unit_of(match[2] or match[3] or match[4] or ""))
    # Only brackets make a unit of an unknown word: x_error is another column.
    return column if match[2] or not column.unit or column.knows(column.unit) else None
