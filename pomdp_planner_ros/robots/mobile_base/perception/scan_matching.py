"""Corrects a step of odometry by fitting the scan to the surroundings that earlier scans marked."""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....geometry.poses import Pose, norm
from ....jit.kernel import kernel, precompile
from .surroundings import REACH, Surroundings
from .sweep import by_bearing

_USED, _FEWEST = 180, 10  # returns
_PATCH, _PATCH_A_METRE = 0.2, 0.03  # m round a return over which its surface's direction is found
_ROUNDED = 0.3  # weight along a surface that is no straight line: a post or a corner
_DEVIATION = 0.04  # m of one return's residual, allowing for the errors that neighbours share
_SCALES = (0.1, 0.1, 0.05, 0.03, 0.03, 0.03)  # m at which a residual counts half, for each round
_CHANCE = 0.015  # share of the information that noisy normals lend to any direction
_FIRM = 3.0  # returns' worth of information in the weakest direction
_MATCHED = 0.08  # m
_PERSON = 0.7  # m across; if that is all that is in sight, it may well move
_SPARSE = 0.035  # rad of doubt in a step
LEAST_OVERLAP = 0.3
_TURNS = 0.025 * np.array([0, *(sign * step for step in range(1, 11) for sign in (1, -1))])


class Match(NamedTuple):
    pose: Pose
    overlap: float  # share of the returns that fell on something known
    is_firm: bool  # whether the scan alone fixed every direction, as a bare corridor does not
    doubt: tuple[float, float, float] = (1.0, 1.0, 1.0)  # of the guess's is left: ahead, left, yaw


def compile_matching(surroundings: Surroundings) -> None:
    rows = np.zeros((1, 2))
    precompile(_with_normals, rows, 1)
    precompile(_normal_equations, surroundings, rows, np.zeros(3), 1.0, 1.0, 1.0)


def match_scan(
    surroundings: Surroundings, returns: Floats, guess: Pose, spread: tuple[float, float]
) -> Match:
    """`spread` is the guess's deviation in position and yaw. It holds where scans say nothing."""
    returns = by_bearing(returns[np.hypot(*returns.T) < REACH])
    if len(returns) < _FEWEST or not len(surroundings) or np.ptp(returns, axis=0).max() < _PERSON:
        return Match(guess, 1.0, False)
    patches = _with_normals(returns, min(_USED, len(returns)))
    # Yaw is scaled to metres at the returns, so that the three directions can be compared.
    lever = math.sqrt(np.square(patches[:, :2]).sum(axis=1).mean())
    scale = np.array([1, 1, lever])
    prior = (_DEVIATION / (np.array([spread[0], *spread]) * scale)) ** 2
    pose = _best_turn(surroundings, patches, np.array(guess, float), spread[1] > _SPARSE)
    # A point that few scans have seen may be on someone walking, unless scans are far apart.
    wariness = 1.0 if spread[1] > _SPARSE else 3.0
    for blur in _SCALES:
        hessian, gradient, overlap = _normal_equations(
            surroundings, patches, pose, lever, blur, wariness
        )
        strengths, axes = np.linalg.eigh(hessian)
        real = np.maximum(strengths - _CHANCE * strengths.sum(), 0)
        pull = (
            axes @ (real / (strengths + 1e-9) * (gradient @ axes)) + prior * (pose - guess) * scale
        )
        step = np.linalg.solve(axes * real @ axes.T + np.diag(prior), -pull)
        pose += step / scale
        if np.abs(step).max() < 1e-3 and blur < _SCALES[0]:
            break
    if overlap < LEAST_OVERLAP:
        return Match(guess, overlap, False)
    x, y, yaw = pose.tolist()
    is_firm = bool(real.min() > _FIRM * _steadiness(strengths, patches))
    covariance = np.linalg.inv(axes * real @ axes.T + np.diag(prior))
    own = np.array(
        [(math.cos(yaw), math.sin(yaw), 0), (-math.sin(yaw), math.cos(yaw), 0), (0, 0, 1)]
    )
    ahead, left, turn = np.sqrt((own @ covariance * own).sum(axis=1) * prior).tolist()
    return Match((x, y, yaw), overlap, is_firm, (ahead, left, turn))


