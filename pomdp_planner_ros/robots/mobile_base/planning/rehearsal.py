"""What twists would do, worked out before the base is given them."""

import numpy as np

from ....core.arrays import Floats
from ....core.rng import Rng
from ....geometry.footprint import Footprint
from ....geometry.poses import Pose, inverse, transformed, wrap_angle
from ....jit.kernel import kernel, precompile
from .drive import SPEED, STATE_SIZE, STOP, TURN_RATE, YAW, Drive, X, Y
from .model import Navigation

_RETURNS_IN_THE_WAY = 3  # fewer may be noise from a wall beside the base
_STOPPING_ROOM = 0.06  # m kept free beyond where a twist would end


def compile_rehearsal(model: Navigation, rng: Rng) -> None:
    states = np.zeros((1, STATE_SIZE))
    precompile(_share_colliding, model, states, states, rng)
    precompile(drive_all, model.drive, states, states, rng)
    precompile(costs_to_go, model, states)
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
    footprint: Footprint, drive: Drive, velocity: Floats, actions: Floats, returns: Floats
) -> bool:
    """Whether returns, in the base's frame, lie in the way of these twists and a stop."""
    state = np.zeros(STATE_SIZE)
    state[[SPEED, TURN_RATE]] = velocity
    in_the_way = np.zeros(len(returns), bool)
    for pose in poses_along(drive, state, _then_stop(actions)):
        relative = transformed(inverse(pose), returns)
        in_the_way |= footprint.covers(relative)
    # The room is kept only ahead of the axle's path, or every door frame would intrude on it.
    room = _STOPPING_ROOM * np.sign(drive.twists[int(actions[-1, 0]), 0])
    beyond = footprint.covers(relative - (room, 0.0))
    in_the_way |= beyond & (np.abs(relative[:, 1]) < 0.8 * footprint.half_width)
    return in_the_way.sum() >= _RETURNS_IN_THE_WAY


def collision_chance(model: Navigation, states: Floats, actions: Floats, rng: Rng) -> float:
    """Of these twists and a stop."""
    return _share_colliding(model, states.copy(), _then_stop(actions), rng)


def _then_stop(actions: Floats) -> Floats:
    return np.vstack((actions, [[STOP]]))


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
