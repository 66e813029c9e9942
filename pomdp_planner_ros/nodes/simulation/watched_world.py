"""A world whose every step a demo can record."""

from collections.abc import Callable

from ...tasks.world import Sense, World


class WatchedWorld(World):
    def __init__(self, sense: Sense) -> None:
        super().__init__(sense)
        self.on_step: Callable[[], None] = lambda: None
