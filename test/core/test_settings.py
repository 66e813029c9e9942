from dataclasses import dataclass

import pytest
from support import named_error

from pomdp_planner_ros import Budget, Settings, setting
from pomdp_planner_ros.core.budget import spend


@dataclass(frozen=True)
class Sample(Settings):
    rate: float = setting(1.0, "", above=0)
    count: int = setting(2, "", at_most=10)
    mode: str = setting("a", "", choices=("a", "b"))
    on: bool = setting(True, "")
    pair: tuple[float, ...] | None = setting(None, "", length=2)


def test_values_are_converted_to_the_declared_types():
    made = Sample.from_mapping({"rate": "1e-3", "count": 3.0, "pair": [[1], [2]]})
    assert made == Sample(0.001, 3, "a", True, (1.0, 2.0))
    assert type(made.count) is int and type(Sample(rate=1).rate) is float


@pytest.mark.parametrize(
    "key, value, cause",
    [
        ("rate", 0, "above 0"),
        ("rate", float("nan"), "finite"),
        ("rate", True, "finite"),
        ("rate", None, "finite"),
        ("rate", 10**400, "finite"),
        ("count", 2.5, "whole"),
        ("count", 11, "at most 10"),
        ("mode", "c", "one of a, b"),
        ("on", 1, "true or false"),
        ("pair", [1], "2 numbers"),
        ("pair", 3, "list"),
        ("pair", [1, "x"], "finite"),
        ("rat", 1, "did you mean 'solver.rate'"),
    ],
)
def test_a_bad_value_names_its_key_and_cause(key, value, cause):
    with named_error("INVALID_SETTING", f"solver.{key}", cause):
        Sample.from_mapping({key: value}, "solver.")


def spend_on_fake_clock(budget, cancel_after=float("inf")):
    counts = []
    done = spend(
        budget, counts.append, lambda: sum(counts) >= cancel_after, lambda: sum(counts) * 1e-4
    )
    assert done == sum(counts)
    return done


def test_a_budget_ends_at_whichever_limit_comes_first():
    assert spend_on_fake_clock(Budget(simulations=1234)) == 1234
    assert spend_on_fake_clock(Budget(10.0, 1234)) == 1234
    assert spend_on_fake_clock(Budget(0.05, 1234)) in (500, 501)
    assert spend_on_fake_clock(Budget(1e-9)) == 1


def test_cancellation_is_noticed_within_one_slice():
    assert 1000 <= spend_on_fake_clock(Budget(60.0), cancel_after=1000) <= 1040


def test_a_budget_needs_a_limit():
    with named_error("INVALID_SETTING", "seconds or simulations"):
        Budget()
