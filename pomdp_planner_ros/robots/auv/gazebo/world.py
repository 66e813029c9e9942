"""The files of the Gazebo world, and copies of it with another sea."""

import math
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

DATA = Path(__file__).with_name("data")
WORLD, BRIDGE, PARAMETERS = DATA / "strait.sdf", DATA / "bridge.yaml", DATA / "parameters.yaml"
MAP, LANES = DATA / "strait.yaml", DATA / "strait-lanes.yaml"


def write_world(path: Path, current: Sequence[float], compass: Sequence[float]) -> None:
    """`current` is east and north in m/s, and `compass` a bias in degrees."""
    world = ElementTree.parse(WORLD)
    for name, numbers, count, place, form in (
        ("current", current, 2, ".//default_current", "{} {} 0"),
        ("compass", compass, 1, ".//sensor[@name='imu']/pose", "0 0 0 0 0 {}"),
    ):
        if len(numbers) != count or not all(map(math.isfinite, numbers)):
            wanted = "one finite number" if count == 1 else f"{count} finite numbers"
            raise ValueError(f"{name} must be {wanted}, not {list(numbers)}")
        world.findall(place)[0].text = form.format(*numbers)
    world.write(path)
