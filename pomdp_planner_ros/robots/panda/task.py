"""Sphere-Search on a robot: joint states and sightings in, joint trajectories out."""

from collections import deque

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.errors import ErrorCode, PlannerError
from ...core.particles import Particles
from ...core.rng import Rng
from ...core.settings import rows_of
from ...formats.scenes import SceneSettings, read_scene, scene_path
from ...tasks.marks import Mark, boxes_mark
from ...tasks.records import JointMove, Joints, Reading, Sighting, Wait
from ...tasks.task import Task
from .benchmarks import panda
from .planning.sphere_search import SphereScene, SphereSearch

_STEP_SECONDS, _SETTLING = 0.1, 0.12
_AVERAGED = 4  # joint states
_WELL_WITHIN = 0.6  # share of the target's radius, which leaves room for the joints' noise


def sphere_scene(scene: str | None) -> SphereScene:
    return read_scene(scene_path(scene, "sphere-search"), SphereScene)


class SphereRobotTask(Task):
    """The target is sighted while the tip is in the light, or at the target."""

    settings_type = SceneSettings
    model_type = SphereSearch
    scenario = f"{__package__}.simulation.world:PandaScenario"
    readings, streams = (Joints, Sighting), (Joints,)
    trace_width = 0.003
    model: SphereSearch

    def __init__(self, settings: SceneSettings, rng: Rng) -> None:
        super().__init__(settings, rng)
        self.scene = sphere_scene(settings.scene)
        self.model, self._chain = SphereSearch(panda(), self.scene), panda().chain
        self._recent: deque[Floats] = deque(maxlen=_AVERAGED)
        self._sighted: int | None = None
        self._visited = np.zeros(len(self.model.targets), bool)

    def sense(self, reading: Reading) -> None:
        if isinstance(reading, Joints):
            if (angles := reading.of(self._chain.names)) is not None:
                self._recent.append(angles)
        elif isinstance(reading, Sighting):
            away = np.linalg.norm(self.model.targets - reading.position, axis=1)
            if away.min() > 2 * self.scene.target_radius:
                raise ValueError(f"it is {away.min():.2g} m from every target of the scene")
            self._sighted = int(away.argmin())

    def _angles(self) -> Floats:
        if not self._recent:
            cause = f"no joint state has held all of {', '.join(self._chain.names)}"
            raise PlannerError(ErrorCode.NO_BELIEF, cause)
        return np.mean(list(self._recent), axis=0)

    def belief(self) -> Particles:
        unvisited = np.flatnonzero(~self._visited).tolist()
        possible = unvisited if self._sighted is None else [self._sighted]
        if not possible:
            raise PlannerError(ErrorCode.BELIEF_LOST, "the target was in none of its places")
        return Particles([(*self._angles(), which, 0) for which in possible])

    def command(self, action: Floats) -> JointMove:
        angles, stride = self._angles(), 2 * self.scene.stride  # the average lags by about a step
        wanted = action.clip(angles - stride, angles + stride).clip(*self._chain.limits.T)
        return JointMove(self._chain.names, wanted, _STEP_SECONDS)

    def rest(self) -> Wait:
        return Wait(_SETTLING)

    def revise(self) -> None:
        self._visited |= self._is_at_each_target()

    def is_done(self) -> bool:
        is_there = self._is_at_each_target()
        return self._sighted is not None and bool(is_there[self._sighted])

    def _is_at_each_target(self) -> Mask:
        away = np.linalg.norm(self.model.targets - self._chain.pose(self._angles())[0], axis=1)
        return away <= _WELL_WITHIN * self.scene.target_radius

    def traces(self, belief: Particles, choices: list[Floats]) -> list[Floats]:
        start = belief.states[0, : len(self._chain.names)]
        return [np.array([self._chain.pose(at)[0] for at in (start, *one)]) for one in choices]

    def marks(self) -> list[Mark]:
        scene, boxes = self.scene, rows_of(self.scene.boxes, 6, "boxes")
        possible = ~self._visited if self._sighted is None else [self._sighted]
        return [
            boxes_mark("hazard", boxes[:, :3], boxes[:, 3:] / 2, 0.08),
            *(Mark("hazard", row[None, :3], 2 * row[3]) for row in rows_of(scene.spheres, 4, "")),
            Mark("belief", self.model.targets[possible], 2 * scene.target_radius),
            Mark("goal", np.array([scene.light]), 2 * scene.light_radius),
        ]
