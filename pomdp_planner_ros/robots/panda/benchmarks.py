"""The arm problems, on the Panda that comes with pybullet."""

import itertools
from functools import cache
from typing import Any, ClassVar

from ...core.rng import Rng
from ...formats.arm_files import load_arm
from ...formats.scenes import SceneSettings, blaming, read_scene, scene_path
from ...geometry.arm.spheres import Arm
from ...geometry.bullet import bundled
from ...tasks.model_task import ModelTask
from .planning.base import ArmScene
from .planning.belief import ArmFilter
from .planning.ray_detect import RayDetect, RayScene
from .planning.shelf_move import ShelfMove, ShelfScene
from .planning.sphere_search import SphereScene, SphereSearch

PANDA, PANDA_TIP = "franka_panda/panda.urdf", "panda_grasptarget"
# The hull of link 5 fills the hollow in which the wrist turns.
_FALSE_PAIR = {"panda_link5", "panda_link7"}


@cache
def panda() -> Arm:
    """As its spheres alone, which are quicker to check than its meshes and leave room for noise."""
    arm = load_arm(bundled(PANDA), tip_link=PANDA_TIP)
    links = tuple(link._replace(solid=None) for link in arm.links)
    pairs = tuple(
        (a, b)
        for a, b in itertools.combinations(range(len(links)), 2)
        if links[b].frame - links[a].frame > 1 and {links[a].name, links[b].name} != _FALSE_PAIR
    )
    return Arm(arm.chain, links, pairs)


class ArmTask(ModelTask):
    settings_type = SceneSettings
    model_type: ClassVar[Any]
    scene_type: ClassVar[type[ArmScene]]
    built_in: ClassVar[str]

    def __init__(self, settings: SceneSettings, rng: Rng) -> None:
        path = scene_path(settings.scene, self.built_in)
        self.scene: Any = read_scene(path, self.scene_type)
        with blaming(path):
            super().__init__(self.model_type(panda(), self.scene), rng, settings)

    def _make_filter(self) -> ArmFilter:
        return ArmFilter(self.model_type(panda(), self.scene), self.rng)


class SphereTask(ArmTask):
    model_type, scene_type, built_in = SphereSearch, SphereScene, "sphere-search"

    def __init__(self, settings: SceneSettings, rng: Rng) -> None:
        super().__init__(settings, rng)
        # Enough to reach the light in one. A robot's task keeps them short, to notice a stall.
        self.model.max_macro_length = 40


class RayTask(ArmTask):
    model_type, scene_type, built_in = RayDetect, RayScene, "ray-detect"


class ShelfTask(ArmTask):
    model_type, scene_type, built_in = ShelfMove, ShelfScene, "shelf-move"
