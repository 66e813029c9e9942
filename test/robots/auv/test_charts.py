import math

import numpy as np
import pytest
from charts import DATUM, GAP_WAYPOINTS, chart_settings, make_task, save_map
from hypothesis import given
from hypothesis import strategies as st
from support import named_error

from pomdp_planner_ros import PlannerError
from pomdp_planner_ros.geometry.geodesy import Datum
from pomdp_planner_ros.geometry.grid import OccupancyGrid
from pomdp_planner_ros.robots.auv.planning.chart import Chart
from pomdp_planner_ros.robots.auv.planning.legs import join
from pomdp_planner_ros.robots.auv.planning.route import NOWHERE, Route
from pomdp_planner_ros.robots.auv.waypoints import read_waypoints


def route_points(settings):
    voyage = make_task("auv-coast", settings).model.voyage
    return voyage.chart.centres[voyage.route.cells]


def open_water(side=30):
    return Chart(OccupancyGrid(np.zeros((side, side), np.int8), 1.0), None, None)


def test_degrees_have_their_lengths_on_the_ellipsoid():
    assert Datum(0, 0).to_map(0, 1) == pytest.approx((111_319.49, 0), abs=0.01)  # 2 pi a / 360
    assert Datum(0, 0).to_map(1, 0) == pytest.approx((0, 110_574.39), abs=0.01)
    assert Datum(0, 179.999).to_map(0, -179.999) == pytest.approx((222.64, 0), abs=0.01)


@given(st.floats(-89, 89), st.floats(-180, 180), st.floats(-5e4, 5e4), st.floats(-5e4, 5e4))
def test_metres_survive_the_way_through_degrees(latitude, longitude, x, y):
    datum = Datum(latitude, longitude)
    assert datum.to_map(*datum.to_degrees(x, y)) == pytest.approx((x, y), abs=1e-3)


def test_waypoints_in_metres_degrees_or_a_file_give_one_route(tmp_path):
    settings = chart_settings(tmp_path)
    expected = route_points(settings)
    assert expected[[0, 4, -1]].ravel().tolist() == GAP_WAYPOINTS and len(expected) == 12
    degrees = [Datum(*DATUM).to_degrees(*point) for point in np.reshape(GAP_WAYPOINTS, (-1, 2))]
    file = tmp_path / "way.csv"
    file.write_text("name,Lon,Lat\n" + "".join(f"w,{lon},{lat}\n" for lat, lon in degrees))
    for other in ({"geo_waypoints": degrees}, {"waypoint_file": file}):
        assert np.array_equal(route_points(settings | {"waypoints": None} | other), expected)


def test_a_turned_and_shifted_chart_has_the_same_route_and_risk(tmp_path):
    plain = make_task("auv-coast", chart_settings(tmp_path)).model
    turned = [(500 - y, x - 70) for x, y in np.reshape(GAP_WAYPOINTS, (-1, 2))]
    settings = chart_settings(tmp_path, waypoints=turned, origin=(500, -70, math.pi / 2))
    model = make_task("auv-coast", settings).model
    assert np.array_equal(model.voyage.route.cells, plain.voyage.route.cells)
    assert np.array_equal(model.voyage.chart.lanes, plain.voyage.chart.lanes)
    assert model.schedule.risks == pytest.approx(plain.schedule.risks)


@pytest.mark.parametrize(("resolution", "lanes"), [(1.0, 1), (15.0, 4), (70.0, 25)])
def test_one_pixel_of_a_mask_marks_every_cell_that_it_touches(resolution, lanes):
    water = OccupancyGrid(np.zeros((9, 9), np.int8), 20.0)
    mask = OccupancyGrid(np.full((1, 1), 100, np.int8), resolution, (35.0, 35.0, 0.0))
    assert Chart(water, mask, None).lanes.sum() == lanes


def test_a_fine_map_is_coarsened_without_losing_a_rock():
    cells = np.zeros((400, 1000), np.int8)
    cells[205, 333], cells[15, 15] = 100, -1
    chart = Chart(OccupancyGrid(cells, 0.5), None, None)
    assert chart.cell == 5 and (~chart.blocked).sum() == 40 * 100 - 2
    assert chart.blocked[chart.cell_at(166.7, 102.7)] and chart.blocked[chart.cell_at(-1e300, 50)]


