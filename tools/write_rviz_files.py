"""Writes config/rviz: a saved view for each scenario. Topics are relative, for namespaces."""

from pathlib import Path

import yaml

FOLDER = Path(__file__).parents[1] / "config" / "rviz"
PLUGINS = "rviz_default_plugins/"


def topic(name, reliability="Reliable", durability="Volatile"):
    policies = {"Reliability Policy": reliability, "Durability Policy": durability}
    return {"Topic": {"Value": name, "Depth": 5, "History Policy": "Keep Last", **policies}}


def display(kind, name, *parts):
    shown = {"Class": PLUGINS + kind, "Name": name, "Enabled": True, "Value": True}
    for part in parts:
        shown |= part
    return shown


def latched(name):
    return topic(f"planner_node/{name}", durability="Transient Local")


def particles(length):
    style = {"Arrow Length": length, "Color": "204; 121; 167", "Shape": "Arrow (Flat)"}
    return display("PoseArray", "Particles", topic("planner_node/particles"), style)


RED = {"Color Transformer": "FlatColor", "Color": "200; 30; 30"}
MARKERS = display("MarkerArray", "Macro-actions, hazards and contacts", latched("markers"))
MAP = display("Map", "Map", latched("map"), {"Alpha": 0.7, "Draw Behind": True})
SCAN = display("LaserScan", "Scan", topic("scan", "Best Effort"), {"Size (m)": 0.06}, RED)
BOXES = display("PoseArray", "Boxes", topic("truck_simulator_node/boxes"), {"Shape": "Axes"})
ROUTE = display("Path", "Route", topic("plan"), {"Color": "0; 158; 115"})
ARROW = {"Color": "0; 114; 178", "Shaft Length": 0.3, "Head Length": 0.2, "Head Radius": 0.2}
ARROW |= {"Shaft Radius": 0.1, "Covariance": {"Value": False}}
ROBOT = display("PoseWithCovariance", "Robot", topic("planner_node/pose"), ARROW)
BASE = [MAP, SCAN, ROUTE, ROBOT, particles(0.15), MARKERS]
CLICKS = [
    {"Class": PLUGINS + "SetInitialPose", **topic("initialpose")},
    {"Class": PLUGINS + "SetGoal", **topic("goal_pose")},
]
# The displays, the tools, and the point that is looked at and from how far.
VIEWS = {
    "navigate": (BASE, CLICKS, (10, 6, 0), 24),
    "crowd": (BASE, CLICKS, (7.0, 4.5, 0), 16),
    "clutter": (BASE, CLICKS, (6, 4, 0), 15),
    "stairwell": (BASE, CLICKS, (8, 6.5, 0), 22),
    "docking": (BASE, CLICKS, (2.25, 1.75, 0), 6),
    "pedestrian": ([particles(0.1), MARKERS], [], (0, 0, 0), 7),
    "auv": ([MAP, particles(5), MARKERS], CLICKS, (300, 300, 0), 800),
    "arm": ([MARKERS], [], (0.3, 0, 0.5), 3),
    "insertion": ([MARKERS], [], (0.55, 0, 0.42), 0.6),
    "unload": ([BOXES, MARKERS], [], (0, 0, 2), 8),
}


def configuration(name):
    displays, tools, focus, distance = VIEWS[name]
    frame = "truck" if name == "unload" else "map"
    view = {
        "Class": PLUGINS + "Orbit",
        "Name": "Current View",
        "Distance": distance,
        "Focal Point": dict(zip("XYZ", focus, strict=True)),
        "Pitch": 1.3 if focus[2] == 0 else 0.5,
        "Yaw": 4.712,
    }
    return {
        "Panels": [{"Class": "rviz_common/Displays", "Name": "Displays"}],
        "Visualization Manager": {
            "Class": "",
            "Name": "root",
            "Global Options": {"Fixed Frame": frame, "Background Color": "225; 228; 232"},
            "Displays": displays,
            "Tools": [{"Class": PLUGINS + "MoveCamera"}, *tools],
            "Views": {"Current": view},
        },
        "Window Geometry": {"Width": 1280, "Height": 800, "X": 0, "Y": 0},
    }


if __name__ == "__main__":
    for scenario in VIEWS:
        text = yaml.safe_dump(configuration(scenario), sort_keys=False)
        (FOLDER / f"{scenario}.rviz").write_text(f"# Written by tools/write_rviz_files.py\n{text}")
