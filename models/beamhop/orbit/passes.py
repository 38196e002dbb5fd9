"""The passes of satellites over a site: a coarse screen, then bisection for each rise, peak and set."""

import logging
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from beamhop.arrays import Bools, Floats, Ints
from beamhop.geometry.earth import look_angles_deg
from beamhop.orbit.elements import FASTEST_KM_S, Elements
from beamhop.orbit.observer import Observer
from beamhop.orbit.sky import Sky, plausible

_STEP_S = 60.0  # far below half an orbit, so the samples next to the highest one enclose the peak
_HALF_STEP_KM = FASTEST_KM_S * _STEP_S / 2
_MARGINS_S = (900.0, 3 * 3600.0, 48 * 3600.0)  # how far to look beyond the window for a rise or a set
_CHUNK_SAMPLES = 200_000
_CHUNK_CANDIDATES = 10_000
_HALVINGS = 22  # of two steps: 30 µs
_SLOPE_S = 0.01


# A stretch of one satellite's samples that may be a pass: its first, highest and last sample.
_CANDIDATE = np.dtype([("satellite", np.int64), ("first", np.int64), ("top", np.int64), ("last", np.int64)])
_Candidates = NDArray[np.void]
_PROGRESS_S = 5.0
_log = logging.getLogger(__name__)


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


class Arc(NamedTuple):
    """A pass in the observer's seconds. A rise or set beyond the widest margin is infinite."""

    satellite: int
    rise_s: float
    peak_s: float
    set_s: float
    max_elevation_deg: float


def find_arcs(sky: Sky, duration_s: float, mask_deg: float) -> list[Arc]:
    """Return the passes that overlap the window from 0 to `duration_s`, in the order of their rises."""
    arcs: list[Arc] = []
    pending = list(range(len(sky.satellites)))
    for margin_s in _MARGINS_S:
        time_s = np.arange(-margin_s, duration_s + margin_s + _STEP_S, _STEP_S)
        found = _scan(sky, np.array(pending), time_s, duration_s, mask_deg)
        unfinished = {arc.satellite for arc in found if math.isinf(arc.set_s - arc.rise_s)}
        if not unfinished or margin_s == _MARGINS_S[-1]:
            arcs += found
            break
        arcs += [arc for arc in found if arc.satellite not in unfinished]
        pending = sorted(unfinished)
    return sorted(arcs, key=lambda arc: (arc.rise_s, arc.satellite))


def highest_elevation_deg(sky: Sky, duration_s: float) -> float:
    """Return the highest elevation that any satellite reaches within the window."""
    time_s = np.linspace(0, duration_s, math.ceil(duration_s / _STEP_S) + 1)
    everyone = np.arange(len(sky.satellites))
    arcs = _scan(sky, everyone, time_s, duration_s, 0.0) or _scan(sky, everyone, time_s, duration_s, -90.0)
    return max(arc.max_elevation_deg for arc in arcs)


def peak_between(sky: Sky, satellite: int, from_s: float, until_s: float) -> tuple[float, float]:
    """Return the time and the elevation at which a satellite stands highest between two times."""
    time_s = np.linspace(from_s, until_s, math.ceil((until_s - from_s) / _STEP_S) + 1)
    indices = np.array([satellite])
    top = sky.elevation_table_deg(indices, time_s).argmax(axis=1)
    peak_s = _peak_s(sky, indices, top, time_s)
    return float(peak_s[0]), float(sky.elevations_deg(indices, peak_s)[0])


