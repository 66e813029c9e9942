"""Readings of the navigation model's states and beliefs."""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....core.particles import Particles
from ....geometry.poses import Pose, compose, inverse, wrap_angle
from .drive import HYPOTHESIS, RECKONED, STATE_SIZE, YAW, X, Y

RESOLUTION = (0.3, 0.3, 0.5, *[math.inf] * (STATE_SIZE - 3))


class Hypothesis(NamedTuple):
    label: int  # which its states carry
    weight: float
    pose: Pose


def likeliest_state(belief: Particles) -> Floats:
    state = belief.heaviest_mode(np.array(RESOLUTION)).mean()
    state[HYPOTHESIS] = 0
    return state


def pose_of(state: Floats) -> Pose:
    return float(state[X]), float(state[Y]), wrap_angle(state[YAW])


def reckoned_frame(pose: Pose, belief: Particles) -> Pose:
    """Where dead reckoning's origin lies on the map, if the base is at `pose`."""
    return compose(pose, inverse(pose_of(belief.states[0, RECKONED:])))


def hypotheses_of(belief: Particles) -> list[Hypothesis]:
    found, labels = [], belief.states[:, HYPOTHESIS]
    for label in np.unique(labels[labels != 0]):
        own = labels == label
        mean = Particles(belief.states[own], belief.weights[own]).mean()
        found.append(Hypothesis(int(label), float(belief.weights[own].sum()), pose_of(mean)))
    return found
