"""The [scheduler] table: which algorithms run, and the options of the built-in ones."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict

from sim.scenario.keys import KeyTable, Real, Whole, key


class GreedyKeys(KeyTable):
    """These are the options of the paper's interference-aware greedy method."""

    order: Literal["rotating", "deadline"] = key(
        "rotating",
        "Under a cap, `rotating` starts each cycle's round one beam later. `deadline` starts with the beams "
        "whose bits fall due first, which a tight cap needs.",
    )


class GeoKeys(KeyTable):
    """These are the options of the method that the paper adapts from GEO satellites."""

    solver: Literal["direct", "mip"] = key(
        "direct", "`direct` takes the closed form and random slots; `mip` has Python-MIP solve and place."
    )


class OptimalKeys(KeyTable):
    """These are the options of the search for a proven optimum."""

    time_limit_s: Real = key(
        2, "For each cycle. A search that it cuts short is marked unproven.", gt=0, le=86400
    )


class FrugalKeys(KeyTable):
    """These are the options of the local search that saves power."""

    steps: Whole = key(6000, "The most changes that it tries in a cycle.", ge=0, le=10**7)
    turn_bonus: Real = key(
        1, "What a user who has long gone unserved counts for on top, in users.", ge=0, le=10
    )


class JointKeys(KeyTable):
    """The options of `joint`."""

    margin_db: Real = key(
        0, "The SINR that it keeps in hand, against [outdated CSI](power.md#a-margin).", ge=0, le=30
    )


class RoundRobinKeys(KeyTable):
    """These are the options of the baseline in which beams take turns."""

    beams_per_slot: Whole = key(0, "0: the cap, or else a quarter of the beams.", ge=0, le=10**6)


class MaxQueueKeys(KeyTable):
    """These are the options of the baseline that serves the longest queues first."""

    spacing_km: Real = key(0, "Beams that are lit together are at least this far apart.", ge=0)
    beams_per_slot: Whole = key(0, "The most beams in a slot. 0: the cap, or else all.", ge=0, le=10**6)


class LongestDelayKeys(MaxQueueKeys):
    """These are the options of the baseline that serves the oldest bits first."""


class ProportionalFairKeys(KeyTable):
    """These are the options of the baseline that favours users who have had little of late."""

    window_cycles: Real = key(20, "The memory of each user's mean rate.", ge=1, le=1e9)
    beams_per_slot: Whole = key(0, "The most beams in a slot. 0: the cap, or else all.", ge=0, le=10**6)


class GeneticKeys(KeyTable):
    """These are the options of the baseline that breeds patterns."""

    population: Whole = key(20, "Patterns in each generation.", ge=1, le=1000)
    generations: Whole = key(50, "In each cycle.", ge=0, le=10**5)


# These tables are checked only when the built-in runs, since a user's own algorithm of that name may have
# been given other keys before the built-in had any.
LOOSE_TABLES: dict[str, type[KeyTable]] = {
    "greedy": GreedyKeys,
    "joint": JointKeys,
    "longest_delay": LongestDelayKeys,
}


def split_label(entry: str) -> tuple[str, str | None]:
    """Return the algorithm and the label of an entry such as "max_queue as spaced"; None if it has none."""
    labelled = re.fullmatch(r"(.*\S)\s+as\s+([^\s:]+)", entry)
    return (labelled[1], labelled[2]) if labelled else (entry, None)


def entry_name(entry: str) -> str:
    """Return the name under which an entry of `scheduler.algorithms` has its options and its results."""
    algorithm, label = split_label(entry)
    return label or algorithm.rpartition(":")[2]


def _names(value: Any) -> Any:
    return [name.strip() for name in value.split(",")] if isinstance(value, str) else value


class SchedulerKeys(KeyTable):
    """The keys of a table `[scheduler.NAME]` reach that algorithm as keyword arguments, your own too."""

    model_config = ConfigDict(extra="allow")

    algorithms: Annotated[tuple[str, ...], BeforeValidator(_names)] = key(
        ("greedy",),
        "Built-in names, `FILE.py:function` or `module:function`. The last two run that code. "
        "`NAME as LABEL` gives one another name, so that it can run twice with different options.",
        min_length=1,
        max_length=32,
    )
    geo: GeoKeys = GeoKeys()
    optimal: OptimalKeys = OptimalKeys()
    frugal: FrugalKeys = FrugalKeys()
    round_robin: RoundRobinKeys = RoundRobinKeys()
    max_queue: MaxQueueKeys = MaxQueueKeys()
    proportional_fair: ProportionalFairKeys = ProportionalFairKeys()
    genetic: GeneticKeys = GeneticKeys()

    def options(self, name: str, *, with_defaults: bool = True) -> dict[str, Any]:
        """Return the keyword arguments of the algorithm with this name.

        The defaults can be left out, since a user's algorithm may have a built-in's name.
        """
        table = self.model_dump(exclude_defaults=not with_defaults).get(name)
        defaults = LOOSE_TABLES[name]().model_dump() if with_defaults and name in LOOSE_TABLES else {}
        return defaults | (table if isinstance(table, dict) else {})
