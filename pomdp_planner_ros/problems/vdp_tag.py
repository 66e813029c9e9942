"""Van der Pol Tag (Sunberg and Kochenderfer, 2018): catch a target, with a costly sensor."""

import math
from dataclasses import dataclass

from ..core.arrays import Floats
from ..core.rng import Rng
from ..core.settings import Settings, setting
from ..core.spaces import Box, Discrete, Hybrid
from ..jit.kernel import kernel
from .advt_common import AdvtProblem

_MU, _SUBSTEPS, _SUBSTEP = 2.0, 5, 0.1
_STRIDE, _TAG_RADIUS = 0.5, 0.1
_BARRIER_START, _BARRIER_END = 0.2, 3.0
_TAG_REWARD, _STEP_COST, _LOOK_COST = 100.0, 1.0, 5.0
# Of the leaf value, which is ours. It knows where the target is, so it is marked down: a search
# that found leaves better than its own branches would never pay to look.
_FORESIGHT, _MEETING_VALUE, _PESSIMISM = 12, 50.0, 60.0
_BEAMS, _LOOK_NOISE, _NOISE, _EMPTY_BEAM = 8, 0.1, 5.0, 1.0
_WIDENING_HINTS = {"depth": 10, "exploration": 35.0, "observation_widening": 2.5}
_ACTION_HINTS = {
    **_WIDENING_HINTS,
    "reuse": True,  # this and the next are ADVT's defaults
    "widen_by_contrast": True,
    "observation_exponent": 0.01,
    "action_widening": 30.0,
    "action_exponent": 0.033,
}


@dataclass(frozen=True)
class VdpTagSettings(Settings):
    target_noise: float = setting(0.05, "Deviation of the target's step on each axis", at_least=0)


class VdpTag(AdvtProblem):
    """The state is the agent's place and the target's. An action is a heading, and whether to look.

    Of the eight beams observed, the one towards the target holds its distance.
    """

    settings_type = VdpTagSettings
    actions = Hybrid(Box([0.0], [math.tau]), Discrete("move", "look"))
    state_size = 4
    observation_size = _BEAMS
    observation_radius = 26.6
    state_resolution = 0.1
    particles = 50_000
    reward_span = 106.0
    solver_hints = {  # noqa: RUF012
        "advt": {
            **_WIDENING_HINTS,
            "observations": "widening",
            "backup": "monte-carlo",
            "lipschitz": 10.0,
            "refinement": 4.0,
        },
        "pomcpow": _ACTION_HINTS,
        "vomcpow": {**_ACTION_HINTS, "uniform_share": 0.7, "deviation": 0.05},
    }
    paper_hints = {  # noqa: RUF012
        "advt": {"exploration": 156.6, "lipschitz": 5.0, "refinement": 5.0, "leaf_values": False},
        "pomcpow": {"leaf_values": False},
        "vomcpow": {"leaf_values": False},
    }

    def __init__(self, settings: VdpTagSettings | None = None) -> None:
        self.target_noise = (settings or VdpTagSettings()).target_noise

    def initial_state(self, rng: Rng, state: Floats) -> None:
        state[0] = state[1] = 0.0
        state[2], state[3] = rng.uniform(-4.0, 4.0), rng.uniform(-4.0, 4.0)

    def step(
        self, state: Floats, action: Floats, rng: Rng, next_state: Floats, observation: Floats
    ) -> tuple[float, bool]:
        x, y = drift(state[2], state[3])
        next_state[2] = rng.normal(x, self.target_noise)
        next_state[3] = rng.normal(y, self.target_noise)
        east, north = _STRIDE * math.cos(action[0]), _STRIDE * math.sin(action[0])
        share = min(
            _share_before_barrier(state[0], east, state[1], north),
            _share_before_barrier(state[1], north, state[0], east),
        )
        next_state[0], next_state[1] = state[0] + share * east, state[1] + share * north
        beam, distance = _sighting(next_state)
        for other in range(_BEAMS):
            if other == beam:
                observation[other] = rng.normal(distance, _LOOK_NOISE if action[1] else _NOISE)
            else:
                observation[other] = rng.normal(_EMPTY_BEAM, _NOISE)
        tagged = distance < _TAG_RADIUS
        return (_TAG_REWARD if tagged else -_STEP_COST) - _LOOK_COST * action[1], tagged

    def log_likelihood(self, action: Floats, next_state: Floats, observation: Floats) -> float:
        """Relative to all beams being empty, which is the same for every state."""
        beam, distance = _sighting(next_state)
        error = (observation[beam] - distance) / (_LOOK_NOISE if action[1] else _NOISE)
        return 0.5 * (((observation[beam] - _EMPTY_BEAM) / _NOISE) ** 2 - error**2)

    def leaf_value(self, state: Floats) -> float:
        """Meeting the target, as it would drift without noise, at the first place within reach."""
        x, y, value, weight = state[2], state[3], 0.0, 1.0
        for steps in range(1, _FORESIGHT + 1):
            x, y = drift(x, y)
            if _way_between(state[0], state[1], x, y) <= steps * _STRIDE + _TAG_RADIUS:
                break
            value, weight = value - weight * _STEP_COST, weight * self.discount
        return value + weight * _MEETING_VALUE - _PESSIMISM

    def rollout_action(self, state: Floats, rng: Rng, action: Floats) -> None:
        """Head for where the target will be next, without looking, as in VDPTag2.jl."""
        x, y = drift(state[2], state[3])
        action[0], action[1] = math.atan2(y - state[1], x - state[0]) % math.tau, 0.0

    def is_success(self, state: Floats) -> bool:
        return _sighting(state)[1] < _TAG_RADIUS


