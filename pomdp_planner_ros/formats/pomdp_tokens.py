"""The words of a `.pomdp` file, with the line that each stands on."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from ..core.errors import InputError, file_error
from .text_files import read_text

MOST_BYTES = 200_000_000
END = ""  # the word after the last
_WORD = re.compile(r"[:*]|[^ \t\f\v:*]+")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word) is not None


def is_count(word: str) -> bool:
    return word.isascii() and word.isdigit()


def whole_number(word: str) -> int:
    """The value of a count, or one beyond every limit if it is too long for `int`."""
    digits = word.lstrip("0")
    return int(digits or "0") if len(digits) < 19 else 10**18


def quoted(word: str) -> str:
    return ascii(word[:40] + "..." * (len(word) > 40)) if word else "the end of the file"


class Tokens:
    """`word` is the next word, `line` its line, and `last_line` that of the word before."""

    def __init__(self, path: Path, words: Iterator[tuple[str, int]]) -> None:
        self.path, self._words = path, words
        self.word, self.line = END, 1
        self.take()

    @classmethod
    def of_file(cls, path: Path) -> "Tokens":
        return cls(path, _scan(path))

    def error(self, cause: str, line: int | None = None) -> InputError:
        return file_error(self.path, f"line {line or self.line}: {cause}")

    def take(self) -> str:
        word, self.last_line = self.word, self.line
        self.word, self.line = next(self._words, (END, self.line))
        return word

    def skip(self, word: str) -> bool:
        """Take the next word if it is this one."""
        return self.word == word and bool(self.take())

    def expect_colon(self, after: str) -> None:
        if not self.skip(":"):
            raise self.error(f"expected ':' after {after}, found {quoted(self.word)}")

    def at_number(self) -> bool:
        return self.word in ("+", "-") or is_number(self.word)

    def number(self, what: str) -> float:
        line = self.line
        sign = self.take() if self.word in ("+", "-") else ""
        if not is_number(sign + self.word):
            raise self.error(f"expected {what}, found {quoted(self.word)}")
        word = sign + self.take()
        if not math.isfinite(value := float(word)):
            raise self.error(f"{quoted(word)} is too large a number", line)
        return value

    def probability(self, what: str = "a probability") -> float:
        line = self.line
        if not 0 <= (value := self.number(what)) <= 1:
            raise self.error(f"{what} must be from 0 to 1, not {value:.10g}", line)
        return value


def _scan(path: Path) -> Iterator[tuple[str, int]]:
    # Not splitlines(), which also breaks at characters that a comment may hold.
    for number, line in enumerate(re.split(r"\r*\n|\r", read_text(path, "a model", MOST_BYTES)), 1):
        for word in _WORD.findall(line.partition("#")[0]):
            yield word, number
