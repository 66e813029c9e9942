"""A picture and an animation of an insertion: the plug's way, the force, and the hypotheses."""

from dataclasses import dataclass, field

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from ....evaluation.figures import BELIEF, PLAN, TRUTH
from ....evaluation.timeline import Timeline, TimelinePicture, moments_of_motion
from ..planning.shapes import HOUSING_HEIGHT, Outline
from .settings import ArmSimulatorSettings, true_socket

_MM = 1000


@dataclass
class InsertionRecording:
    plug: Timeline = field(default_factory=Timeline)  # truly, in the socket's frame
    forces: Timeline = field(default_factory=Timeline)  # as the sensor read them
    hypotheses: Timeline = field(default_factory=Timeline)
    collisions: int = 0


def _solids(parts: ArmSimulatorSettings) -> list[tuple[Outline, float, str]]:
    housing, hollow = true_socket(parts)
    shown = ((housing, HOUSING_HEIGHT, "0.75"), (hollow, parts.pocket_depth, "white"))
    return [(outline, depth, colour) for outline, depth, colour in shown if outline]


def _seen(outline: Outline, upwards: int, bottom: float, top: float) -> np.ndarray:
    """A prism's corners in millimetres, with that axis upwards."""
    x = outline.half[0]
    side = np.array([(-x, bottom), (x, bottom), (x, top), (-x, top)])
    return _MM * (outline.corners() if upwards == 1 else side)


class InsertionPicture(TimelinePicture):
    def __init__(
        self, recording: InsertionRecording, parts: ArmSimulatorSettings, title: str
    ) -> None:
        self._recording, self.times = recording, moments_of_motion(recording.plug, 1e-5)
        self.figure = Figure(figsize=(8.6, 6.6), layout="constrained")
        self.figure.suptitle(title, fontsize=11)
        axes = self.figure.subplot_mosaic("ab;ff;hh", height_ratios=[3, 1, 1])
        reach = _MM * max(np.abs(recording.plug.values).max() + 0.012, 0.04)
        self._views = []
        for view, upwards, name in ((axes["a"], 1, "From above"), (axes["b"], 2, "From the side")):
            for outline, depth, colour in _solids(parts):
                view.add_patch(Polygon(_seen(outline, upwards, -depth, 0), color=colour))
            corners = _seen(parts.plug, upwards, 0, parts.plug_length)
            plug = Polygon(corners, color=PLAN, alpha=0.7)
            view.add_patch(plug)
            (path,) = view.plot([], [], color=TRUTH, linewidth=1.3)
            view.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel="x (mm)")
            view.set_ylabel(f"{'xyz'[upwards]} (mm)")
            view.set_title(name, fontsize=10)
            self._views.append((upwards, corners, plug, path))
        (self._force,) = axes["f"].plot(*self._forces(np.inf), color=TRUTH, linewidth=0.8)
        (self._count,) = axes["h"].step(*self._counts(np.inf), color=BELIEF, where="post")
        axes["f"].set(ylabel="force (N)")
        axes["h"].sharex(axes["f"])
        axes["h"].set(ylabel="hypotheses", yscale="log", xlabel="simulated time (s)")
        self.moving = [self._force, self._count, *(one for view in self._views for one in view[2:])]

    def _forces(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        times, forces = self._recording.forces.up_to(time)
        bias = np.mean(self._recording.forces.values[:20], axis=0)
        return times, np.linalg.norm(forces - bias, axis=1)

    def _counts(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        times, counts = self._recording.hypotheses.up_to(time)
        return np.append(times, min(time, self.times[-1])), np.append(counts, counts[-1])

    def show(self, time: float) -> None:
        way = _MM * self._recording.plug.up_to(time)[1]
        for upwards, corners, plug, path in self._views:
            path.set_data(way[:, 0], way[:, upwards])
            plug.set_xy(corners + way[-1, [0, upwards]])
        self._force.set_data(*self._forces(time))
        self._count.set_data(*self._counts(time))