@given(st.integers(0, 10**6), st.booleans())
def test_routes_keep_to_open_water_and_are_rejoined_from_anywhere_near(seed, diagonals):
    rng = np.random.default_rng(seed)
    chart = Chart(
        OccupancyGrid((rng.random((12, 12)) < 0.2).astype(np.int8) * 100, 1.0), None, None
    )
    water = np.flatnonzero(~chart.blocked).tolist()
    stops = rng.choice(water, 3).tolist()
    try:
        cells = join(chart, stops, diagonals)
    except PlannerError as error:
        assert error.code.name == "GOAL_UNREACHABLE"
        return
    assert (cells[0], cells[-1]) == (stops[0], stops[-1]) and stops[1] in cells
    route = Route(chart, cells)
    for cell in rng.choice(water, 10).tolist():
        target = route.rejoin(int(rng.integers(len(cells))), cell)
        for _ in range(200 * (target != NOWHERE)):
            before = chart.centres[cell]
            target, cell = route.follow(target, cell)
            step = np.abs(chart.centres[cell] - before)
            assert step.max() <= 1 and (diagonals or step.sum() <= 1)
            corners = [
                before,
                (before[0], chart.centres[cell, 1]),
                (chart.centres[cell, 0], before[1]),
            ]
            assert not any(chart.blocked[chart.cell_at(*corner)] for corner in corners)
        assert target == NOWHERE or (target, cell) == (route.last, cells[-1])


def test_a_route_that_retraces_itself_is_not_cut_short():
    chart = open_water()
    there, back = chart.cell_at(9.5, 5.5), chart.cell_at(5.5, 5.5)
    route = Route(chart, join(chart, [back, there, back], False))
    beside = chart.cell_at(7.5, 6.5)
    assert (route.rejoin(2, beside), route.rejoin(6, beside)) == (2, 6)
    assert route.rejoin(2, chart.cell_at(7.5, 25.5)) == NOWHERE


@pytest.mark.parametrize(
    ("changes", "name", "words"),
    [
        ({"waypoints": [10, 30, 10, 70, 90, 170]}, "GOAL_IN_OBSTACLE", "waypoint 2"),
        ({"waypoints": [10, 30, 900, 30]}, "GOAL_OFF_MAP", "(900, 30)"),
        ({"waypoints": [10, 30, 90, 130]}, "INVALID_GOAL", "shipping lane"),
        ({"waypoints": [10, 30]}, "INVALID_SETTING", "another cell"),
        ({"waypoints": None}, "INVALID_SETTING", "problem.waypoints"),
        ({"waypoints": [10, 30, 90]}, "INVALID_SETTING", "pairs"),
        ({"geo_waypoints": [48, -4]}, "INVALID_SETTING", "both"),
        ({"waypoints": None, "geo_waypoints": [48, -4], "datum": None}, "INVALID_SETTING", "datum"),
        ({"datum": [120, 48]}, "INVALID_SETTING", "latitude"),
        ({"cell": 30}, "INVALID_SETTING", "multiple"),
        ({"cell": 40, "waypoints": [10, 10, 10, 150]}, "INVALID_GOAL", "lane"),
        ({"lanes": "nowhere.yaml"}, "INVALID_FILE", "nowhere.yaml"),
    ],
)
def test_a_bad_chart_or_route_is_named(tmp_path, changes, name, words):
    with named_error(name, words):
        make_task("auv-coast", chart_settings(tmp_path) | changes)


def test_a_closed_way_and_a_misplaced_mask_are_named(tmp_path):
    with named_error("GOAL_UNREACHABLE", "(10, 10)"):
        make_task("auv-coast", chart_settings(tmp_path, "... ### ...", [10, 10, 10, 50]))
    elsewhere = save_map(tmp_path / "far.yaml", np.ones((3, 3)), origin=(5000, 0, 0))
    with named_error("INVALID_SETTING", "problem.lanes"):
        make_task("auv-coast", chart_settings(tmp_path) | {"lanes": elsewhere})


@pytest.mark.parametrize(
    "content",
    [
        b"x,y\n1.5,-2\n3,4",
        b'\xef\xbb\xbf# a note\r\n"Y", "X"\r\n\r\n"-2", 15e-1\r\n4,3,\r\n,,\r\n',
        "sep=;\nname;x;y\nPénfret;1,5;-2\n;3;4\n".encode("cp1252"),
        'x,y,name\n1.5,\N{MINUS SIGN}2,"north\npier"\n3,4,'.encode(),
        "x\ty\r\n1.5\t-2\r\n3\t4\r\n".encode("utf-16"),
    ],
)
def test_waypoint_files_as_people_save_them(tmp_path, content):
    (tmp_path / "é way.csv").write_bytes(content)
    read = read_waypoints(tmp_path / "é way.csv")
    assert read.points.tolist() == [[1.5, -2], [3, 4]] and not read.in_degrees


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "first line"),
        ("1,2\n3,4", "first line"),
        ("x,y,lat,lon\n1,2,3,4", "first line"),
        ("x,y\n", "no waypoint"),
        ("x,y\n1,2\n3", "line 3: y"),
        ("x,y\n1,5,2,5", "line 2: more fields"),
        ('x,y,name\n1,2,"a\n3,4,b', "never closed"),
        ("x,y\nnan,2", "line 2: x"),
        ("lat,lon\n120,48", "line 2"),
    ],
)
def test_a_bad_waypoint_file_is_named_with_its_line(tmp_path, content, words):
    (tmp_path / "way.csv").write_text(content)
    with named_error("INVALID_FILE", "way.csv", words):
        read_waypoints(tmp_path / "way.csv")
