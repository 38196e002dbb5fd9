"""What the report takes from a pass's patterns and shares, which may be too many to hold."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Bools, Columns, Floats, Ints, ratio
from sim.assembly.payload import beam_count
from sim.results.packed_shares import unpack_shares
from sim.results.reading import Results, batches, unpack_patterns
from sim.results.tables import joined
from sim.scenario.schema import Scenario

_BEAM_SLOTS_AT_ONCE = 2_000_000


class Packed(NamedTuple):
    """One algorithm's cells of the columns `pattern` and `shares`, in some cycles."""

    scenario: Scenario
    columns: Columns

    @property
    def has_shares(self) -> bool:
        """Whether it did more than switch beams."""
        return any(self.columns.get("shares", ()))

    def patterns(self) -> Bools:
        """Return the illumination patterns, as (cycle, beam, slot)."""
        return unpack_patterns(self.columns["pattern"], self.scenario)

    def shares(self) -> Floats:
        """Return the shares of power, as (cycle, beam, slot)."""
        cells = list(self.columns.get("shares", ()))
        return unpack_shares(cells, self.patterns(), by_subband=False).astype(np.float64)


class Activity(NamedTuple):
    """By algorithm, as (beam, bin of time)."""

    lit_percent: dict[str, Floats]  # of the slots
    share_percent: dict[str, Floats]  # the mean while illuminated, of the algorithms that set shares


def activity(results: Results, bin_of_cycle: Ints) -> Activity:
    """Return how each beam was illuminated in each bin of consecutive cycles."""
    scenario = results.scenario
    shape = (bin_of_cycle[-1] + 1, beam_count(scenario))
    lit_slots = {name: np.zeros(shape) for name in results.summary["algorithms"]}
    shares_off: defaultdict[str, Floats] = defaultdict(lambda: np.zeros(shape))  # below full power
    for name, rows in _batches(results):
        packed = Packed(scenario, rows)
        bins, starts = np.unique(bin_of_cycle[rows["cycle"]], return_index=True)
        lit = packed.patterns().sum(axis=2)
        lit_slots[name][bins] += np.add.reduceat(lit, starts)
        if packed.has_shares:
            shares_off[name][bins] += np.add.reduceat(lit - packed.shares().sum(axis=2), starts)
    slots = np.bincount(bin_of_cycle) * scenario.time.slots
    return Activity(
        {name: 100 * lit.T / slots for name, lit in lit_slots.items()},
        {
            name: 100 * ratio(lit - shares_off[name], lit).T
            for name, lit in lit_slots.items()
            if name in shares_off
        },
    )


def in_cycles(results: Results, cycles: Ints) -> dict[str, Packed]:
    """Return each algorithm's illumination in these cycles, which must be in ascending order."""
    pieces: defaultdict[str, list[Columns]] = defaultdict(list)
    for name, rows in _batches(results):
        kept = np.isin(rows["cycle"], cycles)
        if kept.any():
            pieces[name].append({column: values[kept] for column, values in rows.items()})
    return {name: Packed(results.scenario, joined(own)) for name, own in pieces.items()}


def _batches(results: Results) -> Iterator[tuple[str, Columns]]:
    beam_slots = beam_count(results.scenario) * results.scenario.time.slots
    return batches(results, "cycles", ("pattern", "shares"), max(_BEAM_SLOTS_AT_ONCE // beam_slots, 1))
