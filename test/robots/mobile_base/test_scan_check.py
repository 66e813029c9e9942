"""The doctor's verdict on single scans of a real LiDAR."""

import numpy as np
import pytest
from recordings import intel, intel_map
from support import room

from pomdp_planner_ros import Scan, load_map
from pomdp_planner_ros.robots.mobile_base.localisation.scan_check import judge_scan

CUPBOARD = room(1.6, 1.6, walls=[(0, 0, 1.6, 1.6)], gaps=[(0.3, 0.3, 1.3, 1.3)])


def judged(shift=(0, 0, 0), change=lambda ranges: ranges, grid=None, **problem):
    logged, truth = (part[500] for part in intel())
    geometry = (logged.angle_min, logged.angle_increment, logged.range_min, logged.range_max)
    scan = Scan(change(logged.ranges), *geometry, logged.mount)
    pose = None if shift is None else tuple(truth + shift)
    return judge_scan(scan, grid or load_map(intel_map()), pose, problem)


@pytest.mark.parametrize(
    "options, status, words",
    [
        ({}, "ok", "where TF has the robot"),
        ({"shift": None}, "ok", "TF gives no pose"),
        ({"shift": (1.0, 0.7, 0.0)}, "fault", "right initial pose"),
        ({"shift": (0.0, 0.0, np.pi / 2)}, "fault", "the laser's yaw"),
        ({"change": np.flip}, "fault", "mirrored"),
        ({"grid": CUPBOARD}, "fault", "no place fits"),
        ({"grid": CUPBOARD, "shift": None}, "fault", "No place fits"),
        ({"lidar_range": 0.1}, "note", "too few"),
        ({"footprint": [1, 2]}, "fault", "problem.footprint"),
    ],
)
def test_a_scan_is_judged_with_the_cause_of_any_misfit(options, status, words):
    finding = judged(**options)
    assert finding.status == status and words in f"{finding.message} {finding.remedy}", finding
