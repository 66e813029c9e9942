"""Saves a figure's changes as a GIF."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

FRAMES = 80
_FRAME_MILLISECONDS = 100


def save_animation(
    path: Path,
    figure: Figure,
    moving: Sequence[Any],
    show: Callable[[Any], None],
    moments: Iterable[Any],
) -> None:
    """`show` sets the `moving` artists for a moment. All else is drawn only once."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    # One palette for all frames is faster, and lets the file hold only what changes.
    palette = _image(canvas).quantize(256, Image.Quantize.FASTOCTREE)
    for artist in moving:
        artist.set_animated(True)
    canvas.draw()
    background, frames = canvas.copy_from_bbox(figure.bbox), []
    for moment in moments:
        show(moment)
        canvas.restore_region(background)
        for artist in moving:
            figure.draw_artist(artist)
        frames.append(_image(canvas).quantize(palette=palette, dither=Image.Dither.NONE))
    for artist in moving:
        artist.set_animated(False)
    save_frames(path, frames)


def save_frames(path: Path, frames: Sequence[Image.Image]) -> None:
    holds = [700, *[_FRAME_MILLISECONDS] * (len(frames) - 2), 1500][: len(frames)]
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=holds, loop=0)


def image_of(figure: Figure) -> Image.Image:
    (canvas := FigureCanvasAgg(figure)).draw()
    return _image(canvas)


def _image(canvas: FigureCanvasAgg) -> Image.Image:
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