def _scan(sky: Sky, indices: Ints, time_s: Floats, duration_s: float, mask_deg: float) -> list[Arc]:
    """Return the satellites' passes that overlap the window, from samples at `time_s`."""
    size = max(1, _CHUNK_SAMPLES // len(time_s))
    whose = "the satellite" if len(indices) == 1 else f"{len(indices):,} satellites"
    progress = Progress(f"Looking for passes of {whose}")
    screened = []
    for first in range(0, len(indices), size):
        progress.reached(first / len(indices))
        screened.append(_screen(sky, indices[first : first + size], time_s, mask_deg))
    candidates = np.concatenate(screened)
    edges_s = np.concatenate([[-np.inf], time_s, [np.inf]])  # sample i lies between edges i and i + 2
    earliest_rise_s = edges_s[candidates["first"]]
    latest_set_s = edges_s[candidates["last"] + 2]
    candidates = candidates[(earliest_rise_s < duration_s) & (latest_set_s > 0)]
    progress = Progress(f"Timing the passes of {whose}")
    arcs: list[Arc] = []
    for first in range(0, len(candidates), _CHUNK_CANDIDATES):
        progress.reached(first / len(candidates))
        arcs += _refine(sky, candidates[first : first + _CHUNK_CANDIDATES], time_s, mask_deg)
    return [arc for arc in arcs if arc.rise_s < duration_s and arc.set_s > 0]


def _screen(sky: Sky, indices: Ints, time_s: Floats, mask_deg: float) -> _Candidates:
    """Return every stretch of samples that may be a pass."""
    position_km = sky.positions_km(indices, time_s)
    elevation_deg, _ = look_angles_deg(position_km)
    padded_deg = np.pad(elevation_deg, ((0, 0), (1, 1)), constant_values=-np.inf)
    before_deg = padded_deg[:, :-2]
    after_deg = padded_deg[:, 2:]
    summit = (elevation_deg > before_deg) & (elevation_deg >= after_deg)
    # A grazing pass can fall between two samples, so a summit counts if half a step could lift it enough.
    reach = _HALF_STEP_KM / np.linalg.norm(position_km[summit], axis=-1)
    lifted_deg = elevation_deg.copy()
    lifted_deg[summit] += np.where(reach < 1, np.degrees(np.arcsin(np.minimum(reach, 1))), 180)
    change = np.diff((lifted_deg >= mask_deg).astype(np.int8), prepend=0, append=0)
    rows, firsts = np.nonzero(change > 0)
    _, ends = np.nonzero(change < 0)
    candidates = []
    for row, first, end in zip(rows, firsts, ends, strict=True):
        top = first + elevation_deg[row, first:end].argmax()
        candidates.append((indices[row], first, top, end - 1))
    return np.array(candidates, dtype=_CANDIDATE)


def _refine(sky: Sky, candidates: _Candidates, time_s: Floats, mask_deg: float) -> list[Arc]:
    """Return the candidates that prove to be passes, with the times of their rises, peaks and sets."""
    satellites = candidates["satellite"]
    peak_s = _peak_s(sky, satellites, candidates["top"], time_s)
    peak_deg = sky.elevations_deg(satellites, peak_s)

    def above(at_s: Floats) -> Bools:
        return sky.elevations_deg(satellites, at_s) >= mask_deg

    def crossing_s(sample: Ints, outward: int) -> Floats:
        inside_s = np.where(above(time_s[sample]), time_s[sample], peak_s)
        outside_s = time_s.take(sample + outward, mode="clip")
        endless = (outside_s == time_s[sample]) & above(outside_s)
        return np.where(endless, outward * np.inf, _bisect(above, inside_s, outside_s))

    rise_s = crossing_s(candidates["first"], outward=-1)
    set_s = crossing_s(candidates["last"], outward=1)
    return [
        Arc(
            satellite=int(satellites[index]),
            rise_s=float(rise_s[index]),
            peak_s=float(peak_s[index]),
            set_s=float(set_s[index]),
            max_elevation_deg=float(peak_deg[index]),
        )
        for index in np.flatnonzero((peak_deg >= mask_deg) & (rise_s < set_s))
    ]


def _peak_s(sky: Sky, indices: Ints, top: Ints, time_s: Floats) -> Floats:
    """Return the time of each satellite's peak, which lies next to its highest sample, `top`."""

    def climbing(at_s: Floats) -> Bools:
        return sky.elevations_deg(indices, at_s + _SLOPE_S) > sky.elevations_deg(indices, at_s - _SLOPE_S)

    return _bisect(climbing, time_s.take(top - 1, mode="clip"), time_s.take(top + 1, mode="clip"))


def _bisect(holds: Callable[[Floats], Bools], true_s: Floats, false_s: Floats) -> Floats:
    """Return the time nearest to `false_s` at which the condition still holds."""
    for _ in range(_HALVINGS):
        middle_s = (true_s + false_s) / 2
        held = holds(middle_s)
        true_s = np.where(held, middle_s, true_s)
        false_s = np.where(held, false_s, middle_s)
    return true_s


class Progress:
    """A task that logs how far it has come every few seconds. A short task logs nothing."""

    def __init__(self, task: str) -> None:
        self._task = task
        self._last_s = time.monotonic()

    def reached(self, share: float) -> None:
        """Note that this share of the task, from 0 to 1, is done."""
        if time.monotonic() - self._last_s >= _PROGRESS_S:
            _log.info("%s: %.0f %%", self._task, 100 * share)
            self._last_s = time.monotonic()
