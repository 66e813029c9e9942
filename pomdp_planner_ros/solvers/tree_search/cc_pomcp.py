"""CC-POMCP (Lee, Kim, Poupart and Kim, 2018): the most reward whose expected costs keep limits.

docs/cc-pomcp.md lists where this departs from the paper, and why.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.budget import Budget
from ...core.errors import ErrorCode, PlannerError, setting_error
from ...core.model import Model, provides
from ...core.particles import Particles
from ...core.planner import CostReport, Decision
from ...core.rng import Rng
from ...core.settings import added_setting, paper_setting, setting
from ...jit.kernel import kernel, precompile
from ...sampling.survey import reward_span
from .backups import Backups
from .lagrangian import LOWER_FACTOR, UPPER_FACTOR, LagrangianWalk
from .listed_actions import ListedActions
from .mixing import best_mixture, least_excess_mixture
from .published_lagrangian import PublishedWalk
from .search import SearchPath, TreeSearch, TreeSettings
from .stores import NONE
from .threads import Columns
from .tree import Tree
from .ucb_search import exploration_setting

_SURE_ERRORS = 3.0  # standard errors by which a cost must exceed the budget to count as over it
# Times ln N: costly steps in the means that the policy itself would not take.
_EXPLORING_STEPS = 5.0
_ROUNDING = 1e-7  # of a cost's span, since a mixture spends its budget exactly
_NEGLIGIBLE_WEIGHT = 1e-3  # the discount at which the paper's horizon ends
_DEEPEST = 1000  # steps, so that a model whose runs hardly end is still searched


@dataclass(frozen=True)
class CcPomcpSettings(TreeSettings):
    paper: bool = paper_setting()
    exploration: float | None = exploration_setting()
    cost_limits: tuple[float, ...] | None = setting(
        None, "The most that each cost may be expected to sum to; unset, the model's", at_least=0
    )
    over_budget: str = setting(
        "least-risk",
        "What to do when no policy is found that keeps the limits",
        choices=("least-risk", "refuse"),
    )
    reserve: float = setting(
        0.0, "Share of each limit held back against errors of estimation", at_least=0, at_most=1
    )
    known_prices: tuple[float, ...] | None = setting(
        None, "The reward that a unit of each budget buys beyond the depth, if known", at_least=0
    )
    tie_width: float = setting(
        1.0, "Nu: how near the best an action must be to be mixed with it", at_least=0
    )
    step_size: float = setting(
        0.5,
        "First step of the prices, as a share of them, or with `paper` of the rewards' span",
        above=0,
        search=(0.05, 2),
    )
    max_price: float | None = added_setting(
        None, "Upper bound on each Lagrange multiplier; unset, from the rewards' span", above=0
    )


class CcPomcp(TreeSearch[CcPomcpSettings]):
    name = "cc-pomcp"
    settings_type = CcPomcpSettings
    needs = ("discrete actions", "costs")
    _paper_settings = MappingProxyType(
        {"leaf_values": False, "reserve": 0.0, "known_prices": None, "step_size": 2.0}
    )

    @classmethod
    def check(cls, model: Model, settings: Mapping[str, Any] | None = None) -> CcPomcpSettings:
        chosen = super().check(model, settings)
        count = len(model.cost_limits)
        for name in ("cost_limits", "known_prices"):
            numbers = getattr(chosen, name)
            if numbers is not None and len(numbers) != count:
                raise setting_error(f"solver.{name} must hold {count} numbers")
        return chosen

    @classmethod
    def _suggestions(cls, model: Model, given: Mapping[str, Any]) -> dict[str, Any]:
        """Without the costs of leaves, only a search to the horizon sees all that a run costs."""
        hints = super()._suggestions(model, given)
        published = cls._paper_settings if cls._is_paper_form(model, given) else {}
        uses_leaves = str({**published, **hints, **given}.get("leaf_values")).lower() != "false"
        if uses_leaves and provides(model, "leaf_costs"):
            return hints
        usual = cls._own_hints(model.solver_hints)
        for name in ("known_prices", "depth"):  # suggested together, they count on the leaves
            if "known_prices" in usual and hints.get(name) == usual.get(name):
                hints.pop(name, None)
        return hints if "depth" in given else {"depth": _horizon(model), **hints}

    def _set_up(self) -> None:
        sampler, chosen = self._sampler, self.settings
        limits = self.model.cost_limits if chosen.cost_limits is None else chosen.cost_limits
        span = reward_span(sampler)
        backups = Backups(self._tree, sampler.discount, False, chosen.exploration, span)
        listed = ListedActions(sampler, self._tree, self._path, backups)
        self._left = np.array(limits, dtype=float)
        self._walk = self._make_walk(listed, span)
        if chosen.max_price is not None:
            self._walk.most_multipliers[:] = chosen.max_price
        self._reserve = chosen.reserve * self._left
        self._walk.onward_prices[:] = chosen.known_prices or 0.0
        self._chances: dict[int, float] = {}  # of the root's edges, until an action is observed
        precompile(_branch, self._tree, self._path, 0, 0.0)
        precompile(Rng.choose, self.rng, np.zeros(1))
        if len(limits) > 1:
            least_excess_mixture(np.ones((1, 2)), np.ones(2))  # loads its solver before a decision

    def _make_walk(self, listed: ListedActions, span: float) -> LagrangianWalk:
        chosen = self.settings
        if not chosen.paper:
            ours = LagrangianWalk(listed, self.rng, chosen.step_size, span)
            ours.guesses_prices = chosen.known_prices is None and not self._sampler.has_leaf_costs
            return ours
        walk = PublishedWalk(listed, self.rng, chosen.step_size, span, chosen.tie_width)
        # The paper's bound, with the limit as the slack. Undiscounted, the depth is the horizon.
        discount = self._sampler.discount
        steps = 1.0 / (1.0 - discount) if discount < 1.0 else chosen.depth
        np.divide(span * steps, self._left, out=walk.most_multipliers, where=self._left > 0)
        precompile(PublishedWalk.upper_bound_edge, walk, 0, 0.0)
        precompile(PublishedWalk.is_tied, walk, 0, 0, 0.0)
        return walk

    def for_model(self, model: Model) -> "CcPomcp":
        """A user's own limits are for the whole mission, so what is left of them carries on."""
        successor = super().for_model(model)
        assert isinstance(successor, CcPomcp)
        if self.settings.cost_limits is not None:
            successor._left = self._left.copy()
            successor._reserve = successor.settings.reserve * self._left
        return successor

    def _typical_node(self) -> tuple[int, int]:
        return min(len(self.model.actions.names), 8), 0

    def plan(
        self, belief: Particles, budget: Budget, canceled: Callable[[], bool] | None = None
    ) -> Decision:
        walk = self._walk
        self._chances = {}
        decision = super().plan(belief, budget, canceled)
        edges, chances = list(self._chances), np.array(list(self._chances.values()))
        expected = chances @ walk.edge_costs[edges]
        margin = self._noise(edges, chances) + _ROUNDING * walk.cost_spans
        if walk.depth > 1:  # only exploring below the root gets into the means of its actions
            explored = _EXPLORING_STEPS * math.log(decision.simulations + 1) / decision.simulations
            margin += explored * walk.cost_spans
        kept = bool((expected <= self._left + margin).all())
        if not kept and self.settings.over_budget == "refuse":
            self._chances = {}
            least, left = _listed(expected), _listed(self._left)
            cause = f"the least costs found, {least}, exceed the {left} left"
            raise PlannerError(ErrorCode.OVER_BUDGET, cause)
        report = CostReport(expected, self._left.copy(), walk.multipliers.copy(), kept)
        return replace(decision, costs=report)

    def _simulate(self, states: Floats, cumulative_weights: Floats, count: int) -> None:
        self._walk.run(self._root, states, cumulative_weights, count)

    def _agree_with(self, lead: "CcPomcp") -> None:
        walk = self._walk
        walk.updates[0] = 0
        if self.settings.paper:
            walk.budget[:] = lead._left - lead._reserve
            start = np.array([self.rng.random() for _ in walk.budget])
        else:
            walk.budget[:] = (lead._left - lead._reserve).clip(min=0.0)
            walk.seed_share[0], start = self.rng.random(), lead._walk.multipliers
        walk.multipliers[:] = self.settings.known_prices or start

    def _root_columns(self) -> Columns:
        (means, sums), walk = super()._root_columns(), self._walk
        return [*means, walk.edge_costs, walk.step_costs], [*sums, walk.cost_errors, walk.endings]

    def _noise(self, edges: list[int], chances: Floats) -> Floats:
        """How far a mixture's estimated costs may be from the true ones."""
        variances = self._walk.cost_errors[edges] / self._tree.edge_visits[edges, None] ** 2
        return _SURE_ERRORS * np.sqrt(chances**2 @ variances)

    def _policy(self, edges: list[int]) -> tuple[Floats, int, float]:
        if isinstance(self._walk, PublishedWalk):
            chances = self._walk.root_policy(self._root, edges)
        else:
            chances = self._mixture(edges, self._walk.budget)
            if self.settings.known_prices is not None or self._walk.onward_prices.any():
                chances = self._tolerating_small_excess(edges, chances)
        self._chances = dict(zip(edges, chances, strict=True))
        value = float(chances @ self._tree.edge_value[edges])
        return chances, self.rng.choose(chances.cumsum()), value

    def _mixture(self, edges: list[int], budget: Floats) -> Floats:
        costs, chances = self._walk.edge_costs[edges], np.zeros(len(edges))
        values = self._tree.edge_value[edges] - LOWER_FACTOR * costs @ self._walk.onward_prices
        for among in (self._near_ties(edges), np.ones(len(edges), bool)):
            if (mixture := best_mixture(values[among], costs[among], budget)) is not None:
                chances[among] = mixture
                return chances
        return least_excess_mixture(costs, budget)

    def _tolerating_small_excess(self, edges: list[int], chances: Floats) -> Floats:
        """An excess within the reserve or the noise stays if removing it loses too much reward."""
        costs, budget = self._walk.edge_costs[edges], self._walk.budget
        upper_bounds = UPPER_FACTOR * self._walk.onward_prices
        greedy = np.eye(len(edges))[(self._tree.edge_value[edges] - costs @ upper_bounds).argmax()]
        if (greedy @ costs <= np.maximum(budget, chances @ costs)).all():
            return chances
        tolerated = np.maximum(self._left, chances @ costs) + self._noise(edges, greedy) / 2
        return greedy if (greedy @ costs <= tolerated).all() else self._mixture(edges, tolerated)

    def _near_ties(self, edges: list[int]) -> Mask:
        walk, visits = self._walk, self._tree.edge_visits[edges]
        lagrangians = self._tree.edge_value[edges] - walk.edge_costs[edges] @ walk.multipliers
        deviations = np.sqrt(self._tree.squared_errors[edges] / visits)
        deviations += np.sqrt(walk.cost_errors[edges] / visits[:, None]) @ walk.multipliers
        deviations += walk.multipliers @ walk.cost_spans  # the multipliers are never quite settled
        widths = self.settings.tie_width * deviations * np.sqrt(np.log(visits + 1) / visits)
        return lagrangians.max() - lagrangians <= widths + widths[lagrangians.argmax()]

    def observe(self, action: Floats, observation: Floats | None) -> None:
        """Carry the budget on, so that over all that might have happened it is kept on average.

        The branch that came about gets the costs that the plan foresaw for it, and what was spare.
        """
        walk, tree, chances = self._walk, self._tree, self._chances
        self._chances = {}
        done = [edge for edge in chances if tree.action(edge, 0)[0] == action[0]]
        if not done:  # nothing is known of this step's costs
            return
        edge, discount = done[0], self._sampler.cost_discount or 1.0
        if isinstance(walk, PublishedWalk):
            # The rule has no answer for an action that the policy would not have taken.
            chances = chances if chances[edge] else {edge: 1.0}
            self._left = walk.admissible_costs(self._left, chances, edge).clip(-1e100, 1e100)
            return
        spare = self._left - np.array(list(chances.values())) @ walk.edge_costs[list(chances)]
        ahead = share = (walk.edge_costs[edge] - walk.step_costs[edge]) / discount
        if observation is not None:
            share = self._share_of(edge, observation, ahead)
        # A shortfall is shared in proportion, since a branch that needs nothing cannot bear any.
        burden = np.divide(share, ahead, np.ones(len(ahead)), where=(spare < 0) & (ahead > 0))
        self._left = (share + burden * spare / discount).clip(0.0, 1e100)

    def _share_of(self, edge: int, observation: Floats, ahead: Floats) -> Floats:
        """A branch's own mean costs. The edge's count as one more arrival, against their noise."""
        # Runs that end at this step need nothing, which leaves more for the others.
        total = ahead / max(1.0 - self._walk.endings[edge] / self._tree.edge_visits[edge], 1e-9)
        arrivals = 1
        for member in (self, *self._helpers):
            walk, path = member._walk, member._path
            path.actions[0], path.observations[0] = self._tree.action(edge, 0), observation
            child = _branch(walk.tree, path, member._root, self._sampler.observation_radius)
            if child != NONE:
                total, arrivals = total + walk.node_costs[child], arrivals + walk.arrivals[child]
        return total / arrivals


@kernel
def _branch(tree: Tree, path: SearchPath, node: int, radius: float) -> int:
    edge = tree.find_edge(node, path.actions, 1)
    return NONE if edge == NONE else tree.nearest_child(edge, path.observations, radius)


def _horizon(model: Model) -> int:
    """The steps of a run, or fewer if the discounts leave nothing of the rest."""
    discount, steps = max(model.discount, model.cost_discount or 0.0), model.max_steps
    if 0.0 < discount < 1.0:
        steps = min(steps, int(math.log(_NEGLIGIBLE_WEIGHT) / math.log(discount)))
    return min(max(steps, 1), _DEEPEST)


def _listed(numbers: Floats) -> str:
    return " and ".join(f"{number:.3g}" for number in numbers)
