"""Missions as ground stations, plotters and spreadsheets save them."""

import io
import json
import zipfile

import numpy as np
import pytest
from charts import chart_settings
from hypothesis import given
from hypothesis import strategies as st
from support import named_error, shared_case

from pomdp_planner_ros import PlannerError
from pomdp_planner_ros.robots.auv.passage import load_passage
from pomdp_planner_ros.robots.auv.settings import PassageSettings
from pomdp_planner_ros.robots.auv.waypoints import read_waypoints

HOME, A, B, C, HERE = (48.0, -4.0), (48.1, -4.6), (48.2, -4.5), (48.3, -4.4), (0, 0)


def item(command, position=HERE, frame=3, first=0, altitude=0):
    params = [first, 0, 0, None, *position, altitude]
    return {"type": "SimpleItem", "command": command, "frame": frame, "params": params}


def plan(*items, home=HOME, **more):
    mission = {"plannedHomePosition": [*home, 0], "items": items}
    return json.dumps({"fileType": "Plan", "mission": mission, **more}, indent=4)


def wpl(*items, home=HOME):
    rows = [
        [index, 0, one["frame"], one["command"], *one["params"], 1]
        for index, one in enumerate([item(16, home, 0), *items])
    ]
    return "QGC WPL 110\n" + "".join("\t".join(map(str, row)) + "\n" for row in rows).replace(
        "None", "nan"
    )


def pattern(kind, *items):
    transects = {"TransectStyleComplexItem": {"Items": items}} if items else {}
    return {"type": "ComplexItem", "complexItemType": kind, **transects}


def gpx(*parts, version="1/1"):
    root = f'<gpx xmlns="http://www.topografix.com/GPX/{version}">'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{root}\n{"".join(parts)}\n</gpx>\n'


def points(tag, *positions):
    return "".join(f'<{tag} lat="{lat}" lon="{lon}"/>' for lat, lon in positions)


def kml(*shapes):
    marks = "\n".join(f"<Placemark>{shape}</Placemark>" for shape in shapes)
    spaces = 'xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2"'
    return f"<kml {spaces}><Document><Folder>{marks}</Folder></Document></kml>"


def shape(tag, *positions):
    tuples = "\n\t".join(f"{lon}, {lat},0" for lat, lon in positions)
    return f"<{tag}><coordinates>{tuples}</coordinates></{tag}>"


def track(*positions):
    coords = "".join(f"<gx:coord>{lon} {lat} 0</gx:coord>" for lat, lon in positions)
    return f"<gx:Track>{coords}</gx:Track>"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as archive:
        for name, text in members.items():
            archive.writestr(zipfile.ZipInfo(name), text, method)
    return data.getvalue()


ROUTE, LINE = f"<rte>{points('rtept', A, B)}</rte>", shape("LineString", A, B)
SEGMENTS = "".join(f"<trkseg>{points('trkpt', one)}</trkseg>" for one in (A, B))
TEXTS = {
    "plan": plan(item(16, A), item(16, B)),
    "wpl": wpl(item(16, A), item(16, B)),
    "gpx": gpx(ROUTE),
    "kml": kml(LINE),
    "csv": "lat,lon\n48.1,-4.6\n48.2,-4.5\n",
}
KMZ = zipped({"files/other.kml": kml(shape("Point", C)), "doc.kml": kml(LINE)})


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    file = tmp_path_factory.mktemp("missions") / "MISSION.TXT"

    def saved_and_read(content):
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_waypoints(file)

    return saved_and_read


def assert_route(waypoints, *positions, in_degrees=True):
    assert waypoints.points == pytest.approx(np.array(positions), abs=1e-9)
    assert waypoints.in_degrees == in_degrees


@pytest.mark.parametrize("name", ["two.waypoints", "two.plan", "two.gpx", "two.kml", "units.csv"])
def test_every_format_of_one_mission_gives_the_same_passage(name):
    case = shared_case("auv-mission-formats")
    found, expected = (
        load_passage(PassageSettings(case / "sea.yaml", waypoint_file=case / one, datum=A), "")
        for one in (name, "good.csv")
    )
    assert len(found.waypoints) == 2 and np.array_equal(found.waypoints, expected.waypoints)


def test_degrees_under_x_and_y_are_refused_before_any_episode(cli):
    case = shared_case("auv-xy-in-degrees")
    given = f"map={case}/sea.yaml", "datum=[48.1,4.6]", f"waypoint_file={case}/gis.csv"
    status, report, _ = cli("evaluate", "auv", *(f"--set=problem.{one}" for one in given))
    assert (status, report["error"]) == (2, "INVALID_FILE")
    assert "gis.csv: x and y look like degrees" in report["message"]


