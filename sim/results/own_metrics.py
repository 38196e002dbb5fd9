"""Metrics of the user's own: functions of one algorithm's table of users."""

import math
import numbers

import numpy as np

from beamhop.arrays import Columns
from beamhop.errors import InputError
from sim.assembly.plugins import PluginSpec
from sim.failures import PluginError, PluginResultError
from sim.results.metrics import METRICS, Metric, summary_name
from sim.scenario.options import entry_name
from sim.scenario.schema import Scenario

_KEY_COLUMNS = ("algorithm", "point", "realisation", "realisations", "seed", "realisation_seed", "name")


def own_metrics(scenario: Scenario) -> dict[str, Metric]:
    """Return a scenario's own metrics by name, or raise an InputError if a name is taken. No code is run."""
    found: dict[str, Metric] = {}
    for entry in scenario.results.metrics:
        name = entry_name(entry)
        is_taken = name in (*METRICS, *map(summary_name, METRICS), *_KEY_COLUMNS, *found)
        if is_taken or name.endswith("_ci95") or not name.isidentifier() or name == "lambda":
            raise InputError(
                f"{scenario._origin.label}: results.metrics cannot name a column {name!r}; give the function "
                'a name of its own, or a label, as in "FILE.py:function as mine"'
            )
        found[name] = Metric(name, name, "", "One's own", shown_in=("headline", "sweep"), decimals=3)
    return found


def measure(spec: PluginSpec, users: Columns) -> float:
    """Return a metric's value for one algorithm's rows of users.parquet."""
    import pandas as pd  # which a pass does not need otherwise

    who = f"the metric {spec.name}"
    function = spec.make_for_run(who)
    try:
        value = function(pd.DataFrame(users))
    except (Exception, SystemExit) as error:
        raise PluginError(f"{who} failed on the users of {users['algorithm'][0]}") from error
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if not isinstance(value, numbers.Real | np.bool_) or math.isinf(value):
        shown = repr(value)[:40] if np.isscalar(value) or value is None else f"a {type(value).__name__}"
        raise PluginResultError(f"{who} returned {shown}; return one finite number, or NaN if there is none")
    return float(value)