def _steadiness(strengths: Floats, patches: Floats) -> float:
    return max(float(strengths.sum()) / (2 * len(patches)), 0.1)


def _best_turn(surroundings: Surroundings, patches: Floats, pose: Floats, is_vague: bool) -> Floats:
    """An error of heading soon carries returns beyond the reach of their own points."""

    def overlap(turn: float, some: Floats) -> float:
        return _normal_equations(surroundings, some, np.add(pose, (0, 0, turn)), 1.0, 1.0, 1.0)[2]

    some = patches[::3].copy()
    if is_vague or overlap(0.0, some) < 0.7:
        pose[2] += max(_TURNS, key=lambda turn: overlap(turn, some) - 0.5 * abs(turn))
    return pose


@kernel
def _with_normals(returns: Floats, count: int) -> Floats:
    """Rows of x, y, the normal of the surface there, and the weight along that surface."""
    patches = np.empty((count, 5))
    for row in range(count):
        middle = int((row + 0.5) * len(returns) / count)
        x, y = returns[middle, 0], returns[middle, 1]
        reach = _PATCH + _PATCH_A_METRE * norm(x, y)
        size, sx, sy, xx, xy, yy = 1, 0.0, 0.0, 0.0, 0.0, 0.0
        for way in (-1, 1):
            for step in range(1, len(returns) // 2):
                other = (middle + way * step) % len(returns)
                dx, dy = returns[other, 0] - x, returns[other, 1] - y
                if norm(dx, dy) > reach:
                    break
                size, sx, sy = size + 1, sx + dx, sy + dy
                xx, xy, yy = xx + dx * dx, xy + dx * dy, yy + dy * dy
        xx, xy, yy = xx - sx * sx / size, xy - sx * sy / size, yy - sy * sy / size
        gap, angle = norm((xx - yy) / 2, xy), math.atan2(2 * xy, xx - yy) / 2
        long, thin = (xx + yy) / 2 + gap, (xx + yy) / 2 - gap
        # A lone return may be a wall at a grazing angle, which says nothing along itself.
        weight = 1.0 if size > 2 else 0.0
        patches[row, 0], patches[row, 1] = x, y
        patches[row, 2], patches[row, 3] = -weight * math.sin(angle), weight * math.cos(angle)
        patches[row, 4] = 0.0 if thin < 0.1 * long and long > size * 0.06**2 else _ROUNDED
    return patches


@kernel
def _normal_equations(
    surroundings: Surroundings,
    patches: Floats,
    pose: Floats,
    lever: float,
    blur: float,
    wariness: float,
) -> tuple[Floats, Floats, float]:
    """Of a Gauss-Newton step, and the share of the returns that have a point nearby."""
    hessian, gradient, slope, matched = np.zeros((3, 3)), np.zeros(3), np.zeros(3), 0
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    for row in range(len(patches)):
        x = cos * patches[row, 0] - sin * patches[row, 1]
        y = sin * patches[row, 0] + cos * patches[row, 1]
        dx, dy, steadiness = surroundings.nearest(pose[0] + x, pose[1] + y)
        matched += steadiness > 0 and norm(dx, dy) < _MATCHED
        steadiness **= wariness
        nx = cos * patches[row, 2] - sin * patches[row, 3]
        ny = sin * patches[row, 2] + cos * patches[row, 3]
        for weight in (steadiness, steadiness * patches[row, 4]):
            residual = nx * dx + ny * dy
            weight /= 1 + (residual / blur) ** 2
            slope[0], slope[1], slope[2] = nx, ny, (ny * x - nx * y) / lever
            for one in range(3):
                gradient[one] += weight * residual * slope[one]
                for other in range(3):
                    hessian[one, other] += weight * slope[one] * slope[other]
            nx, ny = -ny, nx
    return hessian, gradient, matched / len(patches)
