"""Figures as files. Matplotlib is imported on first use, since that takes half a second."""

from pathlib import Path
from typing import Any

from ..core.errors import file_error
from ..formats.text_files import check_writable

PICTURES = (".png", ".svg", ".pdf")
# Okabe and Ito's colours
TRUTH, BELIEF, PLAN, GOAL, HAZARD = "#0072b2", "#cc79a7", "#e69f00", "#009e73", "#d55e00"


def check_suffix(path: Path, suffixes: tuple[str, ...] = PICTURES) -> None:
    if path.suffix.lower() not in suffixes:
        raise file_error(path, f"its name must end in one of {', '.join(suffixes)}")
    check_writable(path)


def new_figure(width: float, height: float) -> Any:
    """In inches. Text is taken as it is, never as mathematics."""
    import matplotlib
    from matplotlib.figure import Figure

    matplotlib.rcParams["text.parse_math"] = False
    return Figure(figsize=(width, height), layout="constrained")


def save_figure(figure: Any, path: Path) -> None:
    try:
        figure.savefig(path, dpi=min(130, 16_000 / max(figure.get_size_inches())))
    except OSError as error:
        raise file_error(path, f"cannot be written: {error.strerror}") from None
