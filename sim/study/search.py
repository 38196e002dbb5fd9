"""Choose the points of a study that sizes: a coarse look at the whole range, and then halvings.

The search goes in rounds. A round follows from the means of those before it and from nothing else, so
any workers try the same values, and a study that resumes finds its way again from its saved rows.
"""

import dataclasses
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from beamhop.errors import InputError
from sim.assembly.setup import Setup, prepare
from sim.assembly.size_warnings import Held
from sim.scenario.schema import Scenario
from sim.scenario.size import FIRST_VALUES, Size, halvings
from sim.scenario.sweep import Point, point_at, points
from sim.study.verdicts import ANSWER_COLUMNS, OPTIMALS_METRICS, Verdict, judge

_MOST_PASSED_OVER = 256  # values in a row at which the scenario is invalid


class Trial(NamedTuple):
    """One value of the key, at one point of the sweep, with the algorithms that try it."""

    point: Point
    setup: Setup


@dataclasses.dataclass
class _Case:
    """A point of the sweep, with the search of each of its algorithms."""

    lowest: Trial
    highest: Trial
    rows: defaultdict[str, dict[float, int]]  # of the study's table, by algorithm and value
    invalid: dict[float, str]  # the reason, by value
    verdicts: dict[str, Verdict]  # by algorithm, once all have theirs


class Search:
    """The state of all searches of a study. `ends` are its setups, which are those at the range's ends."""

    def __init__(self, scenario: Scenario, size: Size, ends: list[Setup]) -> None:
        self.size = size
        self.trials_left = 0  # after the present round, roughly
        self.passed_over: list[str] = []  # why no value lies between an answer and the first failure
        self._scenario = scenario
        self._row_count = 0
        # The gaps need `optimal` in the same run.
        self._keeps_together = any(target.metric in OPTIMALS_METRICS for target in size.targets)
        trials = list(map(Trial, points(scenario), ends))
        pairs = zip(trials[::2], trials[1::2], strict=True)
        self._cases = [_Case(lowest, highest, defaultdict(dict), {}, {}) for lowest, highest in pairs]

    @property
    def is_finished(self) -> bool:
        """Whether every search has its answer."""
        return all(case.verdicts for case in self._cases)

    def first_round(self) -> list[Trial]:
        """Return the trials that span the range evenly, with all algorithms."""
        size = self.size
        parts = FIRST_VALUES - 1
        trials = []
        for case in self._cases:
            inner = [
                self._first_valid(case, size.between(size.low, size.high, part / parts))
                for part in range(1, parts)
            ]
            distinct = {self._value(trial): trial for trial in (case.lowest, *inner, case.highest) if trial}
            names = case.lowest.setup.names
            trials += [self._entered(case, distinct[value], names) for value in sorted(distinct)]
            self.trials_left += len(names) * max(size.most_values - FIRST_VALUES, 0)
        return trials

    def next_round(self, study: pd.DataFrame) -> list[Trial]:
        """Return the trials that halve what is still open, given the table of all rounds so far."""
        rows = study.to_dict("records")
        self.trials_left = 0
        trials = []
        for case in self._cases:
            if not case.verdicts:
                trials += self._halve(case, rows)
        return trials

    def row_order(self) -> list[int]:
        """Return the rows of the study's table by point of the sweep, then by algorithm, then by value."""
        searches = (rows for case in self._cases for rows in case.rows.values())
        return [rows[value] for rows in searches for value in sorted(rows)]

    def latest_rows(self) -> list[int]:
        """Return the row of the study's table that each search has added last."""
        return [max(rows.values()) for case in self._cases for rows in case.rows.values()]

    def answer_rows(self) -> list[int]:
        """Return the rows of the study's table that are the answers."""
        return [
            case.rows[name][verdict.best[self.size.key]]
            for case in self._cases
            for name, verdict in case.verdicts.items()
            if verdict.best
        ]

    def table(self, study: pd.DataFrame) -> pd.DataFrame:
        """Return the table of sizing.csv. A search that has not ended has only its keys."""
        key = self.size.key
        columns = [name for name in study.columns if name != key]
        first_figure = columns.index("algorithm") + 1
        labels = study[columns[:first_figure]].to_dict("records")
        answers = []
        for case in self._cases:
            for name, rows in case.rows.items():
                answer: dict[Any, Any] = dict(labels[rows[self.size.low]])
                if verdict := case.verdicts.get(name):
                    answer |= verdict.best or {}
                    answer["value"] = answer.get(key, math.nan)
                    answer["safe_value"] = verdict.safe[key] if verdict.safe else math.nan
                    answer["status"] = verdict.status
                answers.append(answer)
        columns[first_figure:first_figure] = ANSWER_COLUMNS
        return pd.DataFrame(answers, columns=columns, dtype=object)  # whole numbers stay so beside a NaN

    def _halve(self, case: _Case, study: list[Any]) -> list[Trial]:
        size = self.size
        verdicts = {
            name: judge(size, (study[row] for row in own.values())) for name, own in case.rows.items()
        }
        brackets: defaultdict[tuple[float, float], list[str]] = defaultdict(list)
        for name, verdict in verdicts.items():
            if verdict.best and verdict.failed:
                brackets[verdict.best[size.key], verdict.failed[size.key]].append(name)
        trials = []
        reasons = []
        for bracket, names in brackets.items():
            if (steps := size.steps(*bracket)) <= 1:
                continue
            low, high = sorted(bracket)
            if trial := self._first_valid(case, size.between(low, high)):
                trials.append(self._entered(case, trial, list(verdicts) if self._keeps_together else names))
                self.trials_left += len(names) * (halvings(steps) - 1)
            else:
                reason = case.invalid[next(size.between(low, high))]
                reasons.append(f"no valid {size.key} was found between {low:g} and {high:g}. {reason}")
        if not trials:
            case.verdicts = verdicts
            self.passed_over += reasons
        return trials

    def _value(self, trial: Trial) -> float:
        value: float = trial.point.values[self.size.key]
        return value

    def _first_valid(self, case: _Case, values: Iterable[float]) -> Trial | None:
        for value in itertools.islice(values, _MOST_PASSED_OVER):
            if value not in case.invalid:
                try:
                    return self._trial(case.lowest, value)
                except InputError as error:
                    case.invalid[value] = str(error)
        return None

    def _trial(self, end: Trial, value: float) -> Trial:
        """Return the trial of a value. It lasts as long as the ends do, as the points of a sweep would."""
        point = point_at(self._scenario, end.point.values | {self.size.key: value})
        time = point.scenario.time
        lengths = {
            name: getattr(end.setup.scenario.time, name)
            for name in ("warmup_s", "duration_s")
            if getattr(time, name) is None
        }
        with Held():
            (setup,) = prepare(point.scenario.model_copy(update={"time": time.model_copy(update=lengths)}))
        step_cycles = max(setup.step_cycles, end.setup.step_cycles)
        return Trial(point, dataclasses.replace(setup, step_cycles=step_cycles))

    def _entered(self, case: _Case, trial: Trial, names: list[str]) -> Trial:
        """Return a trial with only these algorithms, and note the rows that they will have."""
        algorithms = tuple(spec for spec in trial.setup.algorithms if spec.name in names)
        for spec in algorithms:
            case.rows[spec.name][self._value(trial)] = self._row_count
            self._row_count += 1
        return Trial(trial.point, dataclasses.replace(trial.setup, algorithms=algorithms))
