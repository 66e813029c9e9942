"""The ROP-RAS3 paper's problems, whose scenes are files."""

import dataclasses
from dataclasses import dataclass

from ..core.errors import ErrorCode, InputError
from ..core.rng import Rng
from ..core.settings import setting
from ..formats.scenes import SceneSettings, blaming, read_scene, scene_path
from ..formats.text_files import read_text, user_path
from ..problems.multi_drone import DroneScene, MultiDrone
from ..problems.roaming.model import Maze2d, Random3d
from ..problems.roaming.scenes import MazeScene, RandomScene, walls_of
from .model_task import ModelTask

_DRAWS = 20  # of a random scene, in search of one that can be solved


@dataclass(frozen=True)
class MazeSettings(SceneSettings):
    walls: str | None = setting(
        None,
        "A text file of # and . for the walls; the scene is then the paper's, unless it is set",
    )


@dataclass(frozen=True)
class RandomSettings(SceneSettings):
    obstacles: int = setting(100, "Drawn boxes", at_least=0, at_most=2000)
    dangers: int | None = setting(None, "Danger zones; unset, the paper's", at_least=0, at_most=100)


class MazeTask(ModelTask):
    settings_type = MazeSettings
    model_type = Maze2d

    def __init__(self, settings: MazeSettings, rng: Rng) -> None:
        path = scene_path(settings.scene, "maze-2d-paper" if settings.walls else "maze-2d")
        with blaming(path):
            layout = read_scene(path, MazeScene).layout()
        if settings.walls:
            with blaming(settings.walls):
                walls = walls_of(read_text(user_path(settings.walls), "walls", 100_000))
            layout = dataclasses.replace(layout, walls=walls)
        super().__init__(Maze2d(layout, rng), rng, settings)


class RandomTask(ModelTask):
    settings_type = RandomSettings
    model_type = Random3d

    def __init__(self, settings: RandomSettings, rng: Rng) -> None:
        scene = read_scene(scene_path(settings.scene, "random-3d"), RandomScene)
        for left in reversed(range(_DRAWS)):
            try:
                layout = scene.layout(settings.obstacles, settings.dangers, rng.generator())
                model = Random3d(layout, rng)
                break
            except InputError as error:
                if error.code != ErrorCode.GOAL_UNREACHABLE or not left:
                    raise
        super().__init__(model, rng, settings)


class DroneTask(ModelTask):
    settings_type = SceneSettings
    model_type = MultiDrone

    def __init__(self, settings: SceneSettings, rng: Rng) -> None:
        scene = read_scene(scene_path(settings.scene, "multi-drone"), DroneScene)
        super().__init__(MultiDrone(scene), rng, settings)
