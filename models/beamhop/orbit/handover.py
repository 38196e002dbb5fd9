"""Which of several satellites serves the site, and when the next one takes over."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from beamhop.orbit.progress import Progress
from beamhop.orbit.search import Arc
from beamhop.orbit.sky import Sky

Policy = Literal["longest", "highest"]
_BLOCK_S = 30


class Turn(NamedTuple):
    """A service interval, with the satellite as its index in the sky."""

    start_s: float
    end_s: float
    satellite: int


def turns(
    sky: Sky, arcs: Sequence[Arc], duration_s: float, policy: Policy, hysteresis_deg: float
) -> Iterator[Turn]:
    """Yield each satellite's turn of service, in the order of time.

    `longest` holds a satellite until it sets, then takes the one that sets last. No choice has fewer
    handovers. `highest` takes the highest, and keeps it until it sets or, on a whole second, another stands
    more than `hysteresis_deg` above it.
    """
    satellites = np.array([arc.satellite for arc in arcs], dtype=np.int64)
    rise_s = np.array([arc.rise_s for arc in arcs])
    set_s = np.array([arc.set_s for arc in arcs])
    peak_deg = np.array([arc.max_elevation_deg for arc in arcs])

    def overtaken_s(satellite: int, from_s: float, until_s: float) -> float:
        """Return the first whole second on which a rival beats the satellite, or else `until_s`."""
        for first_s in range(math.floor(from_s) + 1, math.ceil(until_s), _BLOCK_S):
            time_s = np.arange(first_s, min(first_s + _BLOCK_S, until_s), dtype=np.float64)
            needed_deg = sky.elevation_table_deg(np.array([satellite]), time_s) + hysteresis_deg
            in_view = (rise_s < time_s[-1]) & (set_s > time_s[0])
            rivals = in_view & (peak_deg > needed_deg.min()) & (satellites != satellite)
            if rivals.any():
                beaten = (sky.elevation_table_deg(satellites[rivals], time_s) > needed_deg).any(axis=0)
                if beaten.any():
                    return float(time_s[beaten.argmax()])
        return until_s

    progress = Progress("Planning the handovers")
    now_s = 0.0
    while now_s < duration_s and (set_s > now_s).any():
        progress.reached(now_s / duration_s)
        now_s = max(now_s, float(rise_s[set_s > now_s].min()))
        visible = np.flatnonzero((rise_s <= now_s) & (set_s > now_s))
        if policy == "longest":
            merit = set_s[visible]
        else:
            merit = sky.elevations_deg(satellites[visible], np.full(len(visible), now_s))
        best = visible[merit.argmax()]
        serving = int(satellites[best])
        end_s = min(float(set_s[best]), duration_s)
        if policy == "highest":
            end_s = overtaken_s(serving, now_s, end_s)
        yield Turn(now_s, end_s, serving)
        now_s = end_s
