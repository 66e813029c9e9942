"""Finds what could be a person in a scan: something about as wide as one, or a pair of legs."""

import math

import numpy as np

from ....core.arrays import Floats, Integers
from ....geometry.poses import norm
from ....jit.kernel import kernel

# The columns of a body. ERROR is the deviation of its centre. FACE is a return in its middle.
X, Y, RADIUS, ERROR, FACE_X, FACE_Y, RETURNS, LEGS = range(8)
NOBODY = -1
PERSON_RADIUS = 0.2  # m
_FURTHEST, _WIDEST = 10.0, 1.0  # m
_GAP = 0.1  # m between two returns of one surface, beyond what the beams' spacing explains
_ONE_BODY, _NOTCH = 0.5, 0.07  # m across, and m deep between two who walk side by side
_LEG, _LEG_RADIUS, _STRIDE = 0.22, 0.06, 0.75  # m: the widest, the usual, and between two
_WHOLE, _PARTLY_HIDDEN, _ON_LEGS, _GLIMPSED = 0.025, 0.05, 0.05, 0.14  # m of error


@kernel
def find_bodies(rays: Floats, spacing: float, owners: Integers) -> Floats:
    """`rays` are returns as x, y from the LiDAR, by bearing, and `spacing` rad lie between beams.

    Gives rows in the same frame. `owners` is filled with the row of each return, or NOBODY.
    """
    ranges = np.sqrt(rays[:, 0] ** 2 + rays[:, 1] ** 2)
    pieces = _pieces(rays, ranges, spacing)
    bodies, is_thin, count = np.zeros((len(pieces), LEGS + 1)), np.zeros(len(pieces), np.bool_), 0
    owners[:] = NOBODY
    for piece in range(len(pieces)):
        first, last = pieces[piece, 0], pieces[piece, 1]
        if ranges[first] < _FURTHEST and _apart(rays, first, last) < _WIDEST:
            is_thin[count] = _measure(rays, ranges, first, last, spacing, bodies[count])
            owners[first : last + 1] = count
            count += 1
    _pair_legs(bodies[:count], is_thin, owners)
    return bodies[:count]


@kernel
def seam_of(rays: Floats) -> int:
    """Where a list of returns round a full turn can begin, so that it cuts no body in two."""
    seam, widest = 0, 0.0
    for index in range(len(rays)):
        behind = 0.1 * min(norm(rays[index, 0], rays[index, 1]), _FURTHEST)
        width = _apart(rays, index - 1, index) + behind
        if width > widest:
            seam, widest = index, width
    return seam


@kernel
def _apart(rays: Floats, one: int, other: int) -> float:
    return norm(rays[one, 0] - rays[other, 0], rays[one, 1] - rays[other, 1])


@kernel
def _pieces(rays: Floats, ranges: Floats, spacing: float) -> Integers:
    """The first and last return of each stretch of surface."""
    pieces, count, first = np.empty((len(rays), 2), np.int64), 0, 0
    for last in range(len(rays)):
        gap = _GAP + 2.2 * spacing * ranges[last]
        if last + 1 == len(rays) or _apart(rays, last, last + 1) > gap:
            pieces[count, 0], pieces[count, 1] = first, last
            count, first = count + 1, last + 1
    piece = 0
    while piece < count:
        notch = _notch(rays, ranges, pieces[piece, 0], pieces[piece, 1])
        if notch == NOBODY:
            piece += 1
        else:
            pieces[count, 0], pieces[count, 1] = notch + 1, pieces[piece, 1]
            pieces[piece, 1], count = notch, count + 1
    return pieces[:count]


@kernel
def _notch(rays: Floats, ranges: Floats, first: int, last: int) -> int:
    """The return after which a piece is to be cut: the one furthest behind those on both sides."""
    if _apart(rays, first, last) < _ONE_BODY:
        return NOBODY
    notch, deepest = NOBODY, _NOTCH
    for index in range(first + 1, last):
        if ranges[index] >= max(ranges[index - 1], ranges[index + 1]):
            depth = math.inf
            for way in (-1, 1):
                other, nearest = index + way, ranges[index]
                while first <= other <= last and _apart(rays, index, other) < _ONE_BODY:
                    other, nearest = other + way, min(nearest, ranges[other])
                depth = min(depth, ranges[index] - nearest)
            if depth > deepest:
                is_left_nearer = _apart(rays, index, index - 1) < _apart(rays, index, index + 1)
                notch, deepest = index if is_left_nearer else index - 1, depth
    return notch


