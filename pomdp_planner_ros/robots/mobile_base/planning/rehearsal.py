"""What twists would do, worked out before the base is given them."""

import math

import numpy as np

from ....core.arrays import Floats
from ....core.rng import Rng
from ....geometry.cost_to_go import CostToGo
from ....geometry.poses import Pose
from ....jit.kernel import kernel, precompile
from ....jit.vectors import copy_into
from .dodges import course_of
from .drive import STATE_SIZE, WAIT, Drive
from .model import COLLIDED, HALTED, Navigation
from .route import Route
from .states import pose_of


def compile_rehearsal(model: Navigation, rng: Rng) -> None:
    states = np.zeros((1, STATE_SIZE))
    precompile(_share_colliding, model, states, states, rng)
    precompile(drive_all, model, states, states, rng)
    precompile(coast_all, model.drive, states, 0.0, 0.0, 0.0)
    precompile(course_of, model.drive, states[0], states)
    precompile(Drive.advance, model.drive, states[0], 0.0, 0.0, 0.0)
    precompile(CostToGo.cost, model.route.far, 0.0, 0.0)
    precompile(CostToGo.toll, model.route.far, 0.0, 0.0)
    far, nowhere = model.route.far, np.zeros((0, 2))
    far.repaired(far.field, np.zeros(0, np.int64), np.zeros(0), nowhere, 0.0)
    precompile(Route.cost, model.route, 0.0, 0.0)
    precompile(Route.trace, model.route, 0.0, 0.0, states)


def poses_along(drive: Drive, state: Floats, actions: Floats) -> list[Pose]:
    """The pose after each action, without noise."""
    state, poses = state.copy(), []
    for speed, turn_rate in drive.twists[actions[:, 0].astype(int)].tolist():
        drive.advance(state, speed, turn_rate, drive.seconds)
        poses.append(pose_of(state))
    return poses


def collision_chance(model: Navigation, states: Floats, actions: Floats, rng: Rng) -> float:
    """Of these twists and a stop, with what the guard cannot see."""
    drive = model.drive
    stopping = np.full((math.ceil(drive.top_speed / drive.acceleration / drive.seconds), 1), WAIT)
    return _share_colliding(model, states.copy(), np.vstack((actions, stopping)), rng)


@kernel
def _share_colliding(model: Navigation, states: Floats, actions: Floats, rng: Rng) -> float:
    collisions = 0
    for index in range(len(states)):
        copy_into(states[index], model.as_believed(states[index]))
        for step in range(len(actions)):
            ending, _ = model.move(states[index], int(actions[step, 0]), rng)
            collisions += ending == COLLIDED
            if ending in (COLLIDED, HALTED):
                break
    return collisions / len(states)


@kernel
def drive_all(model: Navigation, states: Floats, actions: Floats, rng: Rng) -> None:
    """In place, with noise. A state that meets something stops there."""
    for index in range(len(states)):
        for step in range(len(actions)):
            model.move(states[index], int(actions[step, 0]), rng)


@kernel
def coast_all(drive: Drive, states: Floats, speed: float, turn_rate: float, seconds: float) -> None:
    """In place, without noise."""
    for index in range(len(states)):
        drive.advance(states[index], speed, turn_rate, seconds)
