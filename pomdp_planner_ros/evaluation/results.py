"""The results file of an evaluation: JSON with a format version."""

import dataclasses
import json
from collections.abc import Sequence
from pathlib import Path

from ..formats.text_files import write_text
from .episodes import Episode, Experiment
from .evaluate import summarise

FORMAT, VERSION = "pomdp-planner-results", 1


def save_results(path: Path, experiment: Experiment, episodes: Sequence[Episode]) -> None:
    content = {
        "format": FORMAT,
        "version": VERSION,
        "experiment": dataclasses.asdict(experiment),
        **summarise(episodes),
        "records": [dataclasses.asdict(episode) for episode in episodes],
    }
    write_text(path, json.dumps(content, indent=1, default=str) + "\n")
