"""The particle filter over poses, from odometry and 2D LiDAR."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....belief.particle_filter import UNEVEN, BeliefUpdate
from ....core.arrays import Floats
from ....core.particles import Particles, systematic_indices
from ....core.rng import Rng
from ....geometry.poses import Pose, wrap_angle
from ....jit.kernel import kernel, precompile
from ..planning.drive import YAW, X, Y
from ..settings import NavigationSettings
from .pose_search import compile_search, search_poses
from .scan_fit import ScanFit

LEAST_FIT = 0.5  # the best particle must explain this share of the returns, or the belief is lost
TELLING_RETURNS = 20  # fewer that fit nothing may be someone's legs, and are no cause for doubt
_STAGES = 12  # a scan too sharp for the particles is applied in at most this many parts
_RECOVERY_SPREADS = (0.3, 1.0)  # m and rad round the lost belief in which to look for a better one
_RECOVERED_FIT = 0.8
_FOUND_FIT, _FOUND_GAIN = 0.7, 0.2  # that a place elsewhere needs, and needs beyond the belief's
_FOUND_SPREAD = 0.05  # m
_FORMER = -6.0  # log odds of the belief that a search has bettered, should the scan have misled
_RULED_OUT = 25.0  # log odds against a hypothesis at which it is dropped
_EVIDENCE_NOISE = 1.5  # log odds that one scan may give a hypothesis by luck of its particles
_ONE_PLACE = 0.1  # m and rad between the means of hypotheses that are merged
_UNSEEN_WALL = 40.0  # log odds against a hypothesis for which every beam should have hit a wall
_UNSEEN_WALL_EACH = 4.0  # the same for a particle, whose scans are far from independent
_VAGUE = 0.2  # m of deviation
_LABELS = itertools.count(1)


@dataclass(frozen=True)
class _Hypothesis:
    label: int
    poses: Particles
    log_weight: float = 0.0
    fit: float = 1.0  # of the last scan, under its likeliest pose
    resampled: bool = False


class Localiser:
    """Each hypothesis, a start or a place that a search found, resamples among its own particles.

    Otherwise, where two places look alike, chance alone would sooner or later wipe one of them out.
    Returns are rows of x, y in the base's frame.
    """

    def __init__(
        self, scan_fit: ScanFit, settings: NavigationSettings, starts: Sequence[Floats], rng: Rng
    ) -> None:
        """`starts` holds rows of poses for each hypothesis. With none, only `search` can begin."""
        self.scan_fit = scan_fit
        self.belief: Particles | None = None  # rows of x, y, yaw and the hypothesis's label
        self.fit = 0.0  # of the last scan, under the best hypothesis
        self._odometry_noise = settings.odometry_noise
        self._particles = settings.particles
        self._rng = rng
        self._adopt([_Hypothesis(next(_LABELS), Particles(poses)) for poses in starts])

    def move(self, motion: Pose) -> None:
        """Apply a step of odometry, given in the base's frame before it."""
        moved = []
        for hypothesis in self._hypotheses:
            poses = hypothesis.poses.states.copy()
            _move_all(poses, *motion, self._odometry_noise, self._rng)
            moved.append(replace(hypothesis, poses=Particles(poses, hypothesis.poses.weights)))
        self._adopt(moved)

    def observe(self, returns: Floats) -> BeliefUpdate:
        """A scan that nothing near the belief explains leaves it as it was."""
        assert self.belief is not None
        spreads = _RECOVERY_SPREADS if len(returns) >= TELLING_RETURNS else ()
        for spread in (0.0, *spreads):
            updated = [
                self._absorb(self._widened(one, spread), returns) for one in self._hypotheses
            ]
            fit = max(one.fit for one in updated)
            if not spread:
                self.fit = fit
            if fit >= (_RECOVERED_FIT if spread else LEAST_FIT):
                self.fit = fit
                self._adopt(_merged(self._reweighed(updated)))
                resampled = any(one.resampled for one in updated)
                return BeliefUpdate(self.belief.effective_size, resampled, spread > 0, spread > 0)
        return BeliefUpdate(self.belief.effective_size, collapsed=bool(spreads))

    def observe_gaps(self, clear: Floats) -> None:
        """Weigh by beams that hit nothing as far as these points.

        Glass and black walls give no return either, so this leaves a sharp belief's pose alone.
        """
        weighed, hypotheses = [], self._hypotheses
        for one in hypotheses:
            if one.poses.deviation()[:2].max() > _VAGUE:
                walls = self.scan_fit.walls_missed(one.poses.states, clear)
                weights = one.poses.weights * np.exp(-_UNSEEN_WALL_EACH * walls)
                one = replace(one, poses=Particles(one.poses.states, weights))
                if one.poses.effective_size < UNEVEN * len(one.poses):
                    one = replace(one, poses=self._resampled(one.poses, 0.0))
            elif len(hypotheses) == 1:
                return
            fewest = self.scan_fit.walls_missed(one.poses.thinned(8), clear).min()
            weighed.append(replace(one, log_weight=-_UNSEEN_WALL * fewest))
        self._adopt(self._reweighed(weighed))

    def explains(self, returns: Floats) -> bool:
        """A quick look, which changes nothing."""
        assert self.belief is not None
        return self.scan_fit.weigh(self.belief.thinned(20), returns)[1] >= LEAST_FIT

    def search(self, returns: Floats) -> bool | None:
        """Take up places anywhere on the map that explain a scan much better than the belief does.

        None if there are none. Otherwise, whether all that are plausible were taken up.
        """
        found = search_poses(self.scan_fit, returns)
        fit = self.scan_fit.weigh(found.poses[:1], returns)[1] if len(found.poses) else 0.0
        if fit < max(_FOUND_FIT, self.fit + _FOUND_GAIN):
            return None
        former = sorted(self._hypotheses, key=lambda one: -one.log_weight)[:4]
        count = share_of_particles(self._particles, len(found.poses) + len(former))
        places = [replace(one, log_weight=one.log_weight + _FORMER) for one in former]
        for pose, log_weight in zip(found.poses, found.log_weights, strict=True):
            poses = np.tile(pose, (count, 1))
            _scatter(poses, _FOUND_SPREAD, _FOUND_SPREAD / 2, self._rng)
            places.append(_Hypothesis(next(_LABELS), Particles(poses), float(log_weight)))
        self.fit = fit
        self._adopt(places)
        return found.is_complete

    def _adopt(self, hypotheses: list[_Hypothesis]) -> None:
        best = max((one.log_weight for one in hypotheses), default=0.0)
        self._hypotheses = kept = [
            replace(one, log_weight=one.log_weight - best)
            for one in hypotheses
            if one.log_weight > best - _RULED_OUT
        ]
        if kept:
            weights = [one.poses.weights * math.exp(one.log_weight) for one in kept]
            poses = [np.insert(one.poses.states, 3, one.label, axis=1) for one in kept]
            self.belief = Particles(np.concatenate(poses), np.concatenate(weights))

    def _reweighed(self, updated: list[_Hypothesis]) -> list[_Hypothesis]:
        """Small differences are ignored, or over many scans they would decide between twins."""
        best = max(one.log_weight for one in updated)
        return [
            replace(
                one, log_weight=was.log_weight + min(one.log_weight - best + _EVIDENCE_NOISE, 0)
            )
            for was, one in zip(self._hypotheses, updated, strict=True)
        ]

    def _widened(self, hypothesis: _Hypothesis, spread: float) -> _Hypothesis:
        if spread == 0:
            return hypothesis
        return replace(hypothesis, poses=self._resampled(hypothesis.poses, spread))

    def _resampled(self, poses: Particles, jitter: float) -> Particles:
        count = share_of_particles(self._particles, len(self._hypotheses))
        drawn = poses.states[systematic_indices(poses.weights, count, self._rng.random())]
        _scatter(drawn, jitter, jitter / 2, self._rng)
        return Particles(drawn)

    def _absorb(self, hypothesis: _Hypothesis, returns: Floats) -> _Hypothesis:
        """Progressive correction: resample and jitter between parts of the likelihood, so that a
        wide belief is not reduced to the few particles that happened to lie nearest a peak.

        The result's weight is the evidence of this scan alone.
        """
        poses, evidence, remaining, resampled = hypothesis.poses, 0.0, 1.0, False
        for stages_left in reversed(range(_STAGES)):
            log_likelihoods, fit = self.scan_fit.weigh(poses.states, returns)
            share = _bearable_share(poses, log_likelihoods, remaining) if stages_left else remaining
            remaining -= share
            weights = poses.weights * np.exp(share * log_likelihoods)
            poses = Particles(poses.states, weights)
            evidence += math.log(weights.sum())
            if remaining > 0 or poses.effective_size < UNEVEN * len(poses):
                jitter = min(0.4 * poses.deviation()[:2].max(), 0.15) if remaining > 0 else 0.0
                poses, resampled = self._resampled(poses, jitter), True
            if remaining == 0:
                break
        return _Hypothesis(hypothesis.label, poses, evidence, fit, resampled)