@kernel
def _is_hidden(rays: Floats, ranges: Floats, end: int, way: int, spacing: float) -> bool:
    """Whether something nearer stands just beyond this end of a piece."""
    other = (end + way) % len(rays)
    cross = rays[end, 0] * rays[other, 1] - rays[end, 1] * rays[other, 0]
    dot = rays[end, 0] * rays[other, 0] + rays[end, 1] * rays[other, 1]
    return abs(cross) < 2.5 * spacing * dot and ranges[other] < ranges[end] - _GAP / 2


@kernel
def _measure(
    rays: Floats, ranges: Floats, first: int, last: int, spacing: float, body: Floats
) -> bool:
    """Fit a disc, from the edges that are in plain view. Returns whether little of it shows."""
    middle = (first + last) // 2
    cos, sin = rays[middle, 0] / ranges[middle], rays[middle, 1] / ranges[middle]
    half_beam = spacing * ranges[middle] / 2
    right = cos * rays[first, 1] - sin * rays[first, 0] - half_beam
    left = cos * rays[last, 1] - sin * rays[last, 0] + half_beam
    hides_right = _is_hidden(rays, ranges, first, -1, spacing)
    hides_left = _is_hidden(rays, ranges, last, 1, spacing)
    radius, aside, error = (left - right) / 2, (left + right) / 2, _WHOLE + half_beam / 3
    is_thin = 2 * radius < _LEG
    body[LEGS] = is_thin and not (hides_left or hides_right)
    if hides_left or hides_right:
        error = _GLIMPSED if hides_left == hides_right else _PARTLY_HIDDEN
        radius = max(radius, PERSON_RADIUS)
        if hides_left != hides_right:
            aside = right + radius if hides_left else left - radius
    ahead, roundest = 0.0, min(radius, PERSON_RADIUS)
    for index in range(first, last + 1):
        across = (cos * rays[index, 1] - sin * rays[index, 0] - aside) / radius
        depth = roundest * math.sqrt(max(1 - across * across, 0.0))
        ahead += (cos * rays[index, 0] + sin * rays[index, 1] + depth) / (last - first + 1)
    body[X], body[Y] = cos * ahead - sin * aside, sin * ahead + cos * aside
    body[RADIUS] = max(radius, _apart(rays, first, last) / 2)
    body[ERROR], body[RETURNS] = _GLIMPSED if is_thin else error, last - first + 1
    body[FACE_X], body[FACE_Y] = rays[middle, 0], rays[middle, 1]
    return is_thin


@kernel
def _pair_legs(bodies: Floats, is_thin: np.ndarray, owners: Integers) -> None:
    """The nearest first. One of a pair must be in plain view, and the second loses its returns."""
    thin, faces = np.flatnonzero(is_thin[: len(bodies)]), bodies[:, FACE_X : FACE_Y + 1].copy()
    for reach in (_STRIDE / 2, _STRIDE * 3 / 4, _STRIDE):
        for one in thin:
            for other in thin:
                is_free = is_thin[one] and is_thin[other] and one != other and bodies[one, LEGS]
                if is_free and _apart(faces, int(one), int(other)) < reach:
                    is_thin[one] = is_thin[other] = False
                    _join(bodies[one], bodies[other])
                    for index in range(len(owners)):
                        owners[index] = one if owners[index] == other else owners[index]


@kernel
def _join(kept: Floats, gone: Floats) -> None:
    x, y = (kept[FACE_X] + gone[FACE_X]) / 2, (kept[FACE_Y] + gone[FACE_Y]) / 2
    deeper = 1 + _LEG_RADIUS / norm(x, y)
    kept[RADIUS] = _LEG_RADIUS + norm(x - kept[FACE_X], y - kept[FACE_Y])
    kept[X], kept[Y], kept[ERROR], kept[LEGS] = deeper * x, deeper * y, _ON_LEGS, 2
    if gone[RETURNS] > kept[RETURNS]:
        kept[FACE_X], kept[FACE_Y] = gone[FACE_X], gone[FACE_Y]
    kept[RETURNS], gone[RETURNS] = max(kept[RETURNS], gone[RETURNS]), 0
