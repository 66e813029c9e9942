"""The particle filter over poses, from odometry and 2D LiDAR."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...belief.particle_filter import UNEVEN, BeliefUpdate
from ...core.arrays import Floats
from ...core.kernel import kernel, precompile
from ...core.particles import Particles, systematic_indices
from ...core.rng import Rng
from ...geometry.distance_field import DistanceField
from ...geometry.poses import Pose
from .drive import YAW, X, Y
from .settings import NavigationSettings
from .site import Site

_BEAMS = 60  # returns used from a scan
_INDEPENDENT_BEAMS = 20.0  # what they are worth, since errors of the map affect neighbours alike
_STRAY = 0.05  # likelihood of a return that the map does not explain, against 1 for a perfect one
_LEAST_FIT = 0.5  # the best particle must explain this share of the returns, or the belief is lost
_STAGES = 12  # a scan too sharp for the particles is applied in at most this many parts
_RECOVERY_SPREADS = (0.3, 1.0)  # m and rad round the lost belief in which to look for a better one
_RECOVERED_FIT = 0.8
_RULED_OUT = 25.0  # log odds against a hypothesis at which it is dropped


@dataclass(frozen=True)
class _Hypothesis:
    poses: Particles
    log_weight: float = 0.0
    fit: float = 1.0  # the greatest share of the last scan that one of its poses explained
    resampled: bool = False


class Localiser:
    """Weighs a pose by how near the scan's end points fall to the surfaces on the map.

    Each start hypothesis resamples among its own particles. Otherwise, where two places look
    alike, chance alone would sooner or later wipe one of them out.
    """

    def __init__(
        self, site: Site, settings: NavigationSettings, starts: Sequence[Floats], rng: Rng
    ) -> None:
        """`starts` holds rows of poses for each hypothesis."""
        self._field = site.field
        self._odometry_noise = settings.odometry_noise
        self._blur = math.hypot(2 * settings.lidar_noise, site.field.spacing)
        self._particles = settings.particles
        self._rng = rng
        self._adopt([_Hypothesis(Particles(poses)) for poses in starts])

    def move(self, motion: Pose) -> None:
        """Apply a step of odometry, given in the base's frame before it."""
        moved = []
        for hypothesis in self._hypotheses:
            poses = hypothesis.poses.states.copy()
            _move_all(poses, *motion, self._odometry_noise, self._rng)
            moved.append(replace(hypothesis, poses=Particles(poses, hypothesis.poses.weights)))
        self._adopt(moved)

    def observe(self, returns: Floats) -> BeliefUpdate:
        """Apply a scan: rows of x, y in the base's frame."""
        if len(returns) > _BEAMS:
            returns = returns[np.linspace(0, len(returns) - 1, _BEAMS).astype(int)]
        for spread in (0.0, *_RECOVERY_SPREADS):
            updated = [
                self._absorb(self._widened(one, spread), returns) for one in self._hypotheses
            ]
            if max(one.fit for one in updated) >= (_RECOVERED_FIT if spread else _LEAST_FIT):
                self._adopt(updated)
                resampled = any(one.resampled for one in updated)
                return BeliefUpdate(self.belief.effective_size, resampled, spread > 0, spread > 0)
        return BeliefUpdate(self.belief.effective_size, collapsed=True)

    def _adopt(self, hypotheses: list[_Hypothesis]) -> None:
        best = max(one.log_weight for one in hypotheses)
        self._hypotheses = [one for one in hypotheses if one.log_weight > best - _RULED_OUT]
        weights = [one.poses.weights * math.exp(one.log_weight - best) for one in self._hypotheses]
        poses = [one.poses.states for one in self._hypotheses]
        self.belief = Particles(np.concatenate(poses), np.concatenate(weights))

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
        wide belief is not reduced to the few particles that happened to lie nearest a peak."""
        poses, log_weight, remaining, resampled = (
            hypothesis.poses,
            hypothesis.log_weight,
            1.0,
            False,
        )
        for stages_left in reversed(range(_STAGES)):
            log_likelihoods, fit = _weigh(self._field, poses.states, returns, self._blur)
            share = _bearable_share(poses, log_likelihoods, remaining) if stages_left else remaining
            remaining -= share
            weights = poses.weights * np.exp(share * log_likelihoods)
            poses, log_weight = (
                Particles(poses.states, weights),
                log_weight + math.log(weights.sum()),
            )
            if remaining > 0 or poses.effective_size < UNEVEN * len(poses):
                jitter = min(0.4 * poses.deviation()[:2].max(), 0.15) if remaining > 0 else 0.0
                poses, resampled = self._resampled(poses, jitter), True
            if remaining == 0:
                break
        return _Hypothesis(poses, log_weight, fit, resampled)


def compile_localiser(site: Site) -> None:
    """So that the first scan, which arrives in a callback, does not have to."""
    rows, rng = np.zeros((1, 1)), Rng()
    precompile(Rng.random, rng)
    precompile(_move_all, rows, 0.0, 0.0, 0.0, 0.0, rng)
    precompile(_scatter, rows, 0.0, 0.0, rng)
    precompile(_weigh, site.field, rows, rows, 0.0)


def share_of_particles(particles: int, hypotheses: int) -> int:
    return max(particles // hypotheses, 50)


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


@kernel
def _weigh(
    field: DistanceField, poses: Floats, returns: Floats, blur: float
) -> tuple[Floats, float]:
    """Each pose's log-likelihood, and the greatest share of the returns that a pose explains."""
    log_likelihoods, best_fit = np.empty(len(poses)), 0
    exponent = min(1.0, _INDEPENDENT_BEAMS / len(returns))
    for index in range(len(poses)):
        x, y, yaw = poses[index, X], poses[index, Y], poses[index, YAW]
        cos, sin = math.cos(yaw), math.sin(yaw)
        # The base's own place counts too: it cannot be inside a wall.
        likelihood, explained = 1.0 if field.clearance(x, y) > 0 else _STRAY**10, 0
        for beam in range(len(returns)):
            ahead, left = returns[beam, 0], returns[beam, 1]
            miss = (
                field.clearance(x + cos * ahead - sin * left, y + sin * ahead + cos * left) / blur
            )
            # Student's t with heavy tails: cheaper than a Gaussian, and it pulls from further away.
            closeness = 1.0 / (1.0 + miss * miss / 4)
            likelihood *= _STRAY + closeness * closeness
            explained += abs(miss) < 3.0
        log_likelihoods[index] = exponent * math.log(likelihood)
        best_fit = max(best_fit, explained)
    return log_likelihoods, best_fit / len(returns)
