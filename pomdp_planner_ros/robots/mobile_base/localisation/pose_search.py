"""Searches a whole map for the poses that explain one scan."""

import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Integers, Mask
from ....geometry.distance_field import DistanceField
from ....jit.kernel import kernel, precompile
from ..perception.sweep import thinned_returns
from .scan_fit import ScanFit

_PROBE_SPACING = 0.25  # m, unless that would give too many probes
_MOST_PROBES = 100_000
_HEADINGS = 72
_COARSE_BEAMS = 24
_CLIMBS = 1000  # probes from which the fit is maximised
_ROUNDS = 3  # of steps along each axis, at each length of step
_CROSSING_COST = 20.0  # log odds against a pose from which every beam would cross a wall
_PLAUSIBLE = 12.0  # log odds against the best pose within which another is kept
_ROUGHLY = 0.7  # share of the best coarse score that a true pose is sure to reach
_SAME_PLACE = np.array([0.4, 0.4, 0.3])
MOST_PLACES = 24


@dataclass(frozen=True, eq=False)
class Found:
    """The best first."""

    poses: Floats
    log_weights: Floats
    is_complete: bool  # False if more places than these are plausible


def _probes(fit: ScanFit) -> tuple[Integers, Integers, float]:
    """Their rows and columns, and the metres between them."""
    spacing, is_open = fit.outline.spacing, fit.floor.distances >= 0.1
    stride = round(max(_PROBE_SPACING / spacing, (is_open.sum() / _MOST_PROBES) ** 0.5))
    rows, columns = (stride * nodes for nodes in np.nonzero(is_open[::stride, ::stride]))
    return rows, columns, stride * spacing


def rough_poses(fit: ScanFit, returns: Floats, nodes: Mask) -> Floats:
    """Every probe among these nodes, with every heading that fits at all as well as the best."""
    surfaces, (rows, columns, blur) = fit.outline, _probes(fit)
    scores = _coarse_scores(surfaces, rows, columns, thinned_returns(returns, _COARSE_BEAMS), blur)
    is_possible = (scores >= _ROUGHLY * scores.max(initial=0)) & nodes[rows, columns, None]
    probes, headings = np.nonzero(is_possible)
    places = surfaces.to_map(columns[probes], rows[probes])  # type: ignore[arg-type]
    return np.column_stack((*places, surfaces.yaw + headings * math.tau / _HEADINGS))


def search_poses(fit: ScanFit, returns: Floats) -> Found:
    surfaces, (rows, columns, blur) = fit.outline, _probes(fit)
    if not len(rows):
        return Found(np.zeros((0, 3)), np.zeros(0), True)
    scores = _coarse_scores(surfaces, rows, columns, thinned_returns(returns, _COARSE_BEAMS), blur)
    # Only a probe's best headings, or one good place would use up all the climbs.
    scores[(scores < np.roll(scores, 1, 1)) | (scores < np.roll(scores, -1, 1))] = 0
    best = np.argpartition(-scores.ravel(), min(_CLIMBS, scores.size - 1))[:_CLIMBS]
    probes, headings = np.divmod(best, _HEADINGS)
    places = list(map(surfaces.to_map, columns[probes].tolist(), rows[probes].tolist()))
    poses = np.column_stack((places, surfaces.yaw + headings * math.tau / _HEADINGS))
    return _distinct(poses, _climb(fit, poses, returns, blur))


def compile_search(fit: ScanFit) -> None:
    rows, nodes = np.zeros((1, 1)), np.zeros(1, np.int64)
    precompile(_coarse_scores, fit.outline, nodes, nodes, rows, 0.0)
    precompile(_climb, fit, rows, rows, 0.0)


def _distinct(poses: Floats, log_weights: Floats) -> Found:
    left, kept = log_weights > log_weights.max() - _PLAUSIBLE, list[int]()
    while left.any() and len(kept) < MOST_PLACES:
        kept.append(int(np.where(left, log_weights, -np.inf).argmax()))
        gaps = poses - poses[kept[-1]]
        gaps[:, 2] = (gaps[:, 2] + math.pi) % math.tau - math.pi
        left &= (np.abs(gaps) > _SAME_PLACE).any(axis=1)
    return Found(poses[kept], log_weights[kept] - log_weights.max(), not left.any())


@kernel
def _coarse_scores(
    surfaces: DistanceField, rows: np.ndarray, columns: np.ndarray, returns: Floats, blur: float
) -> Floats:
    """For each probe and heading. Returns are rounded to whole nodes once for all probes."""
    distances, (height, width) = surfaces.distances, surfaces.distances.shape
    scores = np.zeros((len(rows), _HEADINGS), np.float32)
    sharpness = np.float32(1 / blur**2)
    for heading in range(_HEADINGS):
        angle = heading * math.tau / _HEADINGS
        cos, sin = math.cos(angle) / surfaces.spacing, math.sin(angle) / surfaces.spacing
        total = np.zeros(len(rows), np.float32)
        for beam in range(len(returns)):
            across = round(cos * returns[beam, 0] - sin * returns[beam, 1])
            up = round(sin * returns[beam, 0] + cos * returns[beam, 1])
            for probe in range(len(rows)):
                row, column = rows[probe] + up, columns[probe] + across
                if 0 <= row < height and 0 <= column < width:
                    total[probe] += 1 / (1 + sharpness * distances[row, column] ** 2)
        for probe in range(len(rows)):
            scores[probe, heading] = total[probe]
    return scores


@kernel
def _climb(fit: ScanFit, poses: Floats, returns: Floats, coarse_blur: float) -> Floats:
    """Move each pose to a maximum, by ever shorter steps under ever less blur."""
    best: Floats = np.zeros(len(poses))
    for scale in (0.5, 0.25, 0.1):
        blur = max(fit.blur, 1.5 * scale * coarse_blur) if scale > 0.1 else fit.blur
        best = fit.judge(poses, returns, blur, 0)
        for move in range(6 * _ROUNDS):
            axis = move // 2 % 3
            step = scale * coarse_blur * (1 if move % 2 else -1) * (0.3 if axis == 2 else 1.0)
            for index in range(len(poses)):
                poses[index, axis] += step
            tried = fit.judge(poses, returns, blur, 0)
            for index in range(len(poses)):
                if tried[index] > best[index]:
                    best[index] = tried[index]
                else:
                    poses[index, axis] -= step
    for index in range(len(poses)):
        best[index] -= _CROSSING_COST * fit.objections(poses[index], returns)
    return best
