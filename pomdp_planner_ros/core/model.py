"""The sampling-model contract, which tree-search solvers and the particle filter use."""

import math
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np

from ..jit.record import Record
from .arrays import Floats
from .errors import model_error
from .particles import Particles
from .rng import Rng
from .settings import Settings
from .spaces import ActionSpace

# Where a solver asks `sample_macro_action` to head.
TO_GOAL = 0
TO_ANY_PLACE = 1  # an informative place, drawn uniformly
TO_NEAR_PLACE = 2  # an informative place, drawn with odds inverse to its distance
TO_ANYWHERE = 3  # any free place, drawn uniformly


class Model(Record):
    """A POMDP that can be sampled. Subclass it and write `initial_state` and `step`.

    States, actions and observations are float vectors. A method writes its results into the
    arrays that come last, and leaves the others alone. Methods are compiled with Numba, where
    `self` offers its numbers, arrays and other methods, as they were when planning was set up.
    """

    actions: ActionSpace
    state_size: int
    observation_size: int
    discount: float = 0.95
    compiled: bool = True  # False runs the methods as ordinary Python, under the same solvers
    max_steps: int = 100  # the length of an evaluation episode
    particles: int = 4000  # in the belief that an evaluation episode keeps
    max_macro_length: int = 1  # rows that `sample_macro_action` may fill
    observation_radius: float = 0.0  # observations this close count as the same
    # States that differ by no more than this, in each component, count as the same.
    state_resolution: float | Sequence[float] = 0.0
    # Highest less lowest reward of a step, which scales solvers' constants. None: sampled.
    reward_span: float | None = None
    cost_limits: Sequence[float] = ()  # the most that each of `costs` may be expected to sum to
    cost_discount: float | None = None  # None: as `discount`. With 1, a cost can be a true risk.
    # Settings that suit this model, by solver name. A user's own settings take precedence.
    solver_hints: Mapping[str, Mapping[str, Any]] = MappingProxyType({})
    # Likewise, the constants that a solver's paper had on this problem, for `solver.paper`.
    paper_hints: Mapping[str, Mapping[str, Any]] = MappingProxyType({})
    # If a subclass names its own, it is made with such a record, which `problem.KEY` fills.
    settings_type: ClassVar[type[Settings]] = Settings

    def initial_state(self, rng: Rng, state: Floats) -> None:
        """Draw a state from the initial belief."""
        raise NotImplementedError

    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        """Draw the next state and observation. Return the reward and whether the run ends."""
        raise NotImplementedError

    def log_likelihood(self, action: Floats, next_state: Floats, observation: Floats) -> float:
        """Optional: log P(observation | action, next_state), up to a constant; -inf if none."""
        raise NotImplementedError

    def costs(self, state: Floats, action: Floats, next_state: Floats, costs: Floats) -> None:
        """Optional: write a step's costs, each 0 or more, one for each of `cost_limits`."""
        raise NotImplementedError

    def is_legal(self, state: Floats, action: Floats) -> bool:
        """Optional: whether the action is on offer. Use only what the robot knows for certain."""
        raise NotImplementedError

    def leaf_value(self, state: Floats) -> float:
        """Optional: an estimate of the return from `state`. It replaces rollouts."""
        raise NotImplementedError

    def leaf_costs(self, state: Floats, costs: Floats) -> None:
        """Optional: write the costs of the plan whose return `leaf_value` estimates."""
        raise NotImplementedError

    def is_leaf(self, state: Floats) -> bool:
        """Optional: whether `leaf_value` holds here. Elsewhere, a rollout runs until it does."""
        raise NotImplementedError

    def rollout_action(self, state: Floats, rng: Rng, action: Floats) -> None:
        """Optional: the rollout policy. Without it, rollouts draw legal actions uniformly."""
        raise NotImplementedError

    def sample_macro_action(self, state: Floats, target: int, rng: Rng, actions: Floats) -> int:
        """Optional: the reference policy. Fill rows of `actions` and return how many, or 0."""
        raise NotImplementedError

    def action_distance(self, first: Floats, second: Floats) -> float:
        """Optional: a metric on continuous actions, under which near ones have near values."""
        raise NotImplementedError

    def perturb(self, state: Floats, rng: Rng) -> None:
        """Optional: add a little noise in place, so that resampled copies of a state differ."""
        raise NotImplementedError

    def is_success(self, state: Floats) -> bool:
        """Optional, never compiled: whether a run that ended in `state` reached its goal."""
        raise NotImplementedError

    def metrics(self, state: Floats) -> dict[str, float]:
        """Optional, never compiled: figures to report of a run that stopped in `state`."""
        return {}

    def most_likely_state(self, belief: Particles) -> Floats:
        """Never compiled: the centre of the belief's heaviest mode."""
        resolution = resolution_of(self)
        mode = belief.heaviest_mode(resolution)
        if not resolution.any():
            return mode.states[0]
        # A mean of discrete components may be no state at all, so take the particle nearest it.
        return mode.states[np.square(mode.states - mode.mean()).sum(axis=1).argmin()]


def provides(model: Model | type[Model], method: str) -> bool:
    cls = model if isinstance(model, type) else type(model)
    return getattr(cls, method) is not getattr(Model, method)


def resolution_of(model: Model) -> Floats:
    return np.full(model.state_size, model.state_resolution, dtype=float)


def check_declarations(model: Model) -> None:
    """Refuse a model whose required parts are missing or out of range."""
    name = type(model).__name__
    for method in ("initial_state", "step"):
        if not provides(model, method):
            raise model_error(f"{name} must define {method}()")
    if not isinstance(getattr(model, "actions", None), ActionSpace):
        raise model_error(f"{name}.actions must be a Discrete, a Box or a Hybrid")
    for size in ("state_size", "observation_size", "max_steps", "particles", "max_macro_length"):
        value: Any = getattr(model, size, None)
        if not isinstance(value, Integral) or int(value) < 1:
            raise model_error(f"{name}.{size} must be a whole number of 1 or more, not {value}")
    if not isinstance(model.discount, Real) or not 0 <= model.discount <= 1:
        raise model_error(f"{name}.discount must be from 0 to 1, not {model.discount}")
    if not model.observation_radius >= 0:
        raise model_error(f"{name}.observation_radius must be 0 or more")
    if np.shape(model.state_resolution) not in ((), (model.state_size,)):
        raise model_error(f"{name}.state_resolution must be one number, or one for each component")
    if model.reward_span is not None and not 0 < model.reward_span < math.inf:
        raise model_error(f"{name}.reward_span must be above 0, not {model.reward_span}")
    for method in ("leaf_costs", "is_leaf"):
        if provides(model, method) and not provides(model, "leaf_value"):
            raise model_error(f"{name}.{method}() needs leaf_value() beside it")
    _check_cost_declarations(model, name)


def _check_cost_declarations(model: Model, name: str) -> None:
    limits = model.cost_limits
    is_list = isinstance(limits, list | tuple | np.ndarray) and np.ndim(limits) == 1
    if not (is_list and all(isinstance(one, Real) and 0 <= one < math.inf for one in limits)):
        raise model_error(f"{name}.cost_limits must be a list of numbers of 0 or more")
    if provides(model, "costs") != (len(limits) > 0):
        raise model_error(f"{name} must have both costs() and cost_limits, or neither")
    discount = model.cost_discount
    if discount is not None and not (isinstance(discount, Real) and 0 <= discount <= 1):
        raise model_error(f"{name}.cost_discount must be from 0 to 1, not {discount}")
