"""Another localiser's estimate: as it states it, and as a trip takes it."""

import numpy as np

from ....core.arrays import Floats
from ....core.particles import Particles
from ....tasks.records import PoseEstimate
from ..settings import NavigationSettings

_WIDEST_TOLERANCE, _WIDEST_YAW = 0.3, 0.03  # m, and rad of deviation


def _even_scatter() -> Floats:
    """With a mean of 0 and a covariance of 1, so that following adds no noise of its own."""
    half = np.random.default_rng(0).normal(size=(100, 3))
    scatter = np.vstack((half, -half))
    return scatter @ np.linalg.inv(np.linalg.cholesky(np.cov(scatter.T, ddof=0))).T


_SCATTER = _even_scatter()


class Leader:
    def __init__(self, estimate: PoseEstimate, settings: NavigationSettings) -> None:
        variances, axes = np.linalg.eigh(estimate.covariance)
        self.poses = estimate.pose + (_SCATTER * np.sqrt(variances.clip(0))) @ axes.T
        deviations = self.poses.std(axis=0)
        self.deviation = float(deviations[:2].max())  # m
        place = min(settings.goal_tolerance, _WIDEST_TOLERANCE) / 8
        widest = place, place, min(settings.yaw_tolerance / 10, _WIDEST_YAW)
        self._shares = np.divide(widest, np.maximum(deviations, widest))

    def narrowed(self, belief: Particles) -> Particles:
        """AMCL's deviation is that of its whole cloud, and far wider than its error.

        Taken at its word, the robot could never be sure of a goal or a door.
        """
        states, middle = belief.states.copy(), belief.mean()[:3]
        states[:, :3] = middle + (states[:, :3] - middle) * self._shares
        return Particles(states, belief.weights)
