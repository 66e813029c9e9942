"""A picture and an animation of a robot and a pedestrian in one room."""

from typing import Any

from matplotlib.patches import Circle

from ....core.arrays import Floats
from ....evaluation.figures import HAZARD
from ....evaluation.recording import Recording
from ....evaluation.timeline import Timeline
from ...mobile_base.planning.site import Site
from ...mobile_base.settings import NavigationSettings
from ...mobile_base.simulation.picture import NavigationPicture
from ..model import WALKER_RADIUS, RoomScene


class PedestrianPicture(NavigationPicture):
    def __init__(
        self, scene: RoomScene, recording: Recording, walker: Timeline, title: str
    ) -> None:
        robot = NavigationSettings(goal_tolerance=scene.goal_radius)
        super().__init__(Site(scene.grid(), robot), robot, recording, title)
        self._walker, self._figure_of = walker, Circle((0, 0), WALKER_RADIUS, color=HAZARD)
        self._axes.add_patch(self._figure_of)
        (self._trail,) = self._axes.plot([], [], ":", color=HAZARD, label="pedestrian")

    def _own_artists(self) -> list[Any]:
        return [*super()._own_artists(), self._figure_of, self._trail]

    def _show_own(self, time: float, pose: Floats, is_whole: bool) -> None:
        super()._show_own(time, pose, is_whole)
        way = self._walker.up_to(time)[1]
        self._trail.set_data(*way.T)
        self._figure_of.set_center(tuple(way[-1]))
