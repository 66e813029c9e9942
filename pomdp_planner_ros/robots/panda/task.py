"""Sphere-Search on a robot: joint states and sightings in, joint trajectories out."""

from collections import deque

import numpy as np

from ...core.arrays import Floats, Mask
from ...core.errors import ErrorCode, PlannerError, setting_error
from ...core.model import Model
from ...core.particles import Particles
from ...core.rng import Rng
from ...core.settings import rows_of
from ...formats.scenes import blaming, read_scene, scene_path
from ...geometry.arm.planner import MotionPlanner
from ...tasks.marks import Mark, boxes_mark
from ...tasks.records import JointMove, Joints, Reading, Sighting, Wait
from ...tasks.stretch import EXTENSION
from ...tasks.task import Task
from .arms import arm_of, positions_in
from .planning.sphere_search import SphereScene, SphereSearch
from .settings import SphereRobotSettings

_STEP_SECONDS, _SETTLING = 0.1, 0.12
_AVERAGED = 4  # joint states
_WELL_WITHIN = 0.6  # share of the target's radius, which leaves room for the joints' noise
_PEAK = 1.5  # times its mean, the top speed of a controller's cubic from rest to rest
_FAR_BEHIND, _STALLS = 3, 3  # strides, and macro-actions in a row that end so


def sphere_scene(scene: str | None, joints: int, is_stretch: bool = False) -> SphereScene:
    path = scene_path(scene, "sphere-search-stretch" if is_stretch else "sphere-search")
    found = read_scene(path, SphereScene)
    if not scene and len(found.start) != joints:
        raise setting_error(
            f"our scenes are not for this arm of {joints} joints: set problem.scene"
        )
    with blaming(path):
        found.require_joints(joints)
    return found


class SphereRobotTask(Task):
    """The target is sighted while the tip is in the light, or at the target."""

    settings_type = SphereRobotSettings
    model_type = SphereSearch
    scenario = f"{__package__}.simulation.world:PandaScenario"
    readings, streams = (Joints, Sighting), (Joints,)
    trace_width = 0.003
    model: SphereSearch

    def __init__(self, settings: SphereRobotSettings, rng: Rng) -> None:
        super().__init__(settings, rng)
        arm = arm_of(settings)
        self.chain, names = arm.chain, arm.chain.names
        self.scene = sphere_scene(settings.scene, len(names), EXTENSION in names)
        self.model = SphereSearch(arm, self.scene)
        # Our Panda's spheres leave room for its noise, so it may well be where they touch.
        is_ours = settings == SphereRobotSettings(settings.scene)
        self._checker = None if is_ours else MotionPlanner(arm, self.scene.fixtures())
        self._recent: deque[Floats] = deque(maxlen=_AVERAGED)
        self._sighted: int | None = None
        self._visited = np.zeros(len(self.model.targets), bool)
        self._forget_moves()

    def begin(self, model: Model) -> None:
        super().begin(model)
        self._forget_moves()

    def _forget_moves(self) -> None:
        self._action: Floats | None = None  # the last, and as much of it as was sent
        self._sent: Floats | None = None
        self._stalls = 0

    def sense(self, reading: Reading) -> None:
        if isinstance(reading, Joints):
            if (angles := positions_in(reading, self.chain)) is not None:
                self._recent.append(angles)
        elif isinstance(reading, Sighting):
            away = np.linalg.norm(self.model.targets - reading.position, axis=1)
            if away.min() > 2 * self.scene.target_radius:
                raise ValueError(f"it is {away.min():.2g} m from every target of the scene")
            self._sighted = int(away.argmin())

    def _angles(self) -> Floats:
        if not self._recent:
            cause = f"the joint states lack a finite position among {', '.join(self.chain.names)}"
            raise PlannerError(ErrorCode.NO_BELIEF, cause)
        return np.mean(list(self._recent), axis=0)

    def belief(self) -> Particles:
        unvisited = np.flatnonzero(~self._visited).tolist()
        possible = unvisited if self._sighted is None else [self._sighted]
        if not possible:
            raise PlannerError(ErrorCode.BELIEF_LOST, "the target was in none of its places")
        return Particles([(*self._angles(), which, 0) for which in possible])

    def command(self, action: Floats) -> JointMove:
        angles, stride = self._angles(), 2 * self.model.strides  # the average lags by about a step
        wanted = action.clip(angles - stride, angles + stride).clip(*self.chain.limits.T)
        if self._checker is not None and (fault := self._checker.fault(wanted)):
            raise PlannerError(ErrorCode.GOAL_UNREACHABLE, f"the next step is not free: {fault}")
        starts = [angles] if self._sent is None else [angles, self._sent]  # it is between these
        least = _PEAK * max(self.chain.seconds_between(start, wanted) for start in starts)
        self._action, self._sent = action.copy(), wanted
        return JointMove(self.chain.names, wanted, max(_STEP_SECONDS, least))

    def rest(self) -> Wait:
        return Wait(_SETTLING)

    def revise(self) -> None:
        self._visited |= self._is_at_each_target()
        if self._action is None:
            return
        behind = np.abs(self._action - self._angles()) / self.model.strides
        self._stalls = self._stalls + 1 if behind.max() > _FAR_BEHIND else 0
        if self._stalls == _STALLS:
            cause = f"{self.chain.names[behind.argmax()]} does not follow its trajectory"
            raise PlannerError(ErrorCode.NO_PROGRESS, cause)

    def is_done(self) -> bool:
        is_there = self._is_at_each_target()
        return self._sighted is not None and bool(is_there[self._sighted])

    def _is_at_each_target(self) -> Mask:
        away = np.linalg.norm(self.model.targets - self.chain.pose(self._angles())[0], axis=1)
        return away <= _WELL_WITHIN * self.scene.target_radius

    def traces(self, belief: Particles, choices: list[Floats]) -> list[Floats]:
        start = belief.states[0, : len(self.chain.names)]
        return [np.array([self.chain.pose(at)[0] for at in (start, *one)]) for one in choices]

    def marks(self) -> list[Mark]:
        scene, boxes = self.scene, rows_of(self.scene.boxes, 6, "boxes")
        possible = ~self._visited if self._sighted is None else [self._sighted]
        return [
            boxes_mark("hazard", boxes[:, :3], boxes[:, 3:] / 2, 0.08),
            *(Mark("hazard", row[None, :3], 2 * row[3]) for row in rows_of(scene.spheres, 4, "")),
            Mark("belief", self.model.targets[possible], 2 * scene.target_radius),
            Mark("goal", np.array([scene.light]), 2 * scene.light_radius),
        ]
