"""The results file of an evaluation: JSON with a format version."""

import dataclasses
import json
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import file_error
from .episodes import Episode, Experiment
from .evaluate import summarise

FORMAT, VERSION = "pomdp-planner-results", 1


def check_writable(path: Path) -> None:
    """Find out before a long run, not after it."""
    try:
        if path.exists() and not path.is_file():
            raise file_error(path, "cannot be written: it is not a regular file")
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise file_error(path, f"cannot be written: {error.strerror}") from None


def save_results(path: Path, experiment: Experiment, episodes: Sequence[Episode]) -> None:
    content = {
        "format": FORMAT,
        "version": VERSION,
        "experiment": dataclasses.asdict(experiment),
        **summarise(episodes),
        "records": [dataclasses.asdict(episode) for episode in episodes],
    }
    # Written aside first, so that a failure leaves an earlier file whole.
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_text(json.dumps(content, indent=1, default=str) + "\n", encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise file_error(path, f"cannot be written: {error.strerror}") from None
