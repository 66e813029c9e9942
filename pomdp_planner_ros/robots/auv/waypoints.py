"""Reads a mission's file. Its content, not its name, tells the format."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable

from ...core.errors import file_error
from ...formats.text_files import decoded, read_bytes, user_path
from .missions.markup import read_markup
from .missions.plan import read_plan
from .missions.positions import MissionError, Waypoints
from .missions.table import read_table
from .missions.wpl import read_wpl

_MAX_BYTES = 10_000_000
_MOST_WAYPOINTS = 100_000
_BEGINNINGS: dict[str, Callable[[str], Waypoints]] = {
    r'\{\s*["}]': read_plan,
    r"<[?!a-z]": read_markup,
    r"(#[^\r\n]*[\r\n]\s*)*QGC WPL": read_wpl,
}


def read_waypoints(path: str) -> Waypoints:
    file = user_path(path)
    data = read_bytes(file, "a waypoint file", _MAX_BYTES)
    try:
        waypoints = _read(decoded(_kml_in(data) if data.startswith(b"PK\x03\x04") else data))
    except MissionError as error:
        raise file_error(file, str(error)) from None
    if not len(waypoints.points):
        raise file_error(file, "it holds no waypoint")
    if len(waypoints.points) > _MOST_WAYPOINTS:
        raise file_error(file, f"too long: the limit is {_MOST_WAYPOINTS:,} waypoints")
    return waypoints


def _read(text: str) -> Waypoints:
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of DOS
    if "\0" in text:
        raise MissionError("it is not text, or is UTF-16 with no byte order mark: save it as UTF-8")
    for beginning, reader in _BEGINNINGS.items():
        if re.match(beginning, text.lstrip(), re.IGNORECASE):
            return reader(text)
    return read_table(text)


def _kml_in(archive: bytes) -> bytes:
    """Of a KMZ: doc.kml, or else the first KML file."""
    try:
        with zipfile.ZipFile(io.BytesIO(archive)) as zipped:
            members = [one for one in zipped.infolist() if one.filename.lower().endswith(".kml")]
            if not members:
                raise MissionError("a zip archive with no KML in it: save a spreadsheet as CSV")
            member = min(members, key=lambda one: one.filename.lower() != "doc.kml")
            # Other methods unpack all at once, whatever is asked for.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise MissionError(f"{member.filename} is not deflated, as in a KMZ: unzip it")
            with zipped.open(member) as opened:
                data = opened.read(_MAX_BYTES + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise MissionError(f"cannot be unzipped: {error}") from None
    if len(data) > _MAX_BYTES:
        raise MissionError(f"too large: the limit for its KML is {_MAX_BYTES:,} bytes")
    return data
