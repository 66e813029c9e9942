"""The head of a `.pomdp` file: its discount, sizes, names and start."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Floats
from .overlay import ALL
from .pomdp_tokens import END, Tokens, is_count, quoted, whole_number

LIMITS = {"states": 1_000_000, "actions": 10_000, "observations": 1_000_000}
MOST_PAIRS = 5_000_000  # of a state and an action
PREAMBLE = ("discount", "values", *LIMITS, "start")
ENTRIES = ("T", "O", "R")
_RESERVED = frozenset(
    (*PREAMBLE, *ENTRIES, "uniform", "identity", "reward", "cost", "include", "exclude", "reset")
)
_SECTION_ENDS = frozenset((*PREAMBLE, *ENTRIES, END))
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]*")


def sums_to_one(total: Any, terms: Any) -> Any:
    """Allows for three thirds written as 0.333, and for long rows written to six decimals."""
    return abs(total - 1.0) <= np.minimum(1e-3 + 5e-7 * terms, 0.01) + 1e-12


@dataclass(frozen=True)
class Kind:
    """The states, the actions or the observations."""

    noun: str
    count: int
    index_of: dict[str, int]  # empty if the file gives only their count

    def names(self) -> tuple[str, ...]:
        return tuple(self.index_of) or tuple(map(str, range(self.count)))

    def read_index(self, tokens: Tokens) -> int:
        """A name, an index, or ALL for `*`."""
        word = tokens.word
        if word == "*":
            index = ALL
        elif word in self.index_of:
            index = self.index_of[word]
        elif is_count(word):
            if (index := whole_number(word)) >= self.count:
                last = self.count - 1
                raise tokens.error(f"{self.noun} {quoted(word)} is beyond the last, {last}")
        elif _NAME.fullmatch(word) and word not in _RESERVED:
            raise tokens.error(f"unknown {self.noun} {quoted(word)}")
        else:
            raise tokens.error(f"expected the {self.noun}'s name or index, found {quoted(word)}")
        tokens.take()
        return index


@dataclass(frozen=True, eq=False)
class Preamble:
    discount: float
    are_costs: bool
    states: Kind
    actions: Kind
    observations: Kind | None  # None in an MDP
    start: Floats


def read_preamble(tokens: Tokens) -> Preamble:
    found: dict[str, Any] = {}
    while tokens.word not in (*ENTRIES, END):
        key = tokens.word
        if key not in PREAMBLE:
            known = ", ".join((*PREAMBLE, *ENTRIES))
            raise tokens.error(f"expected one of {known}, found {quoted(key)}")
        if key in found:
            raise tokens.error(f"'{key}' is given twice; it is a reserved word, and never a name")
        found[key] = _read_value(tokens, key)
        if "states" in found and "actions" in found and key in LIMITS:
            _check_pairs(tokens, found["states"].count * found["actions"].count)
    for key in ("discount", "values", "states", "actions"):
        if key not in found:
            raise tokens.error(f"'{key}:' is missing before {quoted(tokens.word)}")
    states, observations = found["states"], found.get("observations")
    start = np.ones(states.count)
    if "start" in found:
        start = _read_start(found["start"], states, is_mdp=observations is None)
    return Preamble(
        found["discount"],
        found["values"] == "cost",
        states,
        found["actions"],
        observations,
        start / start.sum(),
    )


def _read_value(tokens: Tokens, key: str) -> Any:
    line = tokens.line
    if key == "start":
        return _set_aside(tokens)
    tokens.take()
    tokens.expect_colon(f"the reserved word '{key}'")
    if key == "discount":
        return tokens.probability("the discount")
    if key in LIMITS:
        return _read_kind(tokens, key, line)
    if tokens.word not in ("reward", "cost"):
        raise tokens.error(f"values must be 'reward' or 'cost', not {quoted(tokens.word)}")
    return tokens.take()


def _set_aside(tokens: Tokens) -> Tokens:
    """The start, which can be understood only once the rest of the preamble is known."""
    line = tokens.line
    words = [(tokens.take(), line)]
    if tokens.word not in (":", "include", "exclude"):
        tokens.expect_colon("the reserved word 'start'")
    while tokens.word not in _SECTION_ENDS:
        line = tokens.line
        words.append((tokens.take(), line))
    return Tokens(tokens.path, iter(words))


def _check_pairs(tokens: Tokens, pairs: int) -> None:
    if pairs > MOST_PAIRS:
        cause = f"states times actions is {pairs:,}, beyond the limit of {MOST_PAIRS:,}"
        raise tokens.error(cause, tokens.last_line)


def _read_kind(tokens: Tokens, key: str, line: int) -> Kind:
    index_of: dict[str, int] = {}
    count = whole_number(tokens.take()) if is_count(tokens.word) else None
    while count is None and tokens.word not in _SECTION_ENDS:
        word = tokens.word
        if word in _RESERVED:
            raise tokens.error(f"'{word}' is a reserved word, and cannot name one of the {key}")
        if word == ":" and index_of:
            raise tokens.error(f"{quoted(list(index_of)[-1])} is not a keyword, yet ':' follows")
        if not _NAME.fullmatch(word):
            rule = "a letter and then letters, digits, - or _"
            raise tokens.error(f"{key} takes a count, or names of {rule}, not {quoted(word)}")
        if word in index_of:
            raise tokens.error(f"{quoted(word)} is among the {key} twice")
        index_of[tokens.take()] = len(index_of)
    count = len(index_of) if count is None else count
    if count < 1:
        raise tokens.error(f"there must be at least one of the {key}", line)
    if count > LIMITS[key]:
        raise tokens.error(f"there are more {key} than the limit of {LIMITS[key]:,}", line)
    return Kind(key[:-1], count, index_of)


def _read_start(tokens: Tokens, states: Kind, is_mdp: bool) -> Floats:
    line = tokens.line
    tokens.take()
    form = tokens.take() if tokens.word != ":" else ""
    tokens.expect_colon(f"'start {form}'")
    if tokens.word == END:
        raise tokens.error("the start is empty")
    if not form and tokens.skip("uniform"):
        if tokens.word != END:
            raise tokens.error(f"unexpected {quoted(tokens.word)} after 'start: uniform'")
        return np.ones(states.count)
    if not form and tokens.at_number():
        return _read_start_numbers(tokens, states, is_mdp)
    listed = np.zeros(states.count, bool)
    while tokens.word != END:
        index = states.read_index(tokens)
        listed[slice(None) if index == ALL else index] = True
    start = listed != (form == "exclude")
    if not start.any():
        raise tokens.error("'start exclude' leaves no state", line)
    return start.astype(float)


def _read_start_numbers(tokens: Tokens, states: Kind, is_mdp: bool) -> Floats:
    line, first = tokens.line, tokens.word
    numbers = []
    while tokens.word != END:
        numbers.append(tokens.number("a probability of the start"))
    if len(numbers) == 1 and is_count(first) and (is_mdp or states.count > 1):
        if not is_mdp:
            hint = f"for the state of that index, write 'start include: {first}'"
            raise tokens.error(f"the start needs {states.count} probabilities; {hint}", line)
        index = states.read_index(Tokens(tokens.path, iter([(first, line)])))
        return (np.arange(states.count) == index).astype(float)
    start = np.array(numbers)
    if len(start) != states.count:
        raise tokens.error(f"the start needs {states.count} probabilities, not {len(start)}", line)
    if start.min() < 0 or start.max() > 1:
        raise tokens.error("a probability of the start must be from 0 to 1", line)
    if not sums_to_one(start.sum(), len(start)):
        raise tokens.error(f"the start sums to {start.sum():.6g}, not 1", line)
    return start
