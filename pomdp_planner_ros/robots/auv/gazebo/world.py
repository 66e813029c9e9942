"""The files of the Gazebo world, and copies of it with another sea."""

import math
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

DATA = Path(__file__).with_name("data")
WORLD, BRIDGE, PARAMETERS = DATA / "strait.sdf", DATA / "bridge.yaml", DATA / "parameters.yaml"
MAP, LANES = DATA / "strait.yaml", DATA / "strait-lanes.yaml"


def write_world(path: Path, current: Sequence[float], compass: float) -> None:
    """`current` is east and north in m/s, and `compass` a bias in degrees."""
    if len(current) != 2 or not all(map(math.isfinite, current)):
        raise ValueError(f"current must be 2 finite numbers, not {list(current)}")
    if not math.isfinite(compass):
        raise ValueError(f"compass must be a finite number, not {compass}")
    world = ElementTree.parse(WORLD)
    world.findall(".//default_current")[0].text = f"{current[0]} {current[1]} 0"
    world.findall(".//sensor[@name='imu']/pose")[0].text = f"0 0 0 0 0 {compass}"
    world.write(path)
