"""What the paper's eq. (26) cannot exceed, and at which elevation its table 1 was counted."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.optimize import brentq

from beamhop import Problem
from tools.studies.replication.agreement import Estimate, row, shown
from tools.studies.replication.readings import Reread, drops, without_interference, without_noise

_ORBIT_OVER_EARTH = (6371 + 600) / 6371
_POSITIONS_AT_55_DEG = 194  # the paper's table 1
_OPTIMAL_OUTAGE_PERCENT = 2  # its figure 13
_SPACINGS_KM = (40, 20 * math.sqrt(3))  # its radius of 20 km reaches a cell's side, or its corner


def lines(count: int) -> list[str]:
    """Return the bounds on so many drops as a table in Markdown, and then the counts of positions."""
    nineteen = [drops("nineteen_low", count, keys={"beams.spacing_km": km}) for km in _SPACINGS_KM]
    seven = [
        drops("seven_high", count, keys={"beams.spacing_km": km, "users.radius_km": 1.5 * km})
        for km in _SPACINGS_KM
    ]
    capacities = [_mean(map(noiseless_capacity_mbit, own)) for own in nineteen]
    outages = [_mean(map(least_outage_percent, own)) for own in seven]
    gains = [f"{missing_gain_db(own):.1f}" for own in seven]
    counts = ", ".join(f"{positions(deg):.1f} at {deg}°" for deg in (90, 35, 25))
    return [
        row(["At 25°", "Paper", *(f"Beams {km:.3g} km apart" for km in _SPACINGS_KM)]),
        "|---|--:|--:|--:|",
        row(["1. Capacity of 25 users without noise, Mbit a cycle", "21", *capacities]),
        row(["2. Outage of seven beams at 100 Mbit/s without interference, %", "2", *outages]),
        row(["The gain that would bring that outage to 2 %, dB", "", *gains]),
        "",
        f"Bound 3: an orbit with {_POSITIONS_AT_55_DEG} positions at 55° has {counts}.",
    ]


def noiseless_capacity_mbit(problem: Problem) -> float:
    """Return a capacity that no power, gain, loss or fading can take (26) beyond."""
    return float(Reread(problem, without_noise).full_bits().sum()) / 1e6


def least_outage_percent(problem: Problem, gain_db: float = 0) -> float:
    """Return an outage that no pattern can beat under (26): every beam is always lit, and none interferes."""
    alone = Reread(problem, without_interference, 10 ** (gain_db / 10))
    return alone.outage_percent(alone.full_bits())


def missing_gain_db(problems: Sequence[Problem]) -> float:
    """Return the gain at which the least outage falls to that of the paper's optimum."""

    def excess(gain_db: float) -> float:
        outages = [least_outage_percent(problem, gain_db) for problem in problems]
        return float(np.mean(outages)) - _OPTIMAL_OUTAGE_PERCENT

    return float(brentq(excess, -60, 60, xtol=0.01))


def positions(elevation_deg: float) -> float:
    """Return how many evenly spaced points of an overhead orbit lie within 0.5° of this elevation."""
    return _POSITIONS_AT_55_DEG * _arc(elevation_deg) / _arc(55)


def _arc(elevation_deg: float) -> float:
    """Return the angle at the Earth's centre through which the satellite moves within that degree."""
    edges = np.radians([elevation_deg - 0.5, elevation_deg + 0.5])
    from_site = np.arccos(np.cos(edges) / _ORBIT_OVER_EARTH) - edges
    return float(from_site[0] - from_site[1])


def _mean(samples: Iterable[float]) -> str:
    return shown(Estimate.of(np.fromiter(samples, float)))
