"""A model of your own. Run this file, or: pomdp-planner evaluate examples/tiger.py:Tiger"""

from pomdp_planner_ros import Budget, Discrete, Model, ParticleFilter, Rng, make_planner


class Tiger(Model):
    actions = Discrete("listen", "open-left", "open-right")
    state_size = 1  # the tiger's side: 0 left, 1 right
    observation_size = 1  # the side that it was heard on
    discount = 0.95
    accuracy = 0.85

    def initial_state(self, rng, state):
        state[0] = rng.integers(2)

    def step(self, state, action, rng, next_state, observation):
        if action[0] == 0:
            observation[0] = state[0] if rng.random() < self.accuracy else 1 - state[0]
            return -1.0, False
        return (-100.0 if action[0] - 1 == state[0] else 10.0), True


if __name__ == "__main__":
    model = Tiger()
    tracker = ParticleFilter(model, rng=Rng(1))
    planner = make_planner("pomcp", model, {"depth": 4}, Rng(2))
    while True:
        action = planner.plan(tracker.belief, Budget(simulations=50_000)).actions[0]
        print(model.actions.describe(action))
        if action[0] != 0:
            break
        heard = [0.0]  # on the left, every time
        tracker.update(action, heard)
        planner.observe(action, heard)
