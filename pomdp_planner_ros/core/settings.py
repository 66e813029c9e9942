"""Typed settings. ROS parameters, `--set` and the reference tables all derive from these."""

import contextlib
import dataclasses
import math
import os
import types
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .errors import InputError, setting_error, unknown_name

Self = TypeVar("Self", bound="Settings")


@dataclass(frozen=True)
class Rule:
    """What one setting means and which values it takes. Bounds hold for each number of a list."""

    meaning: str
    unit: str = ""
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None
    choices: tuple[str, ...] = ()
    length: int | None = None
    # What `tune` tries: all choices, or a range. In units of reward it is a share of their span.
    search: tuple[float, float] | bool = False

    def range_text(self) -> str:
        if self.choices:
            return "one of " + ", ".join(self.choices)
        bounds = (("above", self.above), ("at least", self.at_least), ("at most", self.at_most))
        return " and ".join(f"{word} {bound:.10g}" for word, bound in bounds if bound is not None)

    def admits(self, value: Any) -> bool:
        if isinstance(value, str):
            return not self.choices or value in self.choices
        return (
            (self.above is None or value > self.above)
            and (self.at_least is None or value >= self.at_least)
            and (self.at_most is None or value <= self.at_most)
        )


def setting(default: Any, meaning: str, unit: str = "", **limits: Any) -> Any:
    """Declare a field of a `Settings` dataclass; `limits` are those of `Rule`."""
    return dataclasses.field(default=default, metadata={"rule": Rule(meaning, unit, **limits)})


def added_setting(default: Any, meaning: str, unit: str = "", **limits: Any) -> Any:
    """A keyword-only field, so that those of released subclasses keep their positions."""
    rule = Rule(meaning, unit, **limits)
    return dataclasses.field(default=default, kw_only=True, metadata={"rule": rule})


def paper_setting() -> Any:
    return added_setting(False, "Run the algorithm as its paper gives it, without our additions")


@dataclass(frozen=True)
class Settings:
    """Base of all settings records. Values are converted and checked when one is made."""

    def __post_init__(self) -> None:
        for name, kind, _, rule in describe_settings(type(self)):
            object.__setattr__(self, name, _checked(name, getattr(self, name), kind, rule))

    @classmethod
    def from_mapping(cls: type[Self], values: Mapping[str, Any], prefix: str = "") -> Self:
        """Settings from a user's keys. Errors name a key as the user wrote it, with `prefix`."""
        known = [field.name for field in dataclasses.fields(cls)]
        for name in values:
            if name not in known:
                raise unknown_name("setting", prefix + name, [prefix + other for other in known])
        try:
            return cls(**values)
        except InputError as error:
            raise InputError(error.code, prefix + error.message) from None


def describe_settings(cls: type[Settings]) -> list[tuple[str, Any, Any, Rule]]:
    """The name, type, default and rule of each setting."""
    kinds = typing.get_type_hints(cls)
    return [
        (field.name, kinds[field.name], field.default, field.metadata.get("rule", Rule("")))
        for field in dataclasses.fields(cls)
    ]


def _checked(name: str, value: Any, kind: Any, rule: Rule) -> Any:
    if typing.get_origin(kind) in (types.UnionType, typing.Union):
        if value is None:
            return None
        kind = typing.get_args(kind)[0]
    if typing.get_origin(kind) is not tuple:
        return _checked_scalar(name, value, kind, rule)
    if not isinstance(value, list | tuple | np.ndarray):
        raise setting_error(f"{name} must be a list of numbers, not {value!r}")
    numbers = tuple(_checked_scalar(name, item, float, rule) for item in _flattened(value))
    if rule.length is not None and len(numbers) != rule.length:
        raise setting_error(f"{name} must hold {rule.length} numbers, not {len(numbers)}")
    return numbers


def _flattened(values: Any, depth: int = 2) -> Iterator[Any]:
    for item in values:
        if depth > 1 and isinstance(item, list | tuple | np.ndarray):
            yield from _flattened(item, depth - 1)
        else:
            yield item


def _checked_scalar(name: str, value: Any, kind: type, rule: Rule) -> Any:
    if kind not in (bool, int, float, str):
        raise setting_error(f"{name} is declared as {kind}: use bool, int, float, str or a tuple")
    converted = _converted(value, kind)
    if converted is None:
        wanted = {float: "a finite number", int: "a whole number", bool: "true or false"}
        raise setting_error(f"{name} must be {wanted.get(kind, 'text')}, not {value!r}")
    if not rule.admits(converted):
        raise setting_error(f"{name} must be {rule.range_text()}, not {value!r}")
    return converted


def _converted(value: Any, kind: type) -> Any:
    if kind is str:
        return os.fspath(value) if isinstance(value, str | os.PathLike) else None
    if kind is bool:
        return {"true": True, "false": False}.get(str(value).lower())  # also if it was quoted
    if kind is int and type(value) is int:
        return value if abs(value) < 2**63 else None
    number = finite_number(value)
    if kind is float or number is None:
        return number
    return int(number) if number.is_integer() and abs(number) < 2**63 else None


def finite_number(value: Any) -> float | None:
    """`value` as a float, or None. Text counts, because PyYAML reads 1e-3 as text."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if not isinstance(value, bool) and math.isfinite(number := float(value)):
            return number
    return None


def rows_of(numbers: tuple[float, ...], width: int, name: str) -> np.ndarray:
    if len(numbers) % width:
        raise setting_error(f"{name} must be rows of {width} numbers")
    return np.reshape(numbers, (-1, width)).astype(float)


def under(prefix: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """The entries whose names begin with `prefix`, without it."""
    return {name[len(prefix) :]: value for name, value in values.items() if name.startswith(prefix)}