@kernel
def drift(x: float, y: float) -> tuple[float, float]:
    """The target's step without noise, by the classical Runge-Kutta method."""
    half = 0.5 * _SUBSTEP
    for _ in range(_SUBSTEPS):
        x1, y1 = _flow(x, y)
        x2, y2 = _flow(x + half * x1, y + half * y1)
        x3, y3 = _flow(x + half * x2, y + half * y2)
        x4, y4 = _flow(x + _SUBSTEP * x3, y + _SUBSTEP * y3)
        x += _SUBSTEP / 6.0 * (x1 + 2.0 * (x2 + x3) + x4)
        y += _SUBSTEP / 6.0 * (y1 + 2.0 * (y2 + y3) + y4)
    return x, y


@kernel
def _flow(x: float, y: float) -> tuple[float, float]:
    return _MU * (x - y) - (_MU / 3.0 * x) * (x * x), x / _MU


@kernel
def _share_before_barrier(across: float, move: float, along: float, move_along: float) -> float:
    """How much of a move is made before the barriers on the axis where `across` is 0."""
    if across == 0.0 or across * (across + move) > 0.0:
        return 1.0
    share = -across / move
    if _BARRIER_START <= abs(along + share * move_along) <= _BARRIER_END:
        return max(share - 1e-9, 0.0)
    return 1.0


@kernel
def _way_between(x: float, y: float, to_x: float, to_y: float) -> float:
    """Straight if no barrier is in the way, and otherwise through the gap in the middle."""
    east, north = to_x - x, to_y - y
    if min(_share_before_barrier(x, east, y, north), _share_before_barrier(y, north, x, east)) < 1:
        return math.sqrt(x * x + y * y) + math.sqrt(to_x * to_x + to_y * to_y)
    return math.sqrt(east * east + north * north)


@kernel
def _sighting(state: Floats) -> tuple[int, float]:
    """The beam that the target is in, counted anticlockwise from east, and its distance."""
    x, y = state[2] - state[0], state[3] - state[1]
    distance, beam = math.sqrt(x * x + y * y), 0
    if y < 0.0 or (y == 0.0 and x > 0.0):
        x, y, beam = -x, -y, 4
    if x < 0.0:
        x, y, beam = y, -x, beam + 2
    return beam + (1 if y > x else 0), distance
