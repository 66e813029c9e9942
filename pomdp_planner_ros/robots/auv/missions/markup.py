"""GPX and KML, of any version. Each may hold several things, of which one is the route."""

import re
from xml.etree.ElementTree import Element, ParseError, fromstring

from ....core.settings import finite_number
from .positions import MissionError, Waypoints, geo_position, geo_waypoints


def read_markup(text: str) -> Waypoints:
    root = _parsed(text)
    if root.tag not in ("gpx", "kml"):
        raise MissionError(f"it is XML, but its root is <{root.tag}>, not <gpx> or <kml>")
    return _gpx(root) if root.tag == "gpx" else _kml(root)


def _parsed(text: str) -> Element:
    """With no namespaces in its tags."""
    # Either can make gigabytes of a small file, and neither format has a use for them.
    if declared := re.search("<!(ENTITY|ATTLIST)", text):
        raise MissionError(f"XML that declares an {declared[1]} is not read")
    body = text.lstrip()  # nothing may come before the declaration, so blank lines go after it
    blank = text[: len(text) - len(body)]
    try:
        root = fromstring(body.replace(">", ">" + blank, 1))
    except ParseError as error:
        raise MissionError(f"not valid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _gpx(root: Element) -> Waypoints:
    kinds = {
        "routes": [route.findall("rtept") for route in root.findall("rte")],
        "tracks": [track.findall("trkseg/trkpt") for track in root.findall("trk")],
        "points": [root.findall("wpt")],
    }
    points, unfollowed = _preferred(kinds)
    positions = [
        geo_position(f"{point.tag} {index}", point.get("lat"), point.get("lon"))
        for index, point in enumerate(points, 1)
    ]
    has_depths = any(finite_number(point.findtext("ele")) for point in points)
    return geo_waypoints(positions, unfollowed + ["depths"] * has_depths)


def _kml(root: Element) -> Waypoints:
    marks = _placemarks(root)
    kinds = {
        "lines": [line.findall("coordinates") for one in marks for line in one.iter("LineString")],
        "tracks": [list(one.iter("coord")) for one in marks],  # all parts of a gx:MultiTrack
        "points": [[point for one in marks for point in one.findall(".//Point/coordinates")]],
    }
    elements, unfollowed = _preferred(kinds)
    others = [tag for tag in ("Polygon", "NetworkLink") if root.find(f".//{tag}") is not None]
    if others and not elements:
        raise MissionError(f"a {others[0]} is no route: save a path, or points, in the file itself")
    positions = []
    for index, numbers in enumerate((one for element in elements for one in _tuples(element)), 1):
        if len(numbers) not in (2, 3):
            given = ",".join(numbers)
            raise MissionError(f"point {index} must be longitude,latitude,altitude: {given!r:.60}")
        positions.append(geo_position(f"point {index}", numbers[1], numbers[0]))
        unfollowed += ["depths"] * any(map(finite_number, numbers[2:]))
    return geo_waypoints(positions, unfollowed + [f"{tag}s" for tag in others])


def _placemarks(root: Element) -> list[Element]:
    """In the file's order, through folders of any depth."""
    marks, waiting = [], [root]
    while waiting:
        if (element := waiting.pop()).tag == "Placemark":
            marks.append(element)
        else:
            waiting.extend(reversed(element))
    return marks


def _tuples(element: Element) -> list[list[str]]:
    text = element.text or ""
    if element.tag == "coord":
        return [text.split()] if text.strip() else []  # an empty one marks a gap in a track
    tight = ",".join(part.strip() for part in text.split(","))
    return [word.split(",") for word in tight.split()]


def _preferred(kinds: dict[str, list[list[Element]]]) -> tuple[list[Element], list[str]]:
    """The only one of the first kind that the file has, and the names of the kinds left over."""
    present = [kind for kind, found in kinds.items() if any(found)]
    if not present:
        return [], []
    chosen, *rivals = filter(None, kinds[present[0]])
    if rivals:
        raise MissionError(f"it holds {len(rivals) + 1} {present[0]}: save the one to follow alone")
    return chosen, [f"separate {kind}" for kind in present[1:]]
