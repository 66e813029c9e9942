"""A goal model: find the cup that hides a ball. Try `pomdp-planner solve examples/cups.py:Cups`."""

import numpy as np

from pomdp_planner_ros import Belief, Discrete, GoalModel, Outcomes, make_planner


class Cups(GoalModel):
    actions = Discrete("lift-0", "lift-1", "lift-2", "lift-3", "tilt-left-pair")
    hypothesis_cost = 0.1  # the goal is to know the state

    def initial_belief(self):
        return Belief.of(np.arange(4))  # the ball's cup

    def transitions(self, states, action):
        if action == 4:
            return Outcomes(states, observations=states < 2, costs=1.0)
        return Outcomes(states, observations=states == action, costs=1.5)


if __name__ == "__main__":
    solution = make_planner("lazy-lao-star", Cups()).solve()
    print(solution.converged, round(solution.expected_cost, 6))
