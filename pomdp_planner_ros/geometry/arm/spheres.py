"""An arm's links as spheres, and the trees of spheres in which they are checked."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Integers
from ...jit.kernel import kernel
from .chain import Chain
from .solid import Solid

_BRANCHES = 6  # the most spheres under one of a tree

Pair = tuple[int, int]  # of links


class Link(NamedTuple):
    name: str
    frame: int  # of the chain
    spheres: Floats  # rows of x, y, z and radius, in that frame
    solid: Solid | None = None  # what the spheres cover; None where they are its shape


class Survey(NamedTuple):
    """Of drawn poses, in an empty room."""

    free: float  # the share of them
    touching: Mapping[Pair, float]  # the share for each checked pair that ever does


@dataclass(frozen=True, eq=False)
class Arm:
    chain: Chain
    links: tuple[Link, ...]
    pairs: tuple[Pair, ...]  # that must not touch
    exempt: Mapping[Pair, str] = field(default_factory=dict)  # why others that move apart may
    survey: Survey | None = None  # as it was loaded

    def placed(self, angles: Floats) -> list[Floats]:
        """Each link's spheres in the base's frame."""
        frames = self.chain.frames(angles)
        return [moved(frames[link.frame], link.spheres) for link in self.links]

    def carrying(self, spheres: Floats) -> "Arm":
        """With a last link of spheres given in the tip's frame. It may touch the hand and wrist."""
        last, count = self.chain.tip_frame, len(self.links)
        added = [(n, count) for n, link in enumerate(self.links) if not 0 <= last - link.frame <= 1]
        load = Link("the carried object", last, moved(self.chain.tip, spheres))
        return dataclasses.replace(self, links=(*self.links, load), pairs=(*self.pairs, *added))


def moved(transform: Floats, rows: Floats) -> Floats:
    """Of points, or of spheres."""
    return np.column_stack([rows[:, :3] @ transform[:3, :3].T + transform[:3, 3], rows[:, 3:]])


def sphere_trees(links: Sequence[Link]) -> tuple[Floats, Integers]:
    """Spheres, of which the first hold the links; and the first and end of those under each."""
    groups, children = [link.spheres for link in links], []
    is_leaf = [False] * len(links)
    for index, group in enumerate(groups):  # which grows
        parts = [] if is_leaf[index] else _split(group)
        children.append((len(groups), len(groups) + len(parts)))
        groups += parts
        is_leaf += [len(group) <= _BRANCHES] * len(parts)
    return np.array([_bounding_sphere(np.ascontiguousarray(one)) for one in groups]), np.array(
        children
    )


def _split(spheres: Floats) -> list[Floats]:
    if len(spheres) <= _BRANCHES:
        return list(spheres[:, None])
    parts = [spheres]
    while len(parts) < _BRANCHES and len(largest := max(parts, key=len)) > _BRANCHES:
        ranked = largest[largest[:, np.ptp(largest[:, :3], axis=0).argmax()].argsort()]
        parts = [one for one in parts if one is not largest] + np.array_split(ranked, 2)
    return parts


@kernel
def _bounding_sphere(spheres: Floats) -> tuple[float, float, float, float]:
    """Nearly the least, by Badoiu and Clarkson's steps towards the furthest point."""
    x, y, z = spheres[0, 0], spheres[0, 1], spheres[0, 2]
    best = (x, y, z, math.inf)
    for step in range(2, 200):
        furthest, radius, away = 0, -1.0, 0.0
        for one in range(len(spheres)):
            distance = math.sqrt(
                (spheres[one, 0] - x) ** 2 + (spheres[one, 1] - y) ** 2 + (spheres[one, 2] - z) ** 2
            )
            if distance + spheres[one, 3] > radius:
                furthest, radius, away = one, distance + spheres[one, 3], distance
        if radius < best[3]:
            best = (x, y, z, radius)
        if away < 1e-9:
            break
        share = radius / away / step
        x += (spheres[furthest, 0] - x) * share
        y += (spheres[furthest, 1] - y) * share
        z += (spheres[furthest, 2] - z) * share
    return best
