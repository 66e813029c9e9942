"""The particle filter over poses, from odometry and 2D LiDAR."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ....belief.particle_filter import UNEVEN
from ....core.arrays import Floats
from ....core.particles import Particles, systematic_indices
from ....core.rng import Rng
from ....geometry.poses import Pose, wrap_angle
from ....jit.kernel import kernel, precompile
from ..planning.drive import YAW, X, Y
from ..settings import NavigationSettings
from .pose_search import compile_search, search_poses
from .scan_fit import ScanFit, Verdict

_STAGES = 12  # a scan too sharp for the particles is applied in at most this many parts
_LEAST_DOUBT = (0.4, 0.4, 0.25)  # shares of odometry's noise that matched scans still leave
_FOUND_SPREAD = 0.05  # m
_FORMER = -6.0  # log odds of the belief that a search has bettered, should the scan have misled
_RULED_OUT = 25.0  # log odds against a hypothesis at which it is dropped
_EVIDENCE_NOISE = 1.5  # log odds that one scan may give a hypothesis by luck of its particles
_ONE_PLACE = 0.1  # m and rad between the means of hypotheses that are merged
_UNSEEN_WALL = 40.0  # log odds against a hypothesis for which every beam should have hit a wall
_UNSEEN_WALL_EACH = 4.0  # the same for a particle, whose scans are far from independent
_SURE, _VAGUE = 0.045, 0.2  # m of deviation
_TURN_SHIFT = 2.0  # m that a turn of one radian counts for
_LABELS = itertools.count(1)


class Recovery(NamedTuple):
    spread: float
    yaw_spread: float
    least_fit: float
    furthest: float = math.inf  # m


@dataclass(frozen=True)
class _Hypothesis:
    label: int
    poses: Particles
    log_weight: float = 0.0
    verdict: Verdict = Verdict()  # of the last scan, under its likeliest pose  # noqa: RUF009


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
        self.verdict = Verdict()  # of the last scan, under the best hypothesis
        self._odometry_noise = settings.odometry_noise
        self._particles = settings.particles
        self._rng = rng
        self._adopt([_Hypothesis(next(_LABELS), Particles(poses)) for poses in starts])

    def move(self, motion: Pose, doubt: Sequence[float]) -> None:
        """Apply a step, given in the base's frame before it, with shares of odometry's noise."""
        moved, noise = [], self._odometry_noise * np.clip(doubt, _LEAST_DOUBT, (1.0, 0.5, 1.0))
        for hypothesis in self._hypotheses:
            poses = hypothesis.poses.states.copy()
            _move_all(poses, *motion, noise, self._rng)
            moved.append(replace(hypothesis, poses=Particles(poses, hypothesis.poses.weights)))
        self._adopt(moved)

    def observe(self, returns: Floats) -> None:
        """Clutter is skipped, so where the map explains nothing the belief stays with odometry."""
        updated = [self._absorb(one, returns) for one in self._hypotheses]
        self.verdict = _best_verdict(updated)
        self._adopt(_merged(self._reweighed(updated)))

    def recover(self, returns: Floats, recovery: Recovery) -> bool:
        """Take up a pose round the belief that fits well enough, if there is one."""
        updated = self._hypotheses
        # So wide a draw has too few particles near the peak to find its top at once.
        for jitter in (recovery[:2], (_FOUND_SPREAD, _FOUND_SPREAD)):
            widened = [replace(one, poses=self._resampled(one.poses, *jitter)) for one in updated]
            updated = [self._absorb(one, returns) for one in widened]
            if _best_verdict(updated).fit < recovery.least_fit:
                return False
        # Stages of jitter can carry a belief much further, to a place that merely looks alike.
        for was, one in zip(self._hypotheses, updated, strict=True):
            step = one.poses.mean() - was.poses.mean()
            shift = max(math.hypot(step[X], step[Y]), _TURN_SHIFT * abs(step[YAW]))
            if one.verdict.fit >= recovery.least_fit and shift > recovery.furthest:
                return False
        self.verdict = _best_verdict(updated)
        self._adopt(_merged(self._reweighed(updated)))
        return True

    def observe_gaps(self, clear: Floats, share: float) -> None:
        """Weigh by beams that hit nothing as far as these points, and stand for a `share` of all.

        Glass and black walls give no return either, so this leaves a sharp belief's pose alone.
        """
        weighed, hypotheses = [], self._hypotheses
        for one in hypotheses:
            if _moments(one.poses)[1][:2].max() > _VAGUE:
                walls = self.scan_fit.walls_missed(one.poses.states, clear)
                weights = one.poses.weights * np.exp(-_UNSEEN_WALL_EACH * share * walls)
                one = replace(one, poses=Particles(one.poses.states, weights))
                if one.poses.effective_size < UNEVEN * len(one.poses):
                    one = replace(one, poses=self._resampled(one.poses, 0.0, 0.0))
            elif len(hypotheses) == 1:
                return
            fewest = self.scan_fit.walls_missed(one.poses.thinned(8), clear).min()
            weighed.append(replace(one, log_weight=-_UNSEEN_WALL * share * fewest))
        self._adopt(self._reweighed(weighed))

    def likeliest(self) -> tuple[int, Pose]:
        """The label and the mean of the best hypothesis."""
        best = max(self._hypotheses, key=lambda one: one.log_weight)
        x, y, yaw = (best.poses.weights @ best.poses.states).tolist()
        return best.label, (x, y, yaw)

    def spread(self) -> float:
        """The largest deviation in position within any one hypothesis."""
        return max(float(_moments(one.poses)[1][:2].max()) for one in self._hypotheses)

    def search(self, returns: Floats, least_fit: float, only_all: bool = False) -> bool | None:
        """Take up places anywhere on the map that explain a scan, if the best fits this well.

        Gives whether all that are plausible were taken up, or None if none was, as with `only_all`
        when there are too many.
        """
        found = search_poses(self.scan_fit, returns)
        verdict = self.scan_fit.verdict(found.poses[0], returns) if len(found.poses) else Verdict()
        if verdict.fit < least_fit or (only_all and not found.is_complete):
            return None
        former = sorted(self._hypotheses, key=lambda one: -one.log_weight)[:4]
        count = share_of_particles(self._particles, len(found.poses) + len(former))
        places = [replace(one, log_weight=one.log_weight + _FORMER) for one in former]
        for pose, log_weight in zip(found.poses, found.log_weights, strict=True):
            poses = np.tile(pose, (count, 1))
            _scatter(poses, _FOUND_SPREAD, _FOUND_SPREAD / 2, self._rng)
            places.append(_Hypothesis(next(_LABELS), Particles(poses), float(log_weight)))
        self.verdict = verdict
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
            poses = [
                np.column_stack((one.poses.states, np.full(len(one.poses), one.label)))
                for one in kept
            ]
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

    def _resampled(self, poses: Particles, jitter: float, yaw_jitter: float) -> Particles:
        count = share_of_particles(self._particles, len(self._hypotheses))
        drawn = poses.states[systematic_indices(poses.weights, count, self._rng.random())]
        _scatter(drawn, jitter, yaw_jitter, self._rng)
        return Particles(drawn)

    def _absorb(self, hypothesis: _Hypothesis, returns: Floats) -> _Hypothesis:
        """Progressive correction: resample and jitter between parts of the likelihood, so that a
        wide belief is not reduced to the few particles that happened to lie nearest a peak.

        The result's weight is the evidence of this scan alone.
        """
        poses, evidence, remaining, fit = hypothesis.poses, 0.0, 1.0, self.scan_fit
        mean, deviation = _moments(poses)
        kept = returns[~fit.are_clutter(mean, deviation, returns)]
        # The jitter of many stages would let a wall that has moved carry a sure belief off.
        is_sure = len(self._hypotheses) == 1 and deviation.max() < _SURE
        for stages_left in reversed(range(_STAGES)):
            log_likelihoods = fit.judge(poses.states, kept, fit.blur, len(returns) - len(kept))
            best = poses.states[log_likelihoods.argmax()]
            share = _bearable_share(poses, log_likelihoods, remaining) if stages_left else remaining
            remaining = 0.0 if is_sure else remaining - share
            weights = poses.weights * np.exp(share * log_likelihoods)
            poses = Particles(poses.states, weights)
            evidence += math.log(weights.sum())
            if remaining > 0 or poses.effective_size < UNEVEN * len(poses):
                jitter = min(0.4 * _moments(poses)[1][:2].max(), 0.15) if remaining > 0 else 0.0
                poses = self._resampled(poses, jitter, jitter / 2)
            if remaining == 0:
                break
        return _Hypothesis(hypothesis.label, poses, evidence, fit.verdict(best, returns))


def compile_localiser(scan_fit: ScanFit) -> None:
    """So that the first scan, which arrives in a callback, does not have to."""
    rows, rng = np.zeros((1, 1)), Rng()
    precompile(Rng.random, rng)
    precompile(_move_all, rows, 0.0, 0.0, 0.0, rows[0], rng)
    precompile(_scatter, rows, 0.0, 0.0, rng)
    precompile(ScanFit.judge, scan_fit, rows, rows, 0.0, 0)
    precompile(ScanFit.shares, scan_fit, rows[0], rows)
    precompile(ScanFit.are_clutter, scan_fit, rows[0], rows[0], rows)
    precompile(ScanFit.walls_missed, scan_fit, rows, rows)
    compile_search(scan_fit)


def share_of_particles(particles: int, hypotheses: int) -> int:
    return max(particles // hypotheses, 50)


def _moments(poses: Particles) -> tuple[Floats, Floats]:
    """The mean and the deviation, far faster than by np.average."""
    mean = poses.weights @ poses.states
    return mean, np.sqrt(poses.weights @ np.square(poses.states - mean))


def _best_verdict(hypotheses: list[_Hypothesis]) -> Verdict:
    return max((one.verdict for one in hypotheses), key=lambda verdict: verdict.fit)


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
    poses: Floats, ahead: float, left: float, turn: float, noise: Floats, rng: Rng
) -> None:
    # Variance grows in step with the motion, so the result does not depend on the update rate.
    distance = math.sqrt(ahead * ahead + left * left)
    slip, veer = math.sqrt(distance + 0.1 * abs(turn)), math.sqrt(distance + abs(turn))
    for pose in poses:
        cos, sin = math.cos(pose[YAW]), math.sin(pose[YAW])
        forward, sideways = rng.normal(ahead, noise[X] * slip), rng.normal(left, noise[Y] * slip)
        pose[X] += cos * forward - sin * sideways
        pose[Y] += sin * forward + cos * sideways
        pose[YAW] += rng.normal(turn, noise[YAW] * veer)


@kernel
def _scatter(poses: Floats, spread: float, yaw_spread: float, rng: Rng) -> None:
    for pose in poses:
        pose[X], pose[Y] = rng.normal(pose[X], spread), rng.normal(pose[Y], spread)
        pose[YAW] = rng.normal(pose[YAW], yaw_spread)
