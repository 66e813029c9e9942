"""What a heuristic search hands back: a policy as a graph, and how good it is."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Policy:
    """Start at node 0, take its action, and follow the observation.

    An observation that leads to no node has reached a goal, or left what the search covered.
    """

    fingerprint: str  # of the problem
    action_names: tuple[str, ...]
    actions: tuple[int, ...]  # by node
    successors: tuple[Mapping[int, int], ...]  # by node, then observation


@dataclass(frozen=True)
class Solution:
    policy: Policy
    converged: bool
    expected_cost: float  # of the policy, worked out exactly; infinite unless it always ends
    estimated_cost: float  # the search's value of the start
    success_chance: float  # that the policy reaches a goal with no more planning
    value: float | None  # the policy's expected return, if the model has rewards
    statistics: Mapping[str, int]
    seconds: float

    @property
    def model_queries(self) -> int:
        return self.statistics["model_queries"]
