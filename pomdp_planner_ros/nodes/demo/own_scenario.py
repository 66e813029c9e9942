"""The demo of any task that has a scenario, such as a user's own. It runs in one process."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from PIL import Image

from ...core.errors import ErrorCode, InputError, as_model_error
from ...evaluation.animation import FRAMES, image_of, save_frames
from ...evaluation.episodes import score_of
from ...evaluation.experiment import Experiment
from ...evaluation.figures import new_figure, save_figure
from ...tasks.mission import MissionResult
from ...tasks.world import Scenario
from .demo import Demo, DemoOptions, Progress


class ScenarioDemo(Demo):
    has_simulator_node = False

    def __init__(self, options: DemoOptions, experiment: Experiment) -> None:
        super().__init__(options, experiment)
        self._can_draw = type(self.scenario).draw is not Scenario.draw
        self._figure = new_figure(7, 5)
        self._frames: list[Image.Image] = []

    def run_in_process(self, progress: Progress) -> MissionResult:
        decisions, stride = 0, 1

        def watch(*_: object) -> None:
            nonlocal decisions, stride
            if self._can_draw and decisions % stride == 0:
                self._frames.append(self._drawn(self.options.name))
                if len(self._frames) == FRAMES:
                    self._frames, stride = self._frames[::2], 2 * stride
            decisions += 1
            progress(min(decisions / (self.mission.max_steps or decisions), 1.0))

        self.mission.on_decision = watch
        with as_model_error(f"'{self.options.name}' failed"):
            result = self.mission.run()
        if result.code == ErrorCode.MODEL_ERROR:
            raise InputError(result.code, result.message)
        return result

    def outcome(self, result: MissionResult) -> dict[str, Any]:
        success, metrics = score_of(self.world, result)
        unknown = dict.fromkeys(("collisions", "goal_error", "sim_seconds"))
        return unknown | metrics | {"success": result.succeeded if success is None else success}

    def drawing(self, title: str) -> "ScenarioDemo | None":
        if not self._can_draw:
            return None
        self._frames.append(self._drawn(title))
        return self

    def _drawn(self, title: str) -> Image.Image:
        self._figure.clear()
        with as_model_error(f"{type(self.scenario).__name__}.draw() failed"):
            self.scenario.draw(self.world, self._figure.add_subplot(title=title))
        return image_of(self._figure)

    def save_picture(self, path: Path) -> None:
        save_figure(self._figure, path)

    def save_animation(self, path: Path, progress: Callable[[Any], Iterable[Any]]) -> None:
        save_frames(path, self._frames)
