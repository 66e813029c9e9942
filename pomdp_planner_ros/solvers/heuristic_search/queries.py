"""The model's slow answers: asked for in batches, kept, and counted."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.goal_model import GOAL, GoalModel, Outcomes, checked_outcomes, writes
from ...core.processes import Copies
from ...core.rng import mixed
from ...jit.kernel import kernel
from ...jit.record import Record
from .growth import NONE, make_room

_ROW_ARRAYS = ("next_states", "observations", "costs", "chances")
_BATCHES_AHEAD = 10  # for each process, between looks at the budget
_KEY, _FIRST, _END = range(3)


class OutcomeCache(Record):
    """A hash table from a state and an action to their rows of outcomes."""

    def __init__(self, action_count: int) -> None:
        self.action_count = action_count
        self.slots = np.full((1024, 3), NONE, np.int64)
        self.next_states, self.observations = np.zeros((2, 1024), np.int64)
        self.costs, self.chances = np.zeros((2, 1024))
        self.used = np.zeros(2, np.int64)  # slots and rows
        self.least_costs = np.full(action_count, np.inf)  # of each action, in any state so far

    def add(self, states: Integers, action: int, outcomes: Outcomes) -> None:
        """Not compiled."""
        make_room(self, _ROW_ARRAYS, self.used[1] + len(outcomes.sources))
        while 3 * (self.used[0] + len(states)) > 2 * len(self.slots):
            old, self.slots = self.slots, np.full((2 * len(self.slots), 3), NONE, np.int64)
            self.refill(old)
        self.store(states, action, *outcomes)

    def outcomes_each(self) -> float:
        return self.used[1] / max(self.used[0], 1)

    def slot(self, key: int) -> int:
        slot = mixed(key) & (len(self.slots) - 1)
        while self.slots[slot, _KEY] != key and self.slots[slot, _KEY] != NONE:
            slot = (slot + 1) & (len(self.slots) - 1)
        return slot

    def rows(self, state: int, action: int) -> tuple[int, int]:
        slot = self.slot(state * self.action_count + action)
        return self.slots[slot, _FIRST], self.slots[slot, _END]

    @kernel
    def refill(self, old: Integers) -> None:
        for index in range(len(old)):
            if old[index, _KEY] != NONE:
                slot = self.slot(old[index, _KEY])
                for field in range(3):
                    self.slots[slot, field] = old[index, field]

    @kernel
    def store(
        self,
        states: Integers,
        action: int,
        next_states: Integers,
        observations: Integers,
        costs: Floats,
        sources: Integers,
        chances: Floats,
    ) -> None:
        for index in range(len(sources)):
            key, row = states[sources[index]] * self.action_count + action, self.used[1]
            slot = self.slot(key)
            if self.slots[slot, _KEY] == NONE:
                self.slots[slot, _KEY], self.slots[slot, _FIRST] = key, row
                self.used[0] += 1
            self.slots[slot, _END] = self.used[1] = row + 1
            self.next_states[row], self.observations[row] = next_states[index], observations[index]
            self.costs[row], self.chances[row] = costs[index], chances[index]
            self.least_costs[action] = min(self.least_costs[action], costs[index])

    @kernel
    def missing(self, states: Integers, action: int) -> Integers:
        found, count = np.empty_like(states), 0
        for state in states:
            found[count] = state
            count += self.rows(state, action)[0] == NONE
        return found[:count]

    @kernel
    def gather(
        self, states: Integers, weights: Floats, action: int
    ) -> tuple[Integers, Integers, Floats, float]:
        """Each outcome's state, observation and chance, and the expected cost."""
        count = 0
        for state in states:
            first, end = self.rows(state, action)
            count += end - first
        next_states, observations = np.empty(count, np.int64), np.empty(count, np.int64)
        chances, cost, count = np.empty(count), 0.0, 0
        for index in range(len(states)):
            first, end = self.rows(states[index], action)
            for row in range(first, end):
                next_states[count], observations[count] = (
                    self.next_states[row],
                    self.observations[row],
                )
                chances[count] = max(weights[index] * self.chances[row], 1e-300)
                cost += chances[count] * self.costs[row]
                count += 1
        return next_states, observations, chances, cost


class Queries:
    """`checkpoint` is called before each query, and may raise to stop the search."""

    def __init__(self, model: GoalModel, checkpoint: Callable[[], None], processes: int) -> None:
        self.transition_count = 0
        self.has_validity = writes(model, "is_valid")
        self.cache = OutcomeCache(len(model.actions.names))
        self._model, self.checkpoint = model, checkpoint
        self.copies = Copies(model, processes)
        self._verdicts: dict[tuple[int, int], bool] = {}

    @property
    def validity_count(self) -> int:
        return len(self._verdicts)

    @property
    def slow_count(self) -> int:
        """A model keeps its validity check apart because that is what takes the time."""
        return self.validity_count if self.has_validity else self.transition_count

    def outcomes(
        self, states: Integers, weights: Floats, action: int
    ) -> tuple[Integers, Integers, Floats, float]:
        if len(missing := self.cache.missing(states, action)):
            answers = self._answers(missing, action)
            due = self.transition_count + len(missing)
            while self.transition_count < due:
                self.checkpoint()
                batch, answer = next(answers)
                self.cache.add(batch, action, answer)
                self.transition_count += len(batch)
        return self.cache.gather(states, weights, action)

    def _answers(self, states: Integers, action: int) -> Iterator[tuple[Integers, Outcomes]]:
        model, copies = self._model, self.copies
        is_spread = copies.processes > 1 and not self.has_validity
        size = min(
            model.batch_size, math.ceil(len(states) / (copies.processes if is_spread else 1))
        )
        batches = [states[first : first + size] for first in range(0, len(states), size)]
        if is_spread and not writes(model, "prefetch"):
            answers = copies.map(checked_outcomes, [(batch, action) for batch in batches])
            yield from zip(batches, answers, strict=True)
            return
        ahead = _BATCHES_AHEAD * copies.processes
        for index, batch in enumerate(batches):
            if is_spread and index % ahead == 0:
                model.prefetch(np.concatenate(batches[index : index + ahead]), action, copies.map)
            yield batch, checked_outcomes(model, batch, action)

    def absorb_goals(self, states: Integers) -> None:
        """Only a start can hold goal states beside others. They stay, for nothing."""
        goals = states[self._model.goal_states(states)]
        for action in range(self.cache.action_count):
            new = self.cache.missing(goals, action)
            free, rows = np.zeros(len(new)), np.arange(len(new))
            self.cache.add(
                new, action, Outcomes(new, np.full(len(new), GOAL), free, rows, free + 1)
            )

    def is_known_invalid(self, states: Integers, action: int) -> bool:
        return any(self._verdicts.get((state, action)) is False for state in states.tolist())

    def is_valid(self, states: Integers, action: int) -> bool:
        if self.is_known_invalid(states, action):
            return False
        open_states = states[~self._model.goal_states(states)].tolist()
        queries = [
            (state, action) for state in open_states if (state, action) not in self._verdicts
        ]
        # Answers after the first refusal are dropped, so that processes change no result.
        verdicts = self.copies.map(_is_valid, queries)
        for query in queries:
            self.checkpoint()
            self._verdicts[query] = next(verdicts)
            if not self._verdicts[query]:
                return False
        return True


def _is_valid(model: GoalModel, state: int, action: int) -> bool:
    return bool(model.is_valid(state, action))
