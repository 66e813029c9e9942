"""Reads Cassandra's `.pomdp` format into sparse tables."""

import os

import numpy as np
from scipy.sparse import csr_matrix, identity, vstack

from ..core.arrays import Floats
from ..core.errors import file_error
from ..core.tables import Tables
from ..core.tabular_model import TabularModel, TabularSettings
from .overlay import Overlay
from .pomdp_preamble import ENTRIES, PREAMBLE, Kind, Preamble, read_preamble, sums_to_one
from .pomdp_tokens import END, Tokens, quoted
from .text_files import user_path

MOST_CELLS = 20_000_000  # other than 0, in each of T, O and R
SUFFIXES = (".pomdp", ".mdp")
_LARGEST_REWARD = 1e100  # so that sums and squares of returns stay finite


def is_pomdp_file(name: str) -> bool:
    return name.lower().endswith(SUFFIXES)


def load_pomdp(path: str | os.PathLike[str], horizon: int | None = None) -> TabularModel:
    """The model in a `.pomdp` file. With a horizon, a run ends after that many steps."""
    return TabularModel(read_tables(path), TabularSettings(horizon))


def read_tables(path: str | os.PathLike[str]) -> Tables:
    tokens = Tokens.of_file(user_path(path))
    reader = _EntryReader(tokens, read_preamble(tokens))
    while tokens.word != END:
        reader.read_entry()
    return reader.tables()


