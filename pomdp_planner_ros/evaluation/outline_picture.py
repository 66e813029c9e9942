"""Draws boxes and arrows from left to right, with a row for each leaf."""

from collections.abc import Sequence, Set
from pathlib import Path

import numpy as np

from .figures import new_figure, save_figure

Arrows = Sequence[Sequence[tuple[str, int, bool]]]  # label, box, and whether it is the first to it
_LETTER, _GAP, _ROW = 0.066, 0.45, 0.3  # inches, for type of 8 points
_PLAIN, _CHOSEN, _LINE = "#f2f2f2", "#9fd4f3", "#777777"


def save_picture(path: Path, labels: Sequence[str], arrows: Arrows, chosen: Set[int]) -> None:
    """An arrow to a box that is already drawn ends in its name, so that no two lines cross."""
    texts, parents, levels, boxes = _unfolded(labels, arrows)
    rows = np.cumsum([place not in parents for place in range(len(texts))]).astype(float)
    for place in reversed(range(len(texts))):
        if children := [child for child, parent in enumerate(parents) if parent == place]:
            rows[place] = (rows[children[0]] + rows[children[-1]]) / 2
    lengths, widths = _LETTER * np.array(list(map(len, texts))), np.zeros(max(levels) + 1)
    np.maximum.at(widths, levels, lengths + _GAP)
    lefts, heights = (np.cumsum(widths) - widths + _GAP / 2)[levels], -_ROW * rows
    figure = new_figure(widths.sum(), _ROW - heights.min())
    figure.set_layout_engine("none")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, widths.sum()), ylim=(heights.min() - _ROW, 0))
    axes.set_axis_off()
    for place, (text, parent, box) in enumerate(zip(texts, parents, boxes, strict=True)):
        colour = "white" if box is None else _CHOSEN if box in chosen else _PLAIN
        frame = {"boxstyle": "round", "facecolor": colour, "edgecolor": _LINE, "linewidth": 0.6}
        font = {"fontsize": 8, "family": "monospace", "va": "center"}
        axes.text(lefts[place], heights[place], text, bbox=frame, **font)
        if parent is not None:
            xs = (lefts[parent], lefts[place] - _GAP / 2, lefts[place] - _GAP / 2, lefts[place])
            axes.plot(xs, heights[[parent, parent, place, place]], color=_LINE, linewidth=0.8)
    save_figure(figure, path)


def _unfolded(labels: Sequence[str], arrows: Arrows) -> list[list]:
    """In depth-first order: each place's text, its parent's place, its level and its box."""
    places: list[tuple[str, int | None, int, int | None]] = []
    waiting: list[tuple[tuple[str, int, bool], int | None, int]] = [(("", 0, True), None, 0)]
    while waiting:
        (by, box, is_first), parent, level = waiting.pop()
        text = (f"{by}: " if by else "") + ("" if is_first else "go to ") + labels[box]
        waiting += [(arrow, len(places), level + 1) for arrow in reversed(arrows[box]) if is_first]
        places.append((text, parent, level, box if is_first else None))
    return [list(column) for column in zip(*places, strict=True)]
