"""Navigation as a sampling model."""

import math
from collections.abc import Sequence

import numpy as np

from ....core.arrays import Floats
from ....core.model import Model
from ....core.particles import Particles
from ....core.rng import Rng
from ....core.spaces import Discrete
from ....geometry.cost_to_go import CostToGo, cost_per_metre
from ....geometry.poses import norm
from ....jit.kernel import precompile
from ..settings import NavigationSettings
from .drive import HYPOTHESIS, STATE_SIZE, STOP, TWIST_NAMES, YAW, Drive, X, Y
from .lookalikes import Hypothesis, Lookalikes
from .macro_actions import MacroActions
from .site import Point, Site

GOAL_REWARD = 100.0
_TURN_COST = 0.3  # extra for the sharpest turn, so that driving on beats dithering
_NO_ROUTE = 1e4  # twists still to go from where no route begins
_CORNERED = 200.0  # twists more, in doubt and where no way is safe for every hypothesis
_SWEEP_CHECKS = 2  # collision checks along one twist
_RESOLUTION = (0.3, 0.3, 0.5, math.inf, math.inf, math.inf)


def likeliest_state(belief: Particles) -> Floats:
    state = belief.heaviest_mode(np.array(_RESOLUTION)).mean()
    state[HYPOTHESIS] = 0
    return state


