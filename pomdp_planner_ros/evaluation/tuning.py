"""Searches a solver's settings with Optuna, and confirms the winner on episodes it has not seen."""

import math
import typing
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.errors import setting_error, unknown_name
from ..core.planner import Planner
from ..core.plugins import import_extra
from ..core.settings import Rule, describe_settings
from ..sampling.sampler import Sampler
from ..sampling.survey import reward_span
from .episodes import Episode, EpisodeRunner
from .experiment import Experiment
from .statistics import gain, statistic
from .workers import Workers

# Episodes are numbered from here, so that neither set is one on which `evaluate` reports.
_SEARCHED, _CONFIRMED = 10**9, 2 * 10**9
_SPAN_POWERS = {"reward": 1, "1/reward": -1}
_RANDOM_TRIALS = 8


@dataclass(frozen=True)
class Trial:
    settings: dict[str, Any]  # beyond the experiment's own
    episodes: list[Episode]
    excess: float  # of a cost over its limit, beyond the 95% interval

    @property
    def value(self) -> dict[str, float]:
        return statistic([episode.discounted_return for episode in self.episodes])

    def rank(self) -> tuple[float, float]:
        return -self.excess, self.value["mean"]


class Tuner:
    """`ranges` replace those of the settings record. What the experiment sets stays fixed."""

    def __init__(self, experiment: Experiment, workers: Workers, ranges: Mapping[str, Any]) -> None:
        self._optuna = import_extra("optuna", "tune", "tune")
        self._optuna.logging.set_verbosity(self._optuna.logging.ERROR)
        self._experiment, self._workers = experiment, workers
        planner = EpisodeRunner(experiment).prepare(0)[0].planner
        self._space = self._search_space(planner, ranges)
        given = getattr(planner.settings, "cost_limits", None) or planner.model.cost_limits
        self._limits = list(given) if "costs" in planner.needs else []

    def search(self, trials: int, episodes: int) -> Iterator[Trial]:
        """All on the same episodes. The first has the defaults."""
        seed = self._experiment.seed % 2**32
        sampler = self._optuna.samplers.TPESampler(seed=seed, n_startup_trials=_RANDOM_TRIALS)
        study = self._optuna.create_study(direction="maximize", sampler=sampler)
        yield (defaults := self._try({}, _SEARCHED, episodes))
        worst = defaults.value["mean"]
        for _ in range(trials - 1):
            asked = study.ask(self._space)
            rounded = {name: _rounded(value) for name, value in asked.params.items()}
            yield (trial := self._try(rounded, _SEARCHED, episodes))
            worst = min(worst, trial.value["mean"])
            study.tell(asked, worst - trial.excess if trial.excess else trial.value["mean"])

    def confirm(self, winner: Trial, episodes: int) -> tuple[Trial, Trial, dict[str, float]]:
        """The winner and the defaults on fresh episodes, and the winner's gain there."""
        defaults = self._try({}, _CONFIRMED, episodes)
        again = self._try(winner.settings, _CONFIRMED, episodes) if winner.settings else defaults
        return again, defaults, gain(again.episodes, defaults.episodes)

    def _try(self, settings: dict[str, Any], first: int, count: int) -> Trial:
        own = {**self._experiment.solver_settings, **settings}
        experiment = replace(self._experiment, solver_settings=own)
        ended = dict(self._workers.run([(experiment, first + index) for index in range(count)]))
        episodes = [ended[index] for index in range(count)]
        return Trial(settings, episodes, self._excess(episodes))

    def _excess(self, episodes: Sequence[Episode]) -> float:
        excess = 0.0
        for index, limit in enumerate(self._limits):
            name = f"cost_{index}" if len(self._limits) > 1 else "cost"
            # A task that scores no cost of its own limits the risk of failing.
            cost = statistic([one.metrics.get(name, one.success is False) for one in episodes])
            excess = max(excess, cost["mean"] - cost["ci95"] - limit)
        return excess

    def _search_space(self, planner: Planner, ranges: Mapping[str, Any]) -> dict[str, Any]:
        declared = {name: rest for name, *rest in describe_settings(planner.settings_type)}
        for name in ranges:
            if name not in declared:
                raise unknown_name("setting", f"solver.{name}", (f"solver.{n}" for n in declared))
            if name in self._experiment.solver_settings:
                raise setting_error(f"solver.{name} is both set and given a range")
        space: dict[str, Any] = {}
        values: Sequence[Any]
        for name, (kind, _, rule) in declared.items():
            kind = (typing.get_args(kind) or (kind,))[0]
            if name in ranges:
                values = _checked_range(planner, name, ranges[name])
            elif rule.search and name not in self._experiment.solver_settings:
                values = _declared_range(planner, name, kind, rule)
            else:
                continue
            space[name] = self._distribution(name, kind, values)
        if not space:
            raise setting_error(f"{planner.name} has no setting left to search: give a --range")
        return space

    def _distribution(self, name: str, kind: type, values: Sequence[Any]) -> Any:
        kinds = self._optuna.distributions
        if kind in (bool, str) or len(values) != 2:
            return kinds.CategoricalDistribution(values)
        if not values[0] <= values[1]:
            raise setting_error(f"--range solver.{name} must be [low, high], not {list(values)}")
        low, high = values
        made = kinds.IntDistribution if kind is int else kinds.FloatDistribution
        return made(low, high, log=0 < 10 * low <= high)


def _checked_range(planner: Planner, name: str, values: Any) -> list[Any]:
    if not isinstance(values, list) or not values:
        raise setting_error(f"--range solver.{name} must be [low, high] or a list of choices")
    made = (planner.settings_type.from_mapping({name: value}, "solver.") for value in values)
    checked = [getattr(settings, name) for settings in made]
    if not all(isinstance(value, int | float | str) for value in checked):
        raise setting_error(f"--range solver.{name} must hold numbers, words or booleans")
    return checked


def _declared_range(planner: Planner, name: str, kind: type, rule: Rule) -> Sequence[Any]:
    if isinstance(rule.search, bool):
        return rule.choices or (False, True)
    low, high = rule.search
    if rule.unit in _SPAN_POWERS:
        scale = reward_span(Sampler(planner.model)) ** _SPAN_POWERS[rule.unit]
        low, high = low * scale, high * scale
    if present := getattr(planner.settings, name):  # which the model may have suggested
        low, high = min(low, present / 2), max(high, present * 2)
    low, high = np.clip((low, high), rule.at_least or -math.inf, rule.at_most or math.inf)
    return kind(math.ceil(low) if kind is int else low), kind(high)


def _rounded(value: Any) -> Any:
    return float(f"{value:.4g}") if isinstance(value, float) else value