def compile_localiser(scan_fit: ScanFit) -> None:
    """So that the first scan, which arrives in a callback, does not have to."""
    rows, rng = np.zeros((1, 1)), Rng()
    precompile(Rng.random, rng)
    precompile(_move_all, rows, 0.0, 0.0, 0.0, 0.0, rng)
    precompile(_scatter, rows, 0.0, 0.0, rng)
    precompile(ScanFit.weigh, scan_fit, rows, rows)
    precompile(ScanFit.walls_missed, scan_fit, rows, rows)
    compile_search(scan_fit)


def share_of_particles(particles: int, hypotheses: int) -> int:
    return max(particles // hypotheses, 50)


def _merged(hypotheses: list[_Hypothesis]) -> list[_Hypothesis]:
    """Of those that have come to the same place, the likeliest stands for all."""
    if len(hypotheses) == 1:
        return hypotheses
    kept: list[tuple[Floats, _Hypothesis]] = []
    for one in sorted(hypotheses, key=lambda one: -one.log_weight):
        mean = one.poses.mean()
        for index, (other, twin) in enumerate(kept):
            gap = max(math.dist(mean[:2], other[:2]), abs(wrap_angle(mean[YAW] - other[YAW])))
            if gap < _ONE_PLACE:
                together = float(np.logaddexp(twin.log_weight, one.log_weight))
                kept[index] = other, replace(twin, log_weight=together)
                break
        else:
            kept.append((mean, one))
    return [one for _, one in kept]


def _bearable_share(poses: Particles, log_likelihoods: Floats, share: float) -> float:
    """The exponent, up to `share`, with which the likelihood leaves a fifth of the particles."""
    while True:
        weights = poses.weights * np.exp(share * log_likelihoods)
        if weights.sum() ** 2 >= 0.2 * len(weights) * np.square(weights).sum():
            return share
        share /= 2


@kernel
def _move_all(
    poses: Floats, ahead: float, left: float, turn: float, noise: float, rng: Rng
) -> None:
    # Variance grows in step with the motion, so the result does not depend on the update rate.
    distance = math.sqrt(ahead * ahead + left * left)
    slip = noise * math.sqrt(distance + 0.1 * abs(turn))
    veer = noise * math.sqrt(distance + abs(turn))
    for pose in poses:
        cos, sin = math.cos(pose[YAW]), math.sin(pose[YAW])
        forward, sideways = rng.normal(ahead, slip), rng.normal(left, slip / 2)
        pose[X] += cos * forward - sin * sideways
        pose[Y] += sin * forward + cos * sideways
        pose[YAW] += rng.normal(turn, veer)


@kernel
def _scatter(poses: Floats, spread: float, yaw_spread: float, rng: Rng) -> None:
    for pose in poses:
        pose[X], pose[Y] = rng.normal(pose[X], spread), rng.normal(pose[Y], spread)
        pose[YAW] = rng.normal(pose[YAW], yaw_spread)
