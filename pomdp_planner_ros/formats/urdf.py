"""The links and joints of a URDF file, and the serial chain among them."""

import contextlib
import logging
from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from ..core.arrays import Floats
from ..core.errors import file_error, unknown_name
from ..geometry.arm.chain import Chain
from .robot_descriptions import Source, read_description

_MOVING = ("revolute", "continuous", "prismatic")
_KINDS = f"{', '.join(_MOVING)}, fixed"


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

    Where they branch early, as for wheels or a head, it takes the branch with the most joints.
    Joints off the chain are held at 0 or at their nearest limit, unless they mimic it.
    """

    def __init__(
        self,
        source: Source,
        tip_link: str | None = None,
        xacro_arguments: Mapping[str, object] | None = None,
    ) -> None:
        robot, self.name, self.folder = read_description(source, "a URDF", xacro_arguments)
        self.robot = robot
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
        self.tip_link = tip_link or self._natural_tip(order)
        self.chain = self._chain_to(self.tip_link, order)

    def mimics(self) -> Iterator[tuple[str, str, float, float]]:
        """Of each joint that follows one of the chain: both names, the gain and the shift."""
        for link in filter(self._moves, self._joints):
            leader, gain, shift = self._leader(link)
            name, followed = (self._joints[one].get("name", "") for one in (link, leader))
            if leader != link and followed in self.chain.names:
                yield name, followed, gain, shift

    @contextlib.contextmanager
    def naming(self, kind: str, element: Element) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise file_error(self.name, f"{kind} '{element.get('name')}': {error}") from None

    def _add(self, joint: Element) -> None:
        ends = [joint.find(end) for end in ("parent", "child")]
        parent, child = ("" if end is None else end.get("link", "") for end in ends)
        for link in (parent, child):
            if link not in self.links:
                raise ValueError(f"there is no link '{link}'")
        if joint.get("type") not in (*_MOVING, "fixed", "floating", "planar"):
            raise ValueError(f"type '{joint.get('type')}' is not one of {_KINDS}")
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
        if not roots:
            raise file_error(
                self.name, "it has no link: if it holds macros, name a file that calls them"
            )
        if len(roots) > 1:
            raise file_error(self.name, f"no joint joins link '{roots[1]}' to '{roots[0]}'")
        return sorted(self.links, key=lambda link: len(self._ancestry(link)))

    def _moves(self, link: str) -> bool:
        return link in self._joints and self._joints[link].get("type") in _MOVING

    def _leader(self, link: str) -> tuple[str, float, float]:
        """The link whose joint this one's mimics, or itself; and the gain and the shift."""
        gain, shift, seen = 1.0, 0.0, {link}
        while self._moves(link) and (mimic := self._joints[link].find("mimic")) is not None:
            with self.naming("joint", self._joints[link]):
                name = mimic.get("joint")
                link = next((k for k, v in self._joints.items() if v.get("name") == name), "")
                if not link or link in seen:
                    raise ValueError(f"it mimics '{name}', which is no joint that moves by itself")
                seen.add(link)
                shift += gain * float(numbers_in(mimic, "offset", 1, "0")[0])
                gain *= float(numbers_in(mimic, "multiplier", 1, "1")[0])
        return link, gain, shift

    def _natural_tip(self, order: list[str]) -> str:
        lines = {link: self._ancestry(link) for link in order if self._moves(link)}

        def ends(links: list[str]) -> list[str]:
            return [one for one in links if not any(one in lines[other][1:] for other in links)]

        def fork(links: list[str]) -> str:
            return next(link for link in order[::-1] if all(link in lines[one] for one in links))

        # A piston or a link rod follows a joint in the middle of the arm, and is no branch.
        last = ends([link for link in lines if self._leader(link)[0] == link])
        tips = ends([k for k in lines if self._leader(k)[0] in last or set(last) & set(lines[k])])
        joints = {tip: list(filter(self._moves, lines[tip][::-1])) for tip in tips}
        # A wheel or a head leaves the arm nearer to its base than to its end. A finger does not.
        while len(tips) > 1:
            shared = sum(map(self._moves, self._ancestry(fork(tips))))
            if (most := max(len(joints[tip]) for tip in tips)) <= 2 * shared:
                break
            starts = {joints[tip][shared] for tip in tips if len(joints[tip]) == most}
            arms = [[tip for tip in tips if joints[tip][shared] == start] for start in starts]
            if len(arms) > 1:
                named = " or ".join(sorted(f"'{fork(arm)}'" for arm in arms))
                advice = f"it has {len(arms)} limbs: name a tip link, such as {named}"
                if not shared:
                    raise file_error(self.name, advice)
                logging.getLogger(__name__).warning("%s: %s", self.name, advice)
                break
            (tips,) = arms
        return fork(tips)

    def _chain_to(self, tip: str, order: list[str]) -> Chain:
        line = self._ancestry(tip)[::-1]
        moving = [link for link in line if self._moves(link) and self._moves(self._leader(link)[0])]
        if not moving:
            raise file_error(self.name, f"no joint moves link '{tip}': name another tip link")
        leaders = list(dict.fromkeys(self._leader(link)[0] for link in moving))
        rows = []
        for link in line[1:] + [link for link in order if link not in line]:
            joint, (frame, pose) = self._joints[link], self.mounts[self.parents[link]]
            with self.naming("joint", joint):
                pose = pose @ origin_of(joint)
                if self._moves(link):
                    to_axis, slides = _axis_frame(joint), joint.get("type") == "prismatic"
                    leader, gain, shift = self._leader(link)
                    if leader in leaders:
                        offset = pose @ to_axis @ _motion(slides, shift)
                        rows.append((offset, slides, frame, leaders.index(leader), gain))
                        frame, pose = len(rows), to_axis.T
                    else:
                        rest = np.clip(0, *self._range(leader)[:2]) if self._moves(leader) else 0
                        held = gain * rest + shift
                        pose = pose @ to_axis @ _motion(slides, held) @ to_axis.T
                elif joint.get("type") != "fixed" and link in line:
                    raise ValueError(f"type '{joint.get('type')}' is not one of {_KINDS}")
            self.mounts[link] = frame, pose
        ranges = np.array([self._shared_range(leader, moving) for leader in leaders])
        offsets, sliding, parents, drivers, gains = map(np.array, zip(*rows, strict=True))
        names = tuple(self._joints[leader].get("name", "") for leader in leaders)
        tip_frame, pose = self.mounts[tip]
        limits, speeds = ranges[:, :2].copy(), ranges[:, 2].copy()
        return Chain(
            names, offsets, sliding, limits, pose, speeds, parents, drivers, gains, tip_frame
        )

    def _range(self, link: str) -> tuple[float, float, float]:
        """Its joint's lower and upper limit, and top speed."""
        joint = self._joints[link]
        with self.naming("joint", joint):
            limit = joint.find("limit")
            # Exporters write a speed of 0 where none was given.
            speed = abs(float(numbers_in(limit, "velocity", 1, "0")[0])) or np.inf
            if joint.get("type") == "continuous":
                return -np.inf, np.inf, speed
            if limit is None:
                raise ValueError("it has no <limit>")
            low, high = (float(numbers_in(limit, key, 1, "0")[0]) for key in ("lower", "upper"))
            if low > high:
                raise ValueError("its lower limit is above its upper")
        return low, high, speed

    def _shared_range(self, leader: str, moving: list[str]) -> tuple[float, float, float]:
        """As `_range`, and within the limits of the joints of the chain that mimic it."""
        low, high, speed = self._range(leader)
        for link in moving:
            followed, gain, shift = self._leader(link)
            if followed == leader != link and gain:
                *ends, top = self._range(link)
                least, most = sorted((end - shift) / gain for end in ends)
                speed = min(speed, top / abs(gain))
                if max(low, least) < min(high, most):  # else they were copied without the sign
                    low, high = max(low, least), min(high, most)
        return low, high, speed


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


def _motion(slides: bool, amount: float) -> Floats:
    transform = np.eye(4)
    if slides:
        transform[2, 3] = amount
    else:
        transform[:3, :3] = Rotation.from_euler("z", amount).as_matrix()
    return transform
