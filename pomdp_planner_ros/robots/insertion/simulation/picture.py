"""A picture and an animation of an insertion: the plug's way, the force, and the hypotheses."""

from dataclasses import dataclass, field

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ....evaluation.figures import BELIEF, PLAN, TRUTH
from ....evaluation.timeline import Timeline, TimelinePicture, moments_of_motion
from ..planning.parts import HOUSING, PLUG, PLUG_LENGTH, POCKET, POCKET_DEPTH

_MM = 1000


@dataclass
class InsertionRecording:
    plug: Timeline = field(default_factory=Timeline)  # truly, in the socket's frame
    forces: Timeline = field(default_factory=Timeline)  # as the sensor read them
    hypotheses: Timeline = field(default_factory=Timeline)
    collisions: int = 0


class InsertionPicture(TimelinePicture):
    def __init__(self, recording: InsertionRecording, title: str) -> None:
        self._recording, self.times = recording, moments_of_motion(recording.plug, 1e-5)
        self.figure = Figure(figsize=(8.6, 6.6), layout="constrained")
        self.figure.suptitle(title, fontsize=11)
        axes = self.figure.subplot_mosaic("ab;ff;hh", height_ratios=[3, 1, 1])
        reach = _MM * max(np.abs(recording.plug.values).max() + 0.012, 0.04)
        self._views = []
        for view, upwards, name in ((axes["a"], 1, "From above"), (axes["b"], 2, "From the side")):
            for (x, y), depth, colour in ((HOUSING, 1.0, "0.75"), (POCKET, POCKET_DEPTH, "white")):
                low, height = (-y, 2 * y) if upwards == 1 else (-depth, depth)
                view.add_patch(
                    Rectangle((-x * _MM, low * _MM), 2 * x * _MM, height * _MM, color=colour)
                )
            size = _MM * np.array([2 * PLUG[0], 2 * PLUG[1] if upwards == 1 else PLUG_LENGTH])
            plug = Rectangle((0, 0), size[0], size[1], color=PLAN, alpha=0.7)
            view.add_patch(plug)
            (path,) = view.plot([], [], color=TRUTH, linewidth=1.3)
            view.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel="x (mm)")
            view.set_ylabel(f"{'xyz'[upwards]} (mm)")
            view.set_title(name, fontsize=10)
            self._views.append((upwards, plug, path))
        (self._force,) = axes["f"].plot(*self._forces(np.inf), color=TRUTH, linewidth=0.8)
        (self._count,) = axes["h"].step(*self._counts(np.inf), color=BELIEF, where="post")
        axes["f"].set(ylabel="force (N)")
        axes["h"].sharex(axes["f"])
        axes["h"].set(ylabel="hypotheses", yscale="log", xlabel="simulated time (s)")
        self.moving = [self._force, self._count, *(one for _, *pair in self._views for one in pair)]

    def _forces(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        times, forces = self._recording.forces.up_to(time)
        bias = np.mean(self._recording.forces.values[:20], axis=0)
        return times, np.linalg.norm(forces - bias, axis=1)

    def _counts(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        times, counts = self._recording.hypotheses.up_to(time)
        return np.append(times, min(time, self.times[-1])), np.append(counts, counts[-1])

    def show(self, time: float) -> None:
        way = _MM * self._recording.plug.up_to(time)[1]
        for upwards, plug, path in self._views:
            path.set_data(way[:, 0], way[:, upwards])
            below = _MM * PLUG[1] * (upwards == 1)
            plug.set_xy((way[-1, 0] - _MM * PLUG[0], way[-1, upwards] - below))
        self._force.set_data(*self._forces(time))
        self._count.set_data(*self._counts(time))
