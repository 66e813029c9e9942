"""All that the checks are given."""

from dataclasses import dataclass

from .graph import Graph
from .heard import Heard
from .planner_setup import Setup
from .topics import Topics


@dataclass(frozen=True)
class Visit:
    graph: Graph
    setup: Setup
    topics: Topics
    heard: Heard
