"""Grids on which every heuristic has local minima, as in Figure 2 of the POMHDP paper."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import shortest_path

from pomdp_planner_ros import Belief, Discrete, GoalModel, Outcomes

WIDTH, DEPTH, POCKETS = 25, 14, 3
_MOVES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])


class Pockets(GoalModel):
    """U-shaped walls open towards the start. Each guess knows one, and leads into the others."""

    actions = Discrete("on", "back", "left", "right")

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        walls = np.zeros((POCKETS, DEPTH * POCKETS + 2, WIDTH), bool)
        for pocket, owner in enumerate(rng.permutation(POCKETS)):
            end, depth = DEPTH * (pocket + 1) - 1, rng.integers(5, DEPTH - 2)
            low, high = rng.integers(1, 7), WIDTH - 1 - rng.integers(1, 7)
            walls[owner, end, low : high + 1] = True
            walls[owner, end - depth : end, [low, high]] = True
        self._goal = walls[0].size - WIDTH // 2 - 1
        self._ends = _ends(walls.any(axis=0))
        self._anchor, *self._guesses = (self._distances(one) for one in (walls[0] & False, *walls))

    def _distances(self, walls):
        ends = _ends(walls)
        starts = np.broadcast_to(np.arange(walls.size), ends.shape)
        graph = coo_matrix((np.ones(ends.size), (ends.ravel(), starts.ravel())))
        return shortest_path(graph.tocsr(), unweighted=True, indices=self._goal)

    def initial_belief(self):
        return Belief.of([WIDTH // 2])

    def goal_states(self, states):
        return states == self._goal

    def transitions(self, states, action):
        return Outcomes(self._ends[action, states], 0, 1.0)

    def state_heuristic(self, states):
        return self._anchor[states]

    def other_heuristics(self, belief):
        return [2 * guess[belief.states[0]] for guess in self._guesses]


def greedy_arrives(grid, queries):
    """Whether steps to the least mean of the guesses reach the goal within so many queries."""
    state = WIDTH // 2
    for _ in range(queries // len(_MOVES)):
        ends = [int(grid.transitions(state, action).next_states) for action in range(len(_MOVES))]
        moves = [Belief.of([end]) for end in ends if end != state]
        state = min(moves, key=lambda one: sum(grid.other_heuristics(one))).states[0]
        if grid.goal_states(state):
            return True
    return False


def _ends(walls):
    """[action, cell]: a move into a wall, or off the grid, stays."""
    cells = np.argwhere(np.ones_like(walls))
    moved = (cells + _MOVES[:, None]).clip(0, np.array(walls.shape) - 1)
    numbers = moved[..., 0] * WIDTH + moved[..., 1]
    return np.where(walls.ravel()[numbers], np.arange(walls.size), numbers)
