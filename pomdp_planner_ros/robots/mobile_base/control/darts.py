"""Among people, only the first moment of each plan is driven, and the next is made meanwhile."""

from ....core.arrays import Floats
from ..planning.dodges import NO_COURSE

_SHORTEST, _LONGEST = 0.15, 0.5  # s
_LENGTHEN, _SHORTEN = 1.4, 0.998  # after a decision that came late, and after one in time


class Darts:
    def __init__(self) -> None:
        self.is_on, self.seconds = False, _SHORTEST
        self.course: Floats = NO_COURSE  # of the last plan

    def note_plan(self, course: Floats) -> None:
        if self.is_on:
            self.seconds = max(self.seconds * _SHORTEN, _SHORTEST)
        self.is_on, self.course = False, course

    def note_rest(self) -> None:
        """In a dart, the next plan is late: on a slow computer it would stop after every one."""
        if self.is_on:
            self.seconds = min(self.seconds * _LENGTHEN, _LONGEST)
        self.is_on = False