@pytest.mark.parametrize("resolution", [20.0, 0.05])
@pytest.mark.parametrize(
    "numbers",
    [[151.2, -33.8, 151.21, -33.81], [-33.8, 151.2, -33.81, 151.21], [19.999, 5, 20.001, 5]],
)
def test_degrees_as_metres_are_refused_in_either_order(tmp_path, numbers, resolution):
    settings = chart_settings(tmp_path, waypoints=numbers, resolution=resolution)
    with named_error("INVALID_SETTING", "problem.waypoints look like degrees", "geo_waypoints"):
        load_passage(PassageSettings(**settings), "")


@pytest.mark.parametrize(
    "numbers, resolution",
    [
        ([0.11, 0.12, 0.31, 0.12], 0.05),
        ([4.602, 48.101], 20.0),
        ([10, 10, 10, 10], 20.0),
        ([15, 10, 25, 10], 20.0),
        ([100.1, 100.1, 100.2, 100.2], 20.0),
    ],
)
def test_small_missions_in_metres_are_not_refused(tmp_path, numbers, resolution):
    settings = chart_settings(tmp_path, waypoints=numbers, resolution=resolution)
    assert load_passage(PassageSettings(**settings), "").waypoints.ravel().tolist() == numbers


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_neither_the_name_nor_the_editor_matters(read, kind, encoding, newline):
    assert_route(read(f"\n{TEXTS[kind]}\n".replace("\n", newline).encode(encoding)), A, B)


@pytest.mark.parametrize("saved", [plan, wpl])
@pytest.mark.parametrize(
    "items, route",
    [
        ([item(22), item(82, A), item(19, B), item(16, (None, None)), item(21, C)], [A, B, C]),
        ([item(22, A), item(195, C), item(178, frame=2), item(17, B), item(2001)], [A, B]),
        ([item(16, A), item(20, frame=2), item(21)], [A, HOME]),
        ([item(16, A), item(179, C), item(16, B), item(20)], [A, B, C]),
        ([item(16, (0, 5), frame=0), item(16, (5, 0), frame=10)], [(0, 5), (5, 0)]),
    ],
)
def test_mavlink_items_give_the_places_that_the_vehicle_would_go(read, saved, items, route):
    assert_route(read(saved(*items)), *route)


@pytest.mark.parametrize("saved", [plan, wpl])
@pytest.mark.parametrize(
    "items, words",
    [
        ([item(16, A), item(177, first=1)], "177 (DO_JUMP)"),
        ([item(18, A)], "NAV_LOITER_TURNS"),
        ([item(31000, A)], "command 31000"),
        ([item(16, (10, 20), frame=1)], "frame 1"),
        ([item(16, frame=1)], "frame 1"),
        ([item(16, A), item(21), item(16, B)], "NAV_LAND must end"),
        ([item(20), item(16, B)], "NAV_RETURN_TO_LAUNCH must end"),
        ([item(179, first=1), item(16, A), item(20)], "needs a home"),
        ([item(16, (481000000, -46000000), frame=6)], "no latitude and longitude"),
        ([item(16, (48.1, None))], "longitude must be"),
        ([item(178)], "no waypoint"),
    ],
)
def test_an_item_that_cannot_be_followed_is_named(read, saved, items, words):
    with named_error("INVALID_FILE", "MISSION.TXT", words):
        read(saved(*items))


@pytest.mark.parametrize(
    "content",
    [
        plan(
            pattern("survey", item(16, A), item(206, frame=2)), pattern("CorridorScan", item(16, B))
        ),
        plan(*(item(16) | {"params": [0] * 4, "coordinate": [*one, 0]} for one in (A, B))),
        plan(item(16, A), item(16, B), geoFence={"circles": [], "polygons": [], "version": 2}),
        wpl(item(16, B), home=A).replace("110", "120"),
        "# from MAVProxy\n" + TEXTS["wpl"].replace("\t", "  "),
        TEXTS["wpl"].replace(".", ","),
        TEXTS["wpl"].replace("\t", ","),
        gpx(points("wpt", C), f"<trk><trkseg>{points('trkpt', C)}</trkseg></trk>", ROUTE),
        gpx(points("wpt", C), f"<rte/><trk>{SEGMENTS}</trk>", version="1/0"),
        gpx(points("wpt", A, B)),
        kml(shape("Point", C), track(C), f"<MultiGeometry>{LINE}</MultiGeometry>"),
        kml(shape("Point", C), f"<gx:MultiTrack>{track(A)}{track(B)}</gx:MultiTrack>"),
        kml(shape("Point", A), shape("Point", B)),
        KMZ,
        "Survey 7\nLatitude,48,Longitude,-4\n\nLatitude [deg];lon_deg\n48,1;-4,6\n48,2;-4,5",
        "#,Lat (°N),Lon (°E),lat_error\n1,48.1,-4.6,3\n2,48.2,-4.5,3".encode("cp1252"),
        "easting,northing,lat,lon\n,,deg,deg\n1,2,48.1 N,4.6W\n3,4,N48.2,w 4.5",
        "lat (DMS),lon (DMS)\n48°06'00\"N,004°36.0'W\n48 12,-4:30:00",
    ],
    ids=lambda content: str(len(content)),
)
def test_the_route_is_found_among_the_rest(read, content):
    assert_route(read(content), A, B)