class Navigation(Model):
    """A state is x, y, yaw, speed, turn rate and a label. The search observes 8 LiDAR beams.

    A twist costs 1, and more near walls. Stopping claims that the goal is reached and ends the run.
    Returns are undiscounted, so that a collision costs the same near the goal and far from it.
    """

    actions = Discrete(*TWIST_NAMES)
    state_size = STATE_SIZE
    observation_size = 8
    discount = 1.0
    max_steps = 4000
    state_resolution = _RESOLUTION
    solver_hints = {  # noqa: RUF012
        "rop-ras3": {"depth": 20, "eta": 1.0, "action_widening": 8.0, "action_exponent": 0.12},
        "pomcp": {"depth": 6, "exploration": 5.0},
    }

    def __init__(
        self,
        site: Site,
        settings: NavigationSettings,
        goal: Point | None,
        hypotheses: Sequence[Hypothesis] = (),
    ) -> None:
        """Without a goal the model serves to compile and check solvers, but not to plan."""
        self.site = site
        self.drive = Drive(settings)
        self.route = site.route_to(goal, settings.goal_tolerance)
        self.macro_actions = MacroActions(site, self.drive, self.route)
        self.doubt = doubt = Lookalikes(site, self.route, hypotheses, settings.sight)
        self.wary_macro_actions = MacroActions(doubt.site, self.drive, doubt.route)
        precompile(CostToGo.cost, self.route, 0.0, 0.0)
        self.goal = np.array(goal or (math.nan, math.nan), dtype=float)
        self.goal_tolerance = settings.goal_tolerance
        self.starts = np.array(settings.start_poses, dtype=float).reshape(-1, 3)
        self.start_spread = settings.start_spread
        self.lidar_range, self.lidar_noise = settings.lidar_range, settings.lidar_noise
        self.collision_cost = settings.collision_cost
        self.max_macro_length = settings.macro_length
        self.reward_span = GOAL_REWARD + settings.collision_cost
        self.observation_radius = 0.25 * settings.lidar_range

    def initial_state(self, rng: Rng, state: Floats) -> None:
        if len(self.starts) == 0:
            raise ValueError("problem.start is not set")
        centre = self.starts[rng.integers(len(self.starts))]
        if not self.site.draw_start(centre, self.start_spread[0], self.start_spread[1], rng, state):
            raise ValueError("the base does not fit at problem.start")

    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        twist = int(action[0])
        # A failure also forfeits the way still to go, or it would be a short cut.
        if twist == STOP:
            missed = -self.collision_cost - self.twists_to_go(state)
            return (GOAL_REWARD if self.is_success(state) else missed), True
        if self.collides(next_state, twist, rng):
            return -self.collision_cost - self.twists_to_go(state), True
        site, drive = self.site, self.drive
        site.surfaces.scan(
            next_state[X], next_state[Y], next_state[YAW], self.lidar_range, observation
        )
        for beam in range(len(observation)):
            observation[beam] = rng.normal(observation[beam], self.lidar_noise)
        spare = site.field.clearance(next_state[X], next_state[Y]) - site.least_clearance
        strides = norm(next_state[X] - state[X], next_state[Y] - state[Y]) / drive.stride
        swings = abs(next_state[YAW] - state[YAW]) / drive.swing
        cost = 1.0 + (cost_per_metre(spare) - 1.0) * strides + _TURN_COST * swings
        return self.settle_doubt(next_state) - cost, False

    def settle_doubt(self, state: Floats) -> float:
        """Drop the label where a scan would tell. Returns a reward whose mean is 0.

        It evens out the hypotheses' ways to the goal, or the search would wait for the lucky one.
        """
        doubt = self.doubt
        if not (doubt.to_first(state) and doubt.tells(doubt.first)):
            return 0.0
        state[HYPOTHESIS] = 0.0
        own, mean = (
            self.route.cost(state[X], state[Y]),
            doubt.mean_cost(doubt.first[X], doubt.first[Y]),
        )
        return (own - mean) / self.drive.stride if own < math.inf else 0.0

    def collides(self, state: Floats, twist: int, rng: Rng) -> bool:
        """Move `state` by a noisy twist. A base that starts in contact may still move away."""
        site, drive = self.site, self.drive
        speed, turn_rate = drive.disturbed(drive.twists[twist, 0], drive.twists[twist, 1], rng)
        x, y, yaw = state[X], state[Y], state[YAW]
        for _ in range(_SWEEP_CHECKS):
            drive.advance(state, speed, turn_rate, drive.seconds / _SWEEP_CHECKS)
            after = site.footprint.clearance(site.field, state[X], state[Y], state[YAW], 0.0)
            if after < 0.0 and after < site.footprint.clearance(site.field, x, y, yaw, 0.0):
                return True
        return False

    def leaf_value(self, state: Floats) -> float:
        return GOAL_REWARD - self.twists_to_go(state)

    def twists_to_go(self, state: Floats) -> float:
        if not self.doubt.to_first(state):
            return self.twists_along(self.route, state)
        wary = self.twists_along(self.doubt.route, self.doubt.first)
        return wary if wary < _NO_ROUTE else self.twists_along(self.route, state) + _CORNERED

    def twists_along(self, route: CostToGo, state: Floats) -> float:
        """The route's cost, plus that of turning to face along it."""
        driving = route.cost(state[X], state[Y]) / self.drive.stride
        if not driving < _NO_ROUTE:
            return _NO_ROUTE
        x, y, _ = route.follow(state[X], state[Y], 0.4)
        error = math.atan2(y - state[Y], x - state[X]) - state[YAW]
        error = abs(error - math.tau * math.floor(error / math.tau + 0.5))
        # At the goal no heading is better than another.
        matters = min(norm(x - state[X], y - state[Y]) / 0.3, 1.0)
        return driving + matters * (1.0 + _TURN_COST) * error / self.drive.swing

    def sample_macro_action(self, state: Floats, target: int, rng: Rng, actions: Floats) -> int:
        doubt = self.doubt
        if doubt.to_first(state) and not doubt.tells(doubt.first):
            return self.wary_macro_actions.sample(doubt.first, target, rng, actions)
        return self.macro_actions.sample(state, target, rng, actions)

    def is_success(self, state: Floats) -> bool:
        return norm(state[X] - self.goal[0], state[Y] - self.goal[1]) <= self.goal_tolerance

    def most_likely_state(self, belief: Particles) -> Floats:
        return likeliest_state(belief)
