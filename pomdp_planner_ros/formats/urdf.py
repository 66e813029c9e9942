"""The links and joints of a URDF file, and the serial chain among them."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np
from scipy.spatial.transform import Rotation

from ..core.arrays import Floats
from ..core.errors import file_error, unknown_name
from ..geometry.arm.chain import Chain
from .text_files import read_text, user_path

_MAX_BYTES = 20_000_000
_MOVING = ("revolute", "continuous", "prismatic")


def read_robot(path: Path, kind: str) -> Element:
    text = read_text(path, kind, _MAX_BYTES)
    if "<!ENTITY" in text:  # a few nested ones can stand for gigabytes
        raise file_error(path, "XML entities are not accepted")
    try:
        robot = fromstring(re.sub(r"^\s*<\?xml[^>]*\?>", "", text))
    except ParseError as error:
        raise file_error(path, f"not valid XML: {error}") from None
    if robot.tag != "robot":
        raise file_error(path, f"not {kind}: it must hold one <robot>")
    if any("xacro}" in element.tag for element in robot.iter()):
        raise file_error(path, "it holds xacro macros: expand them first")
    return robot


def numbers_in(element: Element | None, key: str, count: int, default: str | None = None) -> Floats:
    """Raises ValueError."""
    text = default if element is None else element.get(key, default)
    with contextlib.suppress(ValueError):
        numbers = np.array((text or "").split(), dtype=float)
        if len(numbers) == count and np.isfinite(numbers).all():
            return numbers
    raise ValueError(f"'{key}' must be {count} finite number{'s' * (count > 1)}, not {text!r}")


def origin_of(element: Element) -> Floats:
    origin, transform = element.find("origin"), np.eye(4)
    transform[:3, :3] = Rotation.from_euler(
        "xyz", numbers_in(origin, "rpy", 3, "0 0 0")
    ).as_matrix()
    transform[:3, 3] = numbers_in(origin, "xyz", 3, "0 0 0")
    return transform


class Urdf:
    """The chain runs from the root to `tip_link`, or else to where the joints end or branch.

    Joints off the chain, such as fingers, are held at 0, or at their nearest limit.
    """

    def __init__(self, path: str | os.PathLike[str], tip_link: str | None = None) -> None:
        self.path = user_path(path)
        robot = read_robot(self.path, "a URDF")
        self.links = {link.get("name", ""): link for link in robot.findall("link")}
        self.parents: dict[str, str] = {}
        self._joints: dict[str, Element] = {}  # by child
        for joint in robot.findall("joint"):
            with self.naming("joint", joint):
                self._add(joint)
        order = self._from_root()
        if tip_link is not None and tip_link not in self.links:
            raise unknown_name("link", tip_link, self.links)
        self.mounts: dict[str, tuple[int, Floats]] = {
            order[0]: (0, np.eye(4))
        }  # each link's frame of the chain, and its pose there
        self.chain = self._chain_to(tip_link or self._natural_tip(order), order)

    @contextlib.contextmanager
    def naming(self, kind: str, element: Element) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise file_error(self.path, f"{kind} '{element.get('name')}': {error}") from None

    def _add(self, joint: Element) -> None:
        ends = [joint.find(end) for end in ("parent", "child")]
        parent, child = ("" if end is None else end.get("link", "") for end in ends)
        for link in (parent, child):
            if link not in self.links:
                raise ValueError(f"there is no link '{link}'")
        if joint.get("type") not in (*_MOVING, "fixed"):
            raise ValueError(
                f"type '{joint.get('type')}' is not one of {', '.join(_MOVING)}, fixed"
            )
        if child in self.parents or child in self._ancestry(parent):
            raise ValueError(f"it closes a loop at link '{child}'")
        self.parents[child], self._joints[child] = parent, joint

    def _ancestry(self, link: str) -> list[str]:
        """From the link itself to the root."""
        line = [link]
        while line[-1] in self.parents:
            line.append(self.parents[line[-1]])
        return line

    def _from_root(self) -> list[str]:
        roots = [link for link in self.links if link not in self.parents]
        if len(roots) != 1:
            cause = (
                f"no joint joins link '{roots[1]}' to '{roots[0]}'" if roots else "it has no link"
            )
            raise file_error(self.path, cause)
        return sorted(self.links, key=lambda link: len(self._ancestry(link)))

    def _natural_tip(self, order: list[str]) -> str:
        moving = [link for link in order[1:] if self._joints[link].get("type") != "fixed"]
        lines = [self._ancestry(link) for link in moving]
        ends = [line for line in lines if not any(line[0] in other[1:] for other in lines)]
        return next(link for link in order[::-1] if all(link in line for line in ends))

    def _chain_to(self, tip: str, order: list[str]) -> Chain:
        line, rows = self._ancestry(tip), []
        for link in order[1:]:
            joint, (frame, pose) = self._joints[link], self.mounts[self.parents[link]]
            with self.naming("joint", joint):
                pose = pose @ origin_of(joint)
                if joint.get("type") != "fixed":
                    to_axis, limits = _axis_frame(joint), _limits(joint)
                    slides = joint.get("type") == "prismatic"
                    if link not in line:
                        pose = pose @ to_axis @ _motion(slides, np.clip(0, *limits)) @ to_axis.T
                    elif joint.find("mimic") is not None:
                        raise ValueError("a mimic joint is not supported between base and tip")
                    else:
                        rows.append((joint.get("name", ""), pose @ to_axis, slides, limits))
                        frame, pose = len(rows), to_axis.T
            self.mounts[link] = frame, pose
        if not rows:
            raise file_error(self.path, f"no joint moves link '{tip}': name another tip link")
        names, offsets, sliding, ranges = zip(*rows, strict=True)
        return Chain(
            names, np.array(offsets), np.array(sliding), np.array(ranges), self.mounts[tip][1]
        )


def _axis_frame(joint: Element) -> Floats:
    """A rotation that takes z to the joint's axis."""
    axis, transform = numbers_in(joint.find("axis"), "xyz", 3, "1 0 0"), np.eye(4)
    if np.linalg.norm(axis) < 1e-9:
        raise ValueError("its axis is zero")
    z = axis / np.linalg.norm(axis)
    y = np.cross(z, np.eye(3)[np.abs(z).argmin()])
    y /= np.linalg.norm(y)
    transform[:3, :3] = np.column_stack([np.cross(y, z), y, z])
    return transform


def _limits(joint: Element) -> tuple[float, float]:
    if joint.get("type") == "continuous":
        return -np.inf, np.inf
    if (limit := joint.find("limit")) is None:
        raise ValueError("it has no <limit>")
    low, high = (float(numbers_in(limit, key, 1, "0")[0]) for key in ("lower", "upper"))
    if low > high:
        raise ValueError("its lower limit is above its upper")
    return low, high


def _motion(slides: bool, amount: float) -> Floats:
    transform = np.eye(4)
    if slides:
        transform[2, 3] = amount
    else:
        transform[:3, :3] = Rotation.from_euler("z", amount).as_matrix()
    return transform