def test_a_sign_covers_the_minutes_of_no_degrees(read):
    assert_route(read("lat,lon\n0°30'S,-0 15"), (-0.5, -0.25))


@pytest.mark.parametrize(
    "content, point",
    [
        ("Waypoints: x, y in metres\nx (m),y [m]\n1,2", (1, 2)),
        ("Northing_km,Easting_km\n2,1", (1000, 2000)),
        ("Depths in feet\nx (ft),y (m),x_error\n100,2,9", (30.48, 2)),
        ("x (nmi),y\nnmi,yd\n1,100", (1852, 91.44)),
    ],
)
def test_lengths_become_metres(read, content, point):
    assert_route(read(content), point, in_degrees=False)


@pytest.mark.parametrize(
    "content, words",
    [
        (plan(item(16, A), pattern("StructureScan")), "item 2 (StructureScan)"),
        (plan(pattern("survey", item(16, A), item(177))), "item 1 (survey), part 2"),
        (plan(item(16, A), geoFence={"circles": [{"inclusion": False}]}), "geoFence"),
        (plan(item(16, A), item(20), home=HERE), "needs a home"),
        (plan(7), "item 1 must have params"),
        (TEXTS["plan"][:-20], "not valid JSON"),
        ('{"type": "FeatureCollection"}', "no QGroundControl plan"),
        ("QGC WPL 100\n", "QGC WPL 110 or 120"),
        (TEXTS["wpl"][:-8], "line 4: an item has 12 fields"),
        (gpx(ROUTE, ROUTE), "2 routes"),
        (gpx('<wpt lat="48"/>'), "wpt 1: longitude"),
        ("\n\n" + TEXTS["gpx"].replace("</rte>", ""), "line 6"),
        (kml(LINE, LINE), "2 lines"),
        (kml(f"<Polygon>{shape('LinearRing', A, B, C, A)}</Polygon>"), "a Polygon is no route"),
        (kml(LINE.replace(".", ",")), "point 1 must be longitude,latitude"),
        ("<osm/>", "<osm>"),
        ('<!DOCTYPE gpx [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><gpx>&b;</gpx>', "ENTITY"),
        (TEXTS["gpx"].encode("utf-16-le"), "UTF-16"),
        (KMZ[:-30], "cannot be unzipped"),
        (zipped({"xl/workbook.xml": ""}), "spreadsheet as CSV"),
        (zipped({"doc.kml": " " * 10_000_001}), "too large"),
        (zipped({"doc.kml": kml(LINE)}, zipfile.ZIP_BZIP2), "not deflated"),
        ("x,y\n" + "1,2\n" * 100_001, "100,000 waypoints"),
        ("x (furlong),y (m)\n1,2", "x cannot be read in 'furlong'"),
        ("X (deg),Y (deg)\n1,2", "degrees go under latitude and longitude"),
        ("lat (rad),lon (rad)\n1,2", "'rad'"),
        ("lat (N),lon (W)\n48,4", "longitude cannot be read in 'w'"),
        ("lat,lon\n#DIV/0!,4\n48,4", "line 2: latitude"),
        ("x,y\n1,2\n#N/A,#N/A", "line 3: x"),
        ("name,x,y\na,1,2\nb,3,4\nTotal,4,6", "line 4: 'Total' is no waypoint"),
        ("x (m),y (m)\nft,ft\n1,2", "line 2: x"),
        ("Units: feet\nx,y\n1,2", "line 1 speaks of feet"),
        ("lat_deg,lat_min,lon_deg,lon_min\n48,6,4,36", "'lat_min' holds a part"),
        ("lat,N/S,lon,E/W\n48,N,4,W", "'N/S' holds a part"),
        ("lat (dms),lon (dms)\n48.0600,4.3600", "line 2: latitude"),
        *((f"Title\nlat,lon\n{one},4", "line 3: latitude") for one in ("48W", "-48S", "48 60", "")),
    ],
    ids=lambda value: str(len(value)),
)
def test_what_is_unclear_or_damaged_is_named(read, content, words):
    with named_error("INVALID_FILE", "MISSION.TXT", words):
        read(content)


def test_what_is_not_followed_is_warned_of_once(tmp_path, caplog):
    (file := tmp_path / "dive.plan").write_text(
        plan(item(16, A, altitude=-2), item(178), item(211))
    )
    for _ in range(2):
        load_passage(PassageSettings(waypoint_file=file), "training")
    (warning,) = caplog.messages
    assert warning.endswith("but not its depths, speeds, payload commands")


@given(st.sampled_from([*map(str.encode, TEXTS.values()), KMZ]), st.data())
def test_damage_never_escapes_as_another_error(read, content, data):
    at = data.draw(st.integers(0, len(content)))
    damaged = content[:at] + data.draw(st.binary(max_size=3)) + content[at + 2 :]
    try:
        assert np.isfinite(read(damaged).points).all()
    except PlannerError as error:
        assert error.code.name == "INVALID_FILE"
