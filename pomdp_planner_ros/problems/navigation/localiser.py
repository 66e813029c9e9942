"""The particle filter over poses, from odometry and 2D LiDAR."""

import math

import numpy as np

from ...belief.particle_filter import UNEVEN, BeliefUpdate, resampled, reweighted
from ...core.arrays import Floats
from ...core.kernel import kernel
from ...core.particles import Particles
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
_STAGES = 8  # a scan too sharp for the particles is applied in at most this many parts
_RECOVERY_SPREADS = (0.3, 1.0)  # m and rad round the lost belief in which to look for a better one
_RECOVERED_FIT = 0.8


class Localiser:
    """Weighs a pose by how near the scan's end points fall to the surfaces on the map."""

    def __init__(self, site: Site, settings: NavigationSettings, poses: Floats, rng: Rng) -> None:
        self._field = site.field
        self._odometry_noise = settings.odometry_noise
        self._blur = math.hypot(2 * settings.lidar_noise, site.field.spacing)
        self._rng = rng
        self.belief = Particles(poses)

    def move(self, motion: Pose) -> None:
        """Apply a step of odometry, given in the base's frame before it."""
        poses = self.belief.states.copy()
        _move_all(poses, *motion, self._odometry_noise, self._rng)
        self.belief = Particles(poses, self.belief.weights)

    def observe(self, returns: Floats) -> BeliefUpdate:
        """Apply a scan: rows of x, y in the base's frame."""
        if len(returns) > _BEAMS:
            returns = returns[np.linspace(0, len(returns) - 1, _BEAMS).astype(int)]
        belief, update, fit = self._absorb(self.belief, returns)
        if fit >= _LEAST_FIT:
            self.belief = belief
            return update
        for spread in _RECOVERY_SPREADS:
            scattered = resampled(self.belief, self._rng)
            _scatter(scattered, spread, spread, self._rng)
            belief, update, fit = self._absorb(Particles(scattered), returns)
            if fit >= _RECOVERED_FIT:
                self.belief = belief
                return BeliefUpdate(update.effective_size, True, collapsed=True, recovered=True)
        return BeliefUpdate(self.belief.effective_size, collapsed=True)

    def _absorb(self, belief: Particles, returns: Floats) -> tuple[Particles, BeliefUpdate, float]:
        """Progressive correction: resample and jitter between parts of the likelihood, so that a
        wide belief is not reduced to the few particles that happened to lie nearest a peak."""
        remaining, was_resampled = 1.0, False
        for stage in range(_STAGES):
            log_likelihoods, fit = _weigh(self._field, belief.states, returns, self._blur)
            share = remaining
            while True:
                posterior = Particles(
                    belief.states, reweighted(belief.weights, share * log_likelihoods)
                )
                if posterior.effective_size >= 0.2 * len(belief):
                    break
                share /= 2
            remaining -= share
            belief = posterior
            if posterior.effective_size < UNEVEN * len(belief) or remaining > 0:
                poses, was_resampled = resampled(posterior, self._rng), True
                # The less of the scan the particles could bear, the further apart they lie.
                jitter = min(0.004 / math.sqrt(share), 0.1)
                if remaining > 0 and stage < _STAGES - 1:
                    _scatter(poses, jitter, jitter / 2, self._rng)
                belief = Particles(poses)
            if remaining == 0:
                break
        return belief, BeliefUpdate(posterior.effective_size, was_resampled), fit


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
