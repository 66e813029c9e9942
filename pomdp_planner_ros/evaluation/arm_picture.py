"""A picture of an arm's collision shapes within their spheres, from three sides."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import EllipseCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from ..core.arrays import Floats
from ..geometry.arm.spheres import Arm, moved
from .figures import PLAN, TRUTH, new_figure, save_figure

_VIEWS = ((0, 2, 1, -1), (1, 2, 0, 1), (0, 1, 2, 1))  # across, up, depth, and the viewer's side
_INCHES = 12.0, 7.0  # at most, for the views side by side


def save_arm_picture(arm: Arm, title: str, path: Path) -> None:
    """With each joint at 0, or midway if its limits leave 0 out."""
    low, high = arm.chain.box().T
    angles = np.where((low <= 0) & (high >= 0), 0.0, (low + high) / 2)
    frames, spheres = arm.chain.frames(angles), np.vstack(arm.placed(angles))
    meshes = [
        moved(frames[link.frame], link.solid.vertices)[link.solid.faces]
        for link in arm.links
        if link.solid is not None
    ]
    triangles = np.vstack([np.zeros((0, 3, 3)), *meshes])
    least = (spheres[:, :3] - spheres[:, 3:]).min(axis=0)
    most = (spheres[:, :3] + spheres[:, 3:]).max(axis=0)
    ends = np.column_stack([least, most]) + np.array([-0.06, 0.06]) * (most - least).max()
    sizes = np.ptp(ends, axis=1)
    widths = sizes[[view[0] for view in _VIEWS]]
    scale = min(_INCHES[0] / widths.sum(), _INCHES[1] / sizes[1:].max())
    figure = new_figure(scale * widths.sum() + 2.2, scale * sizes[1:].max() + 1.3)
    for axes, view in zip(figure.subplots(1, 3, width_ratios=widths), _VIEWS, strict=True):
        _draw_spheres(axes, spheres, view)
        _draw_triangles(axes, triangles, view)
        axes.set(xlim=ends[view[0]], ylim=ends[view[1]], aspect="equal")
        axes.set(xlabel=f"{'xyz'[view[0]]}, m", ylabel=f"{'xyz'[view[1]]}, m")
    keys = [Patch(color=TRUTH, label="collision shapes"), Patch(color=PLAN, label="spheres")]
    figure.legend(handles=keys, loc="outside lower center", ncols=2, frameon=False)
    figure.suptitle(title)
    save_figure(figure, path)


def _draw_spheres(axes: Any, spheres: Floats, view: tuple[int, ...]) -> None:
    """Filled behind the shapes, and outlined in front of them."""
    across, middles = 2 * spheres[:, 3], spheres[:, view[:2]]
    place = {"units": "xy", "offsets": middles, "offset_transform": axes.transData}
    styles: list[dict[str, Any]] = [
        {"facecolors": PLAN, "alpha": 0.3, "zorder": 1},
        {"facecolors": "none", "edgecolors": PLAN, "linewidths": 0.3, "alpha": 0.5, "zorder": 3},
    ]
    for style in styles:
        axes.add_collection(EllipseCollection(across, across, 0, **place, **style))


def _draw_triangles(axes: Any, triangles: Floats, view: tuple[int, ...]) -> None:
    """The furthest first, and the brighter the more that they face the viewer."""
    depth, side = view[2:]
    triangles = triangles[np.argsort(side * triangles[:, :, depth].sum(axis=1))]
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    facing = np.abs(normals[:, depth]) / np.linalg.norm(normals, axis=1).clip(min=1e-30)
    colours = np.outer(0.45 + 0.55 * facing.clip(max=1), to_rgb(TRUTH))
    corners: Any = triangles[:, :, view[:2]]  # as an array, which is faster than the hinted list
    shapes = PolyCollection(corners, facecolors=colours, antialiaseds=False)
    shapes.set(zorder=2, rasterized=True)
    axes.add_collection(shapes)
