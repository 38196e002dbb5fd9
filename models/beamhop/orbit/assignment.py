"""Give each cell a satellite, second by second."""

import itertools
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Bools, Floats, Ints
from beamhop.orbit.fleet import Fleet, Visibility

_SWEEPS = 3
_WORTH_A_HANDOVER = 0.1  # of the mean load: the least difference that `balanced` evens out


class CellSky:
    """What a handover rule is given each second. Its satellites are those that any cell can see."""

    time_s: int
    """The second of the run."""
    names: tuple[str, ...]
    """The name of each satellite."""
    elevation_deg: Floats
    """The elevation of each (cell, satellite)."""
    in_view: Bools
    """Whether each (cell, satellite) is above the mask, and outside the geostationary arc's exclusion."""
    demand_mbps: Floats
    """The mean demand of each cell's users."""
    assignment: Ints
    """Each cell's present satellite, or -1 if it has none or that has just left its view."""

    def __init__(
        self,
        fleet: Fleet,
        visibility: Visibility,
        second: int,
        demand_mbps: Floats,
        present: Ints,
        queued_bits: Callable[[], Floats],
    ) -> None:
        self._queued_bits = queued_bits
        self._visibility = visibility
        self._view = view = visibility.at(second)
        self.time_s = second
        self.names = tuple(fleet.track(index).name for index in view.indices)
        self.elevation_deg = view.elevation_deg
        self.in_view = view.in_view
        self.demand_mbps = demand_mbps
        kept = (present[:, None] == view.indices) & self.in_view
        self.assignment = _best(kept, kept) if self.names else np.full(len(present), -1)
        for array in (self.elevation_deg, self.in_view, self.demand_mbps, self.assignment):
            array.flags.writeable = False

    @cached_property
    def queued_bits(self) -> Floats:
        """The bits that wait in each cell. Reading them makes the channel depend on the algorithm."""
        return self._queued_bits()

    @cached_property
    def time_left_s(self) -> Floats:
        """How long each (cell, satellite) stays in view: 0 if it is not, ∞ past a revolution."""
        return self._visibility.time_left_s(self.time_s, self._view)

    @cached_property
    def azimuth_deg(self) -> Floats:
        """The azimuth of each (cell, satellite), clockwise from north."""
        return self._visibility.azimuth_deg(self._view)

    @cached_property
    def sunlit(self) -> Bools:
        """Whether each satellite is outside the Earth's shadow."""
        return self._visibility.sunlit(self.time_s, self._view)


Rule = Callable[[CellSky], Ints]
"""Returns each cell's satellite, which must be in view, or -1."""


class Choice(NamedTuple):
    """What the cells get in one second."""

    satellites: Ints  # each cell's, as its index in the fleet, or -1
    excluded: Bools | None  # as in `View`


def assignments(
    fleet: Fleet, visibility: Visibility, demand_mbps: Floats, rule: Rule, queued_bits: Callable[[], Floats]
) -> Iterator[Choice]:
    """Yield the rule's choice for one second after another."""
    present = np.full(len(demand_mbps), -1)
    for second in itertools.count():
        sky = CellSky(fleet, visibility, second, demand_mbps, present, queued_bits)
        present = np.append(sky._view.indices, -1)[rule(sky) if sky.names else sky.assignment]
        yield Choice(present, sky._view.excluded)


def longest(sky: CellSky) -> Ints:
    """Keep a satellite until it sets, then take the one that stays longest."""
    if not (sky.in_view.any(axis=1) & (sky.assignment < 0)).any():
        return sky.assignment
    return np.where(sky.assignment >= 0, sky.assignment, _best(sky.time_left_s, sky.in_view))


def highest(sky: CellSky, hysteresis_deg: float) -> Ints:
    """Take the highest satellite, once it stands more than `hysteresis_deg` above the present one."""
    is_present = sky.assignment[:, None] == np.arange(len(sky.names))
    return _best(sky.elevation_deg + is_present * (hysteresis_deg + 1e-9), sky.in_view)


def balanced(sky: CellSky) -> Ints:
    """Even out the satellites' mean demand, and otherwise keep to the present ones.

    A cell without a satellite takes the least loaded in view, the busiest cells first. Then cells move for as
    long as that narrows a difference between two satellites which is worth a handover.
    """
    demand = sky.demand_mbps
    chosen = np.where(
        (sky.assignment < 0) & (demand == 0), _best(sky.elevation_deg, sky.in_view), sky.assignment
    )
    loads = np.bincount(chosen + 1, demand, len(sky.names) + 1)[1:]
    # Among equal loads the higher satellite wins.
    penalties = np.where(sky.in_view, -1e-9 * demand.max() * sky.elevation_deg, np.inf)
    busiest = np.argsort(-demand, kind="stable")
    busiest = busiest[(demand[busiest] > 0) & sky.in_view[busiest].any(axis=1)]
    for cell in busiest[chosen[busiest] < 0]:
        chosen[cell] = (loads + penalties[cell]).argmin()
        loads[chosen[cell]] += demand[cell]
    least_gain = _WORTH_A_HANDOVER * loads.mean()
    for _ in range(_SWEEPS):
        gains = loads[chosen[busiest]] - demand[busiest] - (loads + penalties[busiest]).min(axis=1)
        for cell in busiest[gains > least_gain]:
            lightest = (loads + penalties[cell]).argmin()
            if loads[chosen[cell]] - demand[cell] - loads[lightest] > least_gain:
                loads[chosen[cell]] -= demand[cell]
                loads[lightest] += demand[cell]
                chosen[cell] = lightest
    return chosen


def _best(merits: Floats | Bools, allowed: Bools) -> Ints:
    """Return the allowed satellite of the most merit for each cell, or -1."""
    return np.where(allowed.any(axis=1), np.where(allowed, merits, -np.inf).argmax(axis=1), -1)
