"""The plain text of Mission Planner, MAVProxy and QGroundControl, which begins `QGC WPL`."""

import re

from .mavlink import Item, follow
from .positions import MissionError, Waypoints, number

_WITH_HOME, _WITHOUT_HOME = "110", "120"
_FIELDS = 12  # index, current, frame, command, seven parameters, autocontinue


def read_wpl(text: str) -> Waypoints:
    lines = [(at, line.partition("#")[0].strip()) for at, line in enumerate(text.splitlines(), 1)]
    (_, heading), *rows = [(at, line) for at, line in lines if line.strip(",;\t ")]
    version = heading.upper().removeprefix("QGC WPL").strip(",;\t ")
    if version not in (_WITH_HOME, _WITHOUT_HOME):
        known = f"QGC WPL {_WITH_HOME} or {_WITHOUT_HOME}"
        raise MissionError(f"it must begin with {known}, not {heading!r:.60}")
    indexed = [_indexed_item(f"line {at}", line) for at, line in rows]
    items = [item for _, item in indexed]
    has_home = version == _WITH_HOME and bool(items) and indexed[0][0] == 0
    return follow(items[has_home:], items[0] if has_home else None)


def _indexed_item(place: str, line: str) -> tuple[float, Item]:
    # Tabs are the rule. An editor may have made spaces of them, and a spreadsheet other marks.
    fields = line.replace(";", " ").replace(",", ".").split()
    if len(fields) != _FIELDS:
        fields = re.split(r"\s*,\s*|\s+", line)
    if len(fields) != _FIELDS:
        raise MissionError(f"{place}: an item has {_FIELDS} fields, not {len(fields)}")
    command, frame = number(place, "the command", fields[3]), number(place, "the frame", fields[2])
    return number(place, "the index", fields[0]), Item(
        place, int(command), int(frame), fields[4:11]
    )
