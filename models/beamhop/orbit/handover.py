"""Which of several satellites serves the site, and when the next one takes over."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from beamhop.geometry.look_angles import look_angles_deg
from beamhop.orbit.progress import Progress
from beamhop.orbit.search import Arc
from beamhop.orbit.sky import Sky

Policy = Literal["longest", "highest"]
_BLOCK_S = 30


def turns(
    sky: Sky, arcs: Sequence[Arc], duration_s: float, policy: Policy, hysteresis_deg: float
) -> Iterator[tuple[float, float, int]]:
    """The start, the end and the satellite of each turn of service.

    `longest` holds a satellite until it sets, then takes the one that sets last. No choice has fewer
    handovers. `highest` takes the highest, and keeps it until it sets or, on a whole second, another stands
    more than `hysteresis_deg` above it.
    """
    table = np.array(arcs).reshape(-1, len(Arc._fields))
    who, rise_s, set_s, top_deg = table[:, 0].astype(np.int64), table[:, 1], table[:, 3], table[:, 4]

    def overtaken_s(serving: int, from_s: float, until_s: float) -> float:
        for first_s in range(math.floor(from_s) + 1, math.ceil(until_s), _BLOCK_S):
            time_s = np.arange(first_s, min(first_s + _BLOCK_S, until_s), dtype=np.float64)
            needed_deg = look_angles_deg(sky.positions_km(who[[serving]], time_s))[0][0] + hysteresis_deg
            rivals = (rise_s < time_s[-1]) & (set_s > time_s[0]) & (top_deg > needed_deg.min())
            rivals &= who != who[serving]
            if rivals.any():
                beaten = (look_angles_deg(sky.positions_km(who[rivals], time_s))[0] > needed_deg).any(axis=0)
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
            merit = sky.elevations_deg(who[visible], np.full(len(visible), now_s))
        serving = int(visible[merit.argmax()])
        end_s = min(float(set_s[serving]), duration_s)
        if policy == "highest":
            end_s = overtaken_s(serving, now_s, end_s)
        yield now_s, end_s, int(who[serving])
        now_s = end_s
