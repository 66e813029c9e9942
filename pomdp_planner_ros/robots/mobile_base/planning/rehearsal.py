"""What twists would do, worked out before the base is given them."""

import math
from collections.abc import Sequence

import numpy as np

from ....core.arrays import Floats, Mask
from ....core.rng import Rng
from ....geometry.footprint import Footprint
from ....geometry.poses import Pose, wrap_angle
from ....jit.kernel import kernel, precompile
from ..perception.obstacles import RETURNS_IN_THE_WAY
from .drive import SPEED, STATE_SIZE, STOP, TURN_RATE, YAW, Drive, X, Y
from .model import Navigation

_SWEEP_STEP, _ROUTE_STEP = 0.05, 0.2  # m
_STOPPING_ROOM = 0.06  # m kept free beyond where a twist would end


def compile_rehearsal(model: Navigation, rng: Rng) -> None:
    states = np.zeros((1, STATE_SIZE))
    precompile(_share_colliding, model, states, states, rng)
    precompile(drive_all, model.drive, states, states, rng)
    precompile(costs_to_go, model, states)
    precompile(_further_on, model, 0.0, 0.0)
    precompile(_returns_met, model.site.footprint, model.drive, states[0], states, states, 0.0)
    precompile(Drive.advance, model.drive, states[0], 0.0, 0.0, 0.0)


def pose_of(state: Floats) -> Pose:
    return float(state[X]), float(state[Y]), wrap_angle(state[YAW])


def poses_along(drive: Drive, state: Floats, actions: Floats) -> list[Pose]:
    """The pose after each action, without noise."""
    state, poses = state.copy(), []
    for speed, turn_rate in drive.twists[actions[:, 0].astype(int)].tolist():
        drive.advance(state, speed, turn_rate, drive.seconds)
        poses.append(pose_of(state))
    return poses


def would_hit(
    footprint: Footprint, drive: Drive, velocity: Sequence[float], actions: Floats, returns: Floats
) -> bool:
    """Whether returns, in the base's frame, lie anywhere in the way of these twists and a stop."""
    state = np.zeros(STATE_SIZE)
    state[[SPEED, TURN_RATE]] = velocity
    room = _STOPPING_ROOM * float(np.sign(drive.twists[int(actions[-1, 0]), 0]))
    met = _returns_met(footprint, drive, state, _then_stop(drive, actions), returns, room)
    return met >= RETURNS_IN_THE_WAY


def collision_chance(model: Navigation, states: Floats, actions: Floats, rng: Rng) -> float:
    """Of these twists and a stop."""
    return _share_colliding(model, states.copy(), _then_stop(model.drive, actions), rng)


def _then_stop(drive: Drive, actions: Floats) -> Floats:
    braking = drive.stride / drive.seconds / drive.acceleration
    return np.vstack((actions, np.full((math.ceil(braking / drive.seconds), 1), STOP)))


@kernel
def _returns_met(
    footprint: Footprint, drive: Drive, state: Floats, actions: Floats, returns: Floats, room: float
) -> int:
    checks = math.ceil((drive.stride + drive.swing * footprint.turning_radius) / _SWEEP_STEP)
    is_met = np.zeros(len(returns), np.bool_)
    for step in range(len(actions)):
        twist = drive.twists[int(actions[step, 0])]
        for _ in range(checks):
            drive.advance(state, twist[0], twist[1], drive.seconds / checks)
            _mark_covered(footprint, state, 0.0, 1.0, returns, is_met)
    # The room is kept only ahead of the axle's path, or every door frame would intrude on it.
    _mark_covered(footprint, state, room, 0.8, returns, is_met)
    met = 0
    for index in range(len(is_met)):
        met += is_met[index]
    return met


@kernel
def _mark_covered(
    footprint: Footprint, state: Floats, shift: float, width: float, returns: Floats, is_met: Mask
) -> None:
    cos, sin = math.cos(state[YAW]), math.sin(state[YAW])
    for index in range(len(returns)):
        dx, dy = returns[index, 0] - state[X], returns[index, 1] - state[Y]
        ahead, beside = cos * dx + sin * dy - footprint.centre - shift, cos * dy - sin * dx
        if abs(ahead) <= footprint.half_length and abs(beside) <= width * footprint.half_width:
            is_met[index] = True


@kernel
def _share_colliding(model: Navigation, states: Floats, actions: Floats, rng: Rng) -> float:
    collisions = 0
    for index in range(len(states)):
        for step in range(len(actions)):
            if model.collides(states[index], int(actions[step, 0]), rng):
                collisions += 1
                break
    return collisions / len(states)


@kernel
def drive_all(drive: Drive, states: Floats, actions: Floats, rng: Rng) -> None:
    """In place, with noise."""
    for index in range(len(states)):
        for step in range(len(actions)):
            twist = drive.twists[int(actions[step, 0])]
            speed, turn_rate = drive.disturbed(twist[0], twist[1], rng)
            drive.advance(states[index], speed, turn_rate, drive.seconds)


@kernel
def costs_to_go(model: Navigation, states: Floats) -> Floats:
    costs = np.empty(len(states))
    for index in range(len(states)):
        costs[index] = model.route.cost(states[index, X], states[index, Y])
    return costs


def route_from(model: Navigation, pose: Pose) -> list[Pose]:
    """The best way to the goal, facing along it."""
    route = [pose]
    while True:
        last_x, last_y, _ = route[-1]
        x, y = _further_on(model, last_x, last_y)
        if not model.route.cost(x, y) < model.route.cost(last_x, last_y):
            return route
        route.append((x, y, math.atan2(y - last_y, x - last_x)))


@kernel
def _further_on(model: Navigation, x: float, y: float) -> tuple[float, float]:
    x, y, _ = model.route.follow(x, y, _ROUTE_STEP + model.site.field.spacing)
    return x, y
