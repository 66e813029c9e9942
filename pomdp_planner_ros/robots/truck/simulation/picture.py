"""A picture and an animation of a truck's unloading: each stack from the side."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from scipy.spatial.transform import Rotation

from ....core.arrays import Floats
from ....evaluation.figures import HAZARD, PLAN
from ....evaluation.timeline import Timeline, TimelinePicture, moments_of_motion
from ..planning.layout import ROOF, Layout, are_left

_CORNERS = 0.5 * np.array([(0, -1, -1), (0, 1, -1), (0, 1, 1), (0, -1, 1)])
_APART = 0.9  # m between the stacks, as they are drawn
_IN_A_ROW = 5


@dataclass
class TruckRecording:
    boxes: Timeline = field(default_factory=Timeline)
    actions: Timeline = field(default_factory=Timeline)  # their names


class TruckPicture(TimelinePicture):
    """The picture is a strip of the load before each action, and at the end."""

    def __init__(self, layout: Layout, recording: TruckRecording, title: str) -> None:
        self._layout, self._recording, self._title = layout, recording, title
        self.times = moments_of_motion(recording.boxes, 1e-3)
        self.figure = Figure(figsize=(4.6, 4.6), layout="constrained")
        axes = self.figure.add_subplot()
        self._boxes = _draw(axes, layout, layout.places)
        self._label = axes.text(0.5, 0.97, "", transform=axes.transAxes, ha="center", va="top")
        self.moving = [self._boxes, self._label]

    def show(self, time: float) -> None:
        _set(self._boxes, self._layout, self._recording.boxes.up_to(time)[1][-1])
        self._label.set_text("".join(self._recording.actions.up_to(time)[1][-1:]))

    def save_picture(self, path: Path) -> None:
        actions = self._recording.actions
        panels = [*zip(actions.times, actions.values, strict=True), (np.inf, "at the end")]
        rows = -(-len(panels) // _IN_A_ROW)
        figure = Figure(figsize=(10, 0.4 + 2.0 * rows), layout="constrained")
        figure.suptitle(self._title, fontsize=11)
        for number, (time, name) in enumerate(panels, 1):
            axes = figure.add_subplot(rows, _IN_A_ROW, number)
            _draw(axes, self._layout, self._recording.boxes.up_to(time)[1][-1])
            axes.set_title(f"{number}. {name}", fontsize=9)
        figure.savefig(path, dpi=110)


def _draw(axes: Axes, layout: Layout, boxes: Floats) -> PolyCollection:
    shapes = PolyCollection([], edgecolors="0.25", linewidths=0.7)
    axes.add_collection(shapes)
    last = _APART * layout.stacks[-1]
    axes.set(xlim=(-0.9, last + 0.5), ylim=(0, ROOF + 0.3), aspect="equal", yticks=[])
    middles = [_APART * np.unique(layout.stacks[layout.sides == side]).mean() for side in (0, 1)]
    axes.set_xticks(middles, ["left", "right"])
    _set(shapes, layout, boxes)
    return shapes


def _set(shapes: PolyCollection, layout: Layout, boxes: Floats) -> None:
    turns = Rotation.from_quat(boxes[:, 3:]).inv().as_matrix()
    corners = (_CORNERS * layout.sizes[:, None]) @ turns + boxes[:, None, :3]
    corners[:, :, 1] += _APART * layout.stacks[:, None]
    left = are_left(boxes)
    shapes.set_verts(list(corners[left, :, 1:]))
    shapes.set_facecolor([HAZARD if fell else PLAN for fell in layout.have_fallen(boxes)[left]])
