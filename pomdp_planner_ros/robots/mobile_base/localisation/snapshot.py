"""The belief as the filter last published it, carried on to the latest odometry."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....core.arrays import Floats
from ....core.particles import Particles
from ....geometry.poses import Pose, between, wrap_angle
from ..planning.drive import CLOCK, HYPOTHESIS, RECKONED, STATE_SIZE, YAW, X, Y

_LEAST_RIVAL, _MOST_RIVALS = 0.002, 8  # a share of the belief, and hypotheses


@dataclass(frozen=True, eq=False)
class Filtered:
    poses: Particles  # rows of x, y, yaw and the hypothesis's label
    reckoned: Pose  # that they belong to

    def at(self, reckoned: Pose, seconds: float) -> Particles:
        """States of the navigation model, at rest."""
        states, (ahead, left, turn) = self._states.copy(), between(self.reckoned, reckoned)
        cos, sin = self._headings
        states[:, X] += cos * ahead - sin * left
        states[:, Y] += sin * ahead + cos * left
        states[:, YAW] += turn
        states[:, RECKONED:CLOCK], states[:, CLOCK] = reckoned, seconds
        return Particles(states, self.poses.weights)

    @cached_property
    def _states(self) -> Floats:
        poses, states = self.poses, np.zeros((len(self.poses), STATE_SIZE))
        states[:, :2], states[:, YAW] = poses.states[:, :2], _unwrapped(poses.states[:, YAW])
        states[:, HYPOTHESIS] = _rival_labels(poses)
        return states

    @cached_property
    def _headings(self) -> tuple[Floats, Floats]:
        return np.cos(self._states[:, YAW]), np.sin(self._states[:, YAW])


def _rival_labels(poses: Particles) -> Floats:
    """Each particle's, or 0 if its hypothesis is unlikely or has no likely rival."""
    if not np.ptp(poses.states[:, 3]):
        return np.zeros(len(poses))
    labels, which = np.unique(poses.states[:, 3], return_inverse=True)
    weights = np.bincount(which, poses.weights)
    is_rival = weights >= max(_LEAST_RIVAL, np.sort(weights)[-_MOST_RIVALS:][0])
    return (labels * is_rival * (is_rival.sum() > 1))[which]


def _unwrapped(yaws: Floats) -> Floats:
    """The same headings, cut at their widest gap so that no mode is split by the wrap-round."""
    ordered = np.sort(yaws % math.tau)
    gaps = np.diff(ordered, append=ordered[0] + math.tau)
    cut = wrap_angle(ordered[gaps.argmax()] + gaps.max() / 2 + math.pi) - math.pi
    return (yaws - cut) % math.tau + cut
