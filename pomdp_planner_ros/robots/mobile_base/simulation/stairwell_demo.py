"""A Stretch that does not know which of two starts is its own keeps clear of a stairwell."""

from .demo import NavigateDemo


class StairwellDemo(NavigateDemo):
    problem = "stairwell"


SCENARIO = StairwellDemo
