"""What the cells of a constellation see of it, at some seconds of a run."""

import math
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Floats, Ints
from beamhop.geometry.earth import look_angles_deg
from sim.assembly.fleet import fleet_in_view
from sim.assembly.setup import Setup

_MOST_SECONDS = 12


class Survey(NamedTuple):
    """The satellites above the mask, at evenly spread seconds."""

    seen_by_cell: Ints  # how many, as (second, cell)
    seen_by_any: Ints  # how many, in each second
    site_states: Floats  # (n, 6), of those above the mask at the site in any of these seconds


def survey(setup: Setup) -> Survey:
    """Return what the cells see, from the start of the plan to its end."""
    fleet, visibility = fleet_in_view(setup.scenario, setup.plan, setup.satellites)
    count = max(math.ceil(setup.plan.duration_s), 1)
    by_cell = []
    by_any = []
    states = [np.empty((0, 6))]
    for second in np.linspace(0, count - 1, min(count, _MOST_SECONDS)).round().tolist():
        satellites, elevation_deg = visibility.at(int(second))
        by_cell.append((elevation_deg >= visibility.mask_deg).sum(axis=1))
        by_any.append(len(satellites))
        if len(satellites):
            time_s = np.array([second])
            at_site_deg = look_angles_deg(fleet.positions_km(satellites, time_s)[:, 0])[0]
            for satellite in satellites[at_site_deg >= visibility.mask_deg]:
                states.append(np.hstack(fleet.track(satellite).states(time_s)))
    return Survey(np.array(by_cell), np.array(by_any), np.vstack(states))