class _EntryReader:
    def __init__(self, tokens: Tokens, preamble: Preamble) -> None:
        self._tokens, self._preamble = tokens, preamble
        actions, states, observations = preamble.actions, preamble.states, preamble.observations
        self._axes = {"T": [actions, states, states], "R": [actions, states, states]}
        if observations is not None:
            self._axes["O"] = [actions, states, observations]
            self._axes["R"].append(observations)
        self._overlays = {
            table: Overlay([kind.count for kind in kinds]) for table, kinds in self._axes.items()
        }

    def read_entry(self) -> None:
        tokens = self._tokens
        table, line = tokens.word, tokens.line
        if table not in self._axes:
            raise tokens.error(self._why_unexpected(table))
        tokens.take()
        tokens.expect_colon(f"'{table}'")
        axes = self._axes[table]
        indices = [axes[0].read_index(tokens)]
        while len(indices) < len(axes) and tokens.skip(":"):
            indices.append(axes[len(indices)].read_index(tokens))
        rest = axes[len(indices) :]
        if len(rest) > 2:
            raise tokens.error("in a POMDP, an R entry names at least an action and a state", line)
        if not rest:
            self._set(table, indices, self._read_number(table), line)
        else:
            self._set(table, indices, 0.0, line)
            if not self._read_keyword(table, indices, line):
                self._read_block(table, indices, rest, line)

    def _why_unexpected(self, word: str) -> str:
        if word in ENTRIES:
            return "an O entry needs 'observations:' in the preamble"
        if word in PREAMBLE:
            return f"'{word}' must come before the first T, O or R entry"
        if self._tokens.at_number():
            return f"too many numbers: {quoted(word)} is left over from the entry before"
        return f"expected T, O or R, found {quoted(word)}"

    def _read_number(self, table: str) -> float:
        if table != "R":
            return self._tokens.probability()
        if abs(value := self._tokens.number("a reward")) > _LARGEST_REWARD:
            cause = f"a reward is beyond the limit of {_LARGEST_REWARD:g}"
            raise self._tokens.error(cause, self._tokens.last_line)
        return value

    def _read_keyword(self, table: str, indices: list[int], line: int) -> bool:
        tokens, start = self._tokens, self._preamble.start
        if table != "R" and tokens.skip("uniform"):
            self._set(table, indices, 1 / self._axes[table][-1].count, line)
        elif table == "T" and len(indices) == 1 and tokens.skip("identity"):
            for state in range(len(start)):
                self._set(table, [*indices, state, state], 1.0, line)
        elif table == "T" and len(indices) == 2 and tokens.skip("reset"):
            for state in np.flatnonzero(start).tolist():
                self._set(table, [*indices, state], start[state], line)
        elif tokens.word in ("uniform", "identity", "reset"):
            raise tokens.error(f"'{tokens.word}' is not allowed in this form of {table} entry")
        else:
            return False
        return True

    def _read_block(self, table: str, indices: list[int], rest: list[Kind], line: int) -> None:
        """A row or a matrix."""
        tokens, columns = self._tokens, rest[-1].count
        size = columns * (rest[0].count if len(rest) == 2 else 1)
        for place in range(size):
            if not tokens.at_number():
                raise tokens.error(
                    f"the {table} entry of line {line} needs {size} numbers,"
                    f" but {quoted(tokens.word)} comes after {place}",
                    tokens.last_line if tokens.word in ENTRIES else None,
                )
            row, column = divmod(place, columns)
            if value := self._read_number(table):
                cell = [*indices, row, column] if len(rest) == 2 else [*indices, column]
                self._set(table, cell, value, tokens.last_line)

    def _set(self, table: str, indices: list[int], value: float, line: int) -> None:
        overlay = self._overlays[table]
        overlay.set(indices, value, line)
        # A wildcard over rewards costs nothing, since they are looked up only where T and O lead.
        if (len(overlay) if table == "R" else overlay.covered) > MOST_CELLS:
            cause = f"{table} has more entries other than 0 than the limit of {MOST_CELLS:,}"
            raise self._tokens.error(cause, line)

    def tables(self) -> Tables:
        preamble = self._preamble
        transitions = self._distributions("T")
        if preamble.observations is None:
            emissions = vstack([identity(preamble.states.count)] * preamble.actions.count, "csr")
        else:
            emissions = self._distributions("O")
        rewards = self._expected_rewards(transitions, emissions)
        return Tables(
            preamble.states.names(),
            preamble.actions.names(),
            (preamble.observations or preamble.states).names(),
            preamble.discount,
            preamble.start,
            transitions,
            emissions,
            0.0 - rewards if preamble.are_costs else rewards,
        )

    def _distributions(self, table: str) -> csr_matrix:
        actions, states, width = self._overlays[table].shape
        cells, values = self._overlays[table].nonzero()
        rows, columns = np.divmod(cells, width)
        totals = np.bincount(rows, values, actions * states)
        wrong = ~sums_to_one(totals, np.bincount(rows, minlength=len(totals)))
        if wrong.any():
            raise self._row_error(table, int(wrong.argmax()), totals[wrong.argmax()])
        return csr_matrix((values / totals[rows], (rows, columns)), (len(totals), width))

    def _row_error(self, table: str, row: int, total: float) -> Exception:
        actions, states, last = self._axes[table]
        action, state = divmod(row, states.count)
        which = f"action '{actions.names()[action]}' and state '{states.names()[state]}'"
        if line := self._overlays[table].last_line(row * last.count + np.arange(last.count)):
            return self._tokens.error(f"{table} for {which} sums to {total:.6g}, not 1", line)
        return self._tokens.error(f"the file ends with no {table} entry for {which}")

    def _expected_rewards(self, transitions: csr_matrix, emissions: csr_matrix) -> Floats:
        overlay, moves = self._overlays["R"], transitions.tocoo()
        actions, states = overlay.shape[:2]
        rows, chances = moves.row.astype(np.int64), moves.data
        cells = (rows * states + moves.col) * overlay.strides[2]
        if len(overlay.shape) == 4 and overlay.varies_along(3):
            arrivals = rows - rows % states + moves.col
            if np.diff(emissions.indptr)[arrivals].sum() > MOST_CELLS:
                cause = f"rewards that depend on observations exceed {MOST_CELLS:,} outcomes"
                raise file_error(self._tokens.path, cause)
            seen = emissions[arrivals].tocoo()
            rows, chances = rows[seen.row], chances[seen.row] * seen.data
            cells = cells[seen.row] + seen.col
        weighted = chances * overlay.values_at(cells)
        return np.bincount(rows, weighted, actions * states).astype(float).reshape(actions, states)
