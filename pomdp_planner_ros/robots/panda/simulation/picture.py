"""A picture and an animation of Sphere-Search, from above and from the front."""

from dataclasses import dataclass, field

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from ....core.arrays import Floats
from ....core.settings import rows_of
from ....evaluation.figures import BELIEF, GOAL, PLAN, TRUTH
from ....evaluation.timeline import Timeline, TimelinePicture, moments_of_motion
from ....geometry.arm.chain import Chain
from ..planning.sphere_search import SphereScene

_VIEWS = {"From above": [1, 0], "From the front": [1, 2]}


@dataclass
class ArmRecording:
    joints: Timeline = field(default_factory=Timeline)  # as they were read
    tip: Timeline = field(default_factory=Timeline)  # truly
    target: Floats = field(default_factory=lambda: np.zeros(3))
    collisions: int = 0


class ArmPicture(TimelinePicture):
    def __init__(
        self, chain: Chain, scene: SphereScene, recording: ArmRecording, title: str
    ) -> None:
        self._chain, self._recording = chain, recording
        self.times, self.moving = moments_of_motion(recording.tip, 1e-4), []
        self.figure = Figure(figsize=(9, 3.9), layout="constrained")
        self.figure.suptitle(title, fontsize=11)
        for axes, (name, pair) in zip(self.figure.subplots(1, 2), _VIEWS.items(), strict=True):

            def disc(middle: Floats | tuple[float, ...], radius: float, **style: object) -> None:
                axes.add_patch(Circle(tuple(np.array(middle)[pair]), radius, **style))  # noqa: B023

            for one in scene.fixtures():
                halves, middle = one.half_sizes()[pair], np.array(one.position)[pair]
                if one.type == "box":
                    axes.add_patch(
                        Rectangle(tuple(middle - halves), *2 * halves, color="0.5", alpha=0.2)
                    )
                else:
                    disc(one.position, halves[0], color="0.6")
            disc(scene.light, scene.light_radius, color=BELIEF, label="light")
            for target in rows_of(scene.targets, 3, "targets"):
                disc(target, scene.target_radius, color=GOAL, fill=False)
            disc(recording.target, scene.target_radius, color=GOAL, label="true target")
            self.moving += axes.plot([], [], "o-", color=PLAN, linewidth=5, label="arm")
            self.moving += axes.plot([], [], color=TRUTH, linewidth=1.2, label="tip's path")
            # A Stretch's lift slides, and its arm works beside its base, not ahead of it.
            low = -0.8 if chain.slides[0] and pair[1] == 0 else -0.3
            axes.set(xlim=(-1.1, 1.1), ylim=(low, low + 1.6), aspect="equal", xlabel="y (m)")
            axes.set_xticks([-1, -0.5, 0, 0.5, 1])
            axes.set_ylabel(f"{'xyz'[pair[1]]} (m)")
            axes.set_title(name, fontsize=10)
        legend = axes.get_legend_handles_labels()
        self.figure.legend(*legend, loc="outside lower center", ncols=4, frameon=False)

    def show(self, time: float) -> None:
        angles = self._recording.joints.up_to(time)[1][-4:].mean(axis=0)
        frames = self._chain.frames(angles)[: self._chain.tip_frame + 1]
        bones = np.vstack([frames[:, :3, 3], self._chain.pose(angles)[0]])
        way = self._recording.tip.up_to(time)[1]
        for index, pair in enumerate(_VIEWS.values()):
            self.moving[2 * index].set_data(*bones[:, pair].T)
            self.moving[2 * index + 1].set_data(*way[:, pair].T)
