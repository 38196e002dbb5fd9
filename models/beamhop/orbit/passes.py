"""The passes of satellites over a site."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from beamhop.orbit.elements import Elements
from beamhop.orbit.health import plausible
from beamhop.orbit.observer import Observer
from beamhop.orbit.search import find_arcs
from beamhop.orbit.sky import Sky


@dataclass(frozen=True)
class Pass:
    satellite: Elements
    rise: datetime
    peak: datetime
    set: datetime
    max_elevation_deg: float


def find_passes(
    satellites: Sequence[Elements],
    site_deg: tuple[float, float],
    start: datetime,
    duration_s: float,
    mask_deg: float,
) -> list[Pass]:
    """Every pass above the mask that overlaps the window, in the order of their rises.

    A pass under way at an edge has its true rise and set. Where there is none within two days, as with a
    geostationary satellite, the edge of the window stands in.
    """
    sky = Sky(plausible(satellites, start, duration_s), Observer.at(site_deg, start))
    passes = []
    for arc in find_arcs(sky, duration_s, mask_deg):
        rise_s = arc.rise_s if math.isfinite(arc.rise_s) else 0.0
        set_s = arc.set_s if math.isfinite(arc.set_s) else duration_s
        peak_s = min(max(arc.peak_s, rise_s), set_s)
        rise, peak, set_ = (start + timedelta(seconds=time_s) for time_s in (rise_s, peak_s, set_s))
        passes.append(Pass(sky.satellites[arc.satellite], rise, peak, set_, arc.max_elevation_deg))
    return sorted(passes, key=lambda each: each.rise)
