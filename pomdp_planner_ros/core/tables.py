"""A finite POMDP, written out as sparse tables."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from .arrays import Floats, Mask


@dataclass(frozen=True, eq=False)
class Tables:
    """Row `action * len(states) + state` of a matrix is a distribution that sums to 1."""

    states: tuple[str, ...]
    actions: tuple[str, ...]
    observations: tuple[str, ...]
    discount: float
    start: Floats  # (states,)
    transitions: csr_matrix  # over next states
    emissions: csr_matrix  # over observations; the row's state is the one arrived in
    rewards: Floats  # (actions, states), expected over next states and observations

    def absorbing(self) -> Mask:
        """The states that no action leaves."""
        matrix, count = self.transitions, len(self.states)
        stays = matrix.indices[matrix.indptr[:-1]] == np.arange(matrix.shape[0]) % count
        return np.all((stays & (np.diff(matrix.indptr) == 1)).reshape(-1, count), axis=0)
