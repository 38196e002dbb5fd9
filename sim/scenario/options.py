"""The [scheduler] table: which algorithms run, and the options of the built-in ones."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, model_validator

from sim.scenario.keys import KeyTable, Real, Whole, key


class GreedyKeys(KeyTable):
    """The paper's interference-aware greedy method."""

    order: Literal["rotating", "deadline"] = key(
        "rotating",
        "Under a cap, `rotating` starts each cycle's round one beam later. `deadline` starts with the beams "
        "whose bits fall due first, which a tight cap needs.",
    )


class GeoKeys(KeyTable):
    """The method that the paper adapts from GEO satellites."""

    solver: Literal["direct", "mip"] = key(
        "direct", "`direct` takes the closed form and random slots. `mip` has Python-MIP solve and place."
    )


class OptimalKeys(KeyTable):
    """The search for a proven optimum."""

    time_limit_s: Real = key(2, "The longest search in each cycle.", gt=0, le=86400)


class FrugalKeys(KeyTable):
    """The local search that saves power."""

    steps: Whole = key(6000, "The most changes that it tries in a cycle.", ge=0, le=10**7)
    turn_bonus: Real = key(
        1, "The extra weight, in users, of a user who has long gone unserved.", ge=0, le=10
    )


class JointKeys(KeyTable):
    """The search that sets patterns and shares of power together."""

    margin_db: Real = key(
        0, "The SINR that it keeps in hand, against [outdated CSI](power.md#a-margin).", ge=0, le=30
    )


class MaxWeightKeys(KeyTable):
    """Drift plus penalty, for bits that can wait."""

    price: Real = key(
        1.2,
        "What a beam-slot costs, in the bits of a typical one. More saves power and adds delay.",
        ge=0,
        le=1000,
    )
    urgency: Real = key(
        1,
        "How much a bit's weight grows as its deadline nears. With 0, only queue lengths count.",
        ge=0,
        le=1000,
    )
    shares: bool = key(False, "Whether it also sets each beam-slot's [share of power](power.md).")


class RoundRobinKeys(KeyTable):
    """The baseline in which beams take turns."""

    beams_per_slot: Whole = key(
        0, "The most beams in a slot. 0 means the cap, or else a quarter of the beams.", ge=0, le=10**6
    )


class MaxQueueKeys(KeyTable):
    """The baseline that serves the longest queues first."""

    spacing_km: Real = key(0, "The least distance between beams that are illuminated together.", ge=0)
    beams_per_slot: Whole = key(0, "The most beams in a slot. 0 means the cap, or else all.", ge=0, le=10**6)


class LongestDelayKeys(MaxQueueKeys):
    """The baseline that serves the oldest bits first."""


class ProportionalFairKeys(KeyTable):
    """The baseline that favours users who have had little of late."""

    window_cycles: Real = key(20, "The time constant of each user's mean rate.", ge=1, le=1e9)
    beams_per_slot: Whole = key(0, "The most beams in a slot. 0 means the cap, or else all.", ge=0, le=10**6)


class GeneticKeys(KeyTable):
    """The baseline that breeds patterns."""

    population: Whole = key(20, "The number of patterns in each generation.", ge=1, le=1000)
    generations: Whole = key(50, "The number of generations in each cycle.", ge=0, le=10**5)


# These tables are checked only when the built-in runs, since a user's own algorithm of that name may have
# been given other keys before the built-in had any.
LOOSE_TABLES: dict[str, type[KeyTable]] = {
    "greedy": GreedyKeys,
    "joint": JointKeys,
    "longest_delay": LongestDelayKeys,
    "max_weight": MaxWeightKeys,
}


def split_label(entry: str) -> tuple[str, str | None]:
    """Return the algorithm and the label of an entry such as "max_queue as spaced"; None if it has none."""
    labelled = re.fullmatch(r"(.*\S)\s+as\s+([^\s:]+)", entry)
    return (labelled[1], labelled[2]) if labelled else (entry, None)


def entry_name(entry: str) -> str:
    """Return the name under which an entry of `scheduler.algorithms` has its options and its results."""
    algorithm, label = split_label(entry)
    return label or algorithm.rpartition(":")[2]


def names_list(value: Any) -> Any:
    """Return a list of names as a list, even if it was typed as one text with commas."""
    return [name.strip() for name in value.split(",")] if isinstance(value, str) else value


class SchedulerKeys(KeyTable):
    """The keys of a table `[scheduler.NAME]` reach that algorithm as keyword arguments, your own too."""

    model_config = ConfigDict(extra="allow")

    algorithms: Annotated[tuple[str, ...], BeforeValidator(names_list)] = key(
        ("greedy",),
        "Built-in names, `FILE.py:function` or `module:function`. The last two run that code. "
        "`NAME as LABEL` gives one another name, so that it can run twice with different options.",
        min_length=1,
        max_length=32,
    )
    replan_ms: Real | None = key(
        None,
        "An algorithm is asked this often, rounded up to cycles, and "
        "[its pattern repeats](sizing.md#plans-that-are-held) in between. Unset: every cycle.",
        gt=0,
        le=3_600_000,
    )
    geo: GeoKeys = GeoKeys()
    optimal: OptimalKeys = OptimalKeys()
    frugal: FrugalKeys = FrugalKeys()
    round_robin: RoundRobinKeys = RoundRobinKeys()
    max_queue: MaxQueueKeys = MaxQueueKeys()
    proportional_fair: ProportionalFairKeys = ProportionalFairKeys()
    genetic: GeneticKeys = GeneticKeys()

    @model_validator(mode="before")
    @classmethod
    def _none_means_default_in_any_table(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        entries = names_list(data.get("algorithms"))
        listed = map(str, entries) if isinstance(entries, list | tuple) else ()
        known = {*LOOSE_TABLES, *map(entry_name, listed)}
        kept = {name: table for name, table in data.items() if table is not None or name not in known}
        for name, table in kept.items():
            if isinstance(table, dict) and name not in cls.model_fields:
                kept[name] = {word: value for word, value in table.items() if value is not None}
        return kept

    def options(self, name: str, *, with_defaults: bool = True) -> dict[str, Any]:
        """Return the keyword arguments of the algorithm with this name.

        The defaults can be left out, since a user's algorithm may have a built-in's name.
        """
        table = self.model_dump(exclude_defaults=not with_defaults).get(name)
        defaults = LOOSE_TABLES[name]().model_dump() if with_defaults and name in LOOSE_TABLES else {}
        return defaults | (table if isinstance(table, dict) else {})
