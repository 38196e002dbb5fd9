"""The passes of satellites over a site."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from beamhop.orbit.elements import Elements
from beamhop.orbit.health import plausible
from beamhop.orbit.observer import Observer
from beamhop.orbit.search import find_arcs, peak_between
from beamhop.orbit.sky import Sky


@dataclass(frozen=True)
class Pass:
    """One stay of a satellite above the mask, from its rise through its peak to its set."""

    satellite: Elements
    rise: datetime
    peak: datetime
    set: datetime
    max_elevation_deg: float
    cut: bool = False  # an edge of the window stands in for the rise or the set


def find_passes(
    satellites: Sequence[Elements],
    site_deg: tuple[float, float],
    start: datetime,
    duration_s: float,
    mask_deg: float,
) -> list[Pass]:
    """Return every pass above the mask that overlaps the window, in the order of their rises.

    A pass under way at an edge has its true rise and set. Where there is none within two days, as with a
    geostationary satellite, the edge of the window stands in, and the peak is sought up to that edge.
    """
    sky = Sky(plausible(satellites, start), Observer.at(site_deg, start), duration_s)
    sky.warn_of_decays(duration_s)
    passes = []
    for arc in find_arcs(sky, duration_s, mask_deg):
        rise_s = arc.rise_s if math.isfinite(arc.rise_s) else 0.0
        set_s = arc.set_s if math.isfinite(arc.set_s) else duration_s
        peak_s = arc.peak_s
        peak_deg = arc.max_elevation_deg
        cut = math.isinf(arc.set_s - arc.rise_s)
        if cut:
            peak_s, peak_deg = peak_between(sky, arc.satellite, rise_s, set_s)
        passes.append(
            Pass(
                satellite=sky.satellites[arc.satellite],
                rise=start + timedelta(seconds=rise_s),
                peak=start + timedelta(seconds=peak_s),
                set=start + timedelta(seconds=set_s),
                max_elevation_deg=peak_deg,
                cut=cut,
            )
        )
    return sorted(passes, key=lambda each: each.rise)
