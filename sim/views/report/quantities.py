"""What is worth showing, and how: each quantity's name, unit and scale, and whether it varies."""

import math
import textwrap
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from beamhop.arrays import Floats
from sim.results.metrics import METRICS
from sim.scenario import derived
from sim.scenario.classes import traffic_classes
from sim.scenario.schema import Scenario
from sim.views.report.style import ALL_ALGORITHMS, Look

LOAD_KEY = "traffic.scale"
CLASS_COLUMN = "traffic_class"
_CLASSES = "traffic.classes"
_RELATIVE_ROUNDING = 1e-9
_ABSOLUTE_ROUNDING = 1e-12
_KEYS_OF_UNEVEN_TRAFFIC = {
    *("traffic", "traffic.model", "traffic.deadline_ms", "traffic.profile"),
    *("users", "users.file"),
}


class Quantity(NamedTuple):
    """A name, a unit and a scale with which to show a metric or a setting."""

    name: str
    unit: str = ""
    scale: float = 1  # from the unit in the results to the one shown
    is_own: bool = False  # a user's metric, which may have any size and sign

    @property
    def label(self) -> str:
        """The name, with the unit in brackets."""
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def stacked_label(self) -> str:
        """The label on several lines, for a low panel."""
        name = textwrap.fill(self.name, 17)
        return f"{name}\n({self.unit})" if self.unit else name

    def text(self, value: float | None, half_width: float = math.nan) -> str:
        """Return a value in the unit shown, with the half-width of its interval if that is visible."""
        if value is None or math.isnan(value):
            return "–"
        shown = value * self.scale
        width = half_width * self.scale
        if self.is_own and shown and not 1e-3 <= abs(shown) < 1e12:
            return f"{shown:.3g}" + (f" ± {width:.2g}" if width > 0 else "")
        places = _decimals(max(abs(shown), width))
        interval = f" ± {width:,.{places}f}" if width >= 0.5 * 10**-places else ""
        return f"{shown:z,.{places}f}{interval}"


QUANTITIES = {name: Quantity(metric.title, metric.unit, metric.scale) for name, metric in METRICS.items()}

_UNITS = {  # the longer endings come first
    **{"dbw_mhz": "dBW/MHz", "db_k": "dB/K"},
    **{"deg": "°", "km": "km", "m": "m", "s": "s", "ms": "ms", "us": "µs", "ghz": "GHz", "mhz": "MHz"},
    **{"w": "W", "db": "dB", "dbi": "dBi", "k": "K", "mbps": "Mbit/s", "bits": "bit", "percent": "%"},
}
_TIME_UNITS = (("ms", 1e-3, 1), ("s", 1, 1200), ("min", 60, 18_000), ("h", 3600, math.inf))
_NAMES = {
    "band": "Elevation",  # which is no key, but labels rows as they do
    CLASS_COLUMN: "Class",  # likewise
    "orbit.min_elevation": "Elevation mask",
    "orbit.max_elevation": "Peak elevation",
    "orbit.satellites": "Satellites in the shell",
    "orbit.serving": "Satellite for each",
    "link.terminal_dish": "Terminal's dish",
    "users.count": "Users",
    "beams.count": "Beams",
    "beams.max_lit": "Most beams lit",
    "traffic.demand": "Demand per user",
    "link.tx_power": "Transmit power",
    "link.csi_delay": "CSI delay",
    "antenna.gain": "Antenna gain",
    "atmosphere.loss": "Atmospheric loss",
    "atmosphere.model": "Atmosphere",
    "traffic.model": "Traffic",
    "orbit.kind": "Orbit",
    "beams.reuse": "Colours",
    "beams.spacing": "Beam spacing",
    "beams.file": "Cells",
    "antenna.file": "Pattern",
    "antenna.diameter": "Aperture",
    "antenna.scan_loss_exponent": "Scan-loss exponent",
    "link.eirp_density": "EIRP density",
    "link.g_over_t": "G/T",
    "users.per_beam": "Users per cell",
    "users.in_cell": "Place in cell",
    "power.fixed": "Fixed power",
    "power.back_off_exponent": "Back-off exponent",
    "power.max_radiated": "Radiation limit",
    "link.margin": "MODCOD margin",
    "scheduler.joint.margin": "Margin of joint",
    "scheduler.replan": "Replanning period",
    "traffic.scale": "Load factor",
    "traffic.packet": "Packet size",
    "traffic.on": "Mean burst",
    "traffic.off": "Mean silence",
    "traffic.demand_weight": "Weight",
    "signalling.period": "Signalling period",
    "signalling.dwell": "Signalling dwell",
    "signalling.max_time_share": "Signalling limit",
}


def time_unit(end_s: float) -> tuple[str, float]:
    """Return the unit for an axis of time that ends at `end_s`, and the seconds in that unit."""
    return next((unit, unit_s) for unit, unit_s, below_s in _TIME_UNITS if end_s < below_s)


def of_key(key: str) -> Quantity:
    """Return a scenario key's name in words, and the unit that the key ends with."""
    if key.startswith(f"{_CLASSES}."):
        name, _, setting = key.removeprefix(f"{_CLASSES}.").partition(".")
        if not setting:
            return Quantity(f"Class {name}")
        general = of_key(f"traffic.{setting}")
        return general._replace(name=f"{general.name} of {name}")
    ending = next((ending for ending in _UNITS if key.endswith(f"_{ending}")), None)
    stem = key.removesuffix(f"_{ending}") if ending else key
    unit = _UNITS[ending] if ending else ""
    return Quantity(_NAMES.get(stem) or stem.rpartition(".")[2].replace("_", " ").capitalize(), unit)


def with_unit(text: str, unit: str) -> str:
    """Return a value's text followed by its unit."""
    return f"{text}{unit}" if unit in ("", "°") else f"{text} {unit}"


def degrees_between(lowest_deg: float, highest_deg: float) -> str:
    """Return a range of elevations as text, or one elevation if that is all."""
    return "–".join(dict.fromkeys(f"{round(end, 1):zg}" for end in (lowest_deg, highest_deg))) + "°"


def duration(seconds: float) -> str:
    """Return a length of time as text, in milliseconds, seconds or minutes."""
    if seconds < 1:
        return f"{seconds * 1000:.3g} ms"
    return f"{seconds:,.{_decimals(seconds)}f} s" if seconds < 1200 else f"{seconds / 60:,.1f} min"


def _decimals(size: float) -> int:
    """Return the decimals for three significant digits, so that a rare outage is not written as 0."""
    return min(max(2 - math.floor(math.log10(size)), 0), 5) if 1e-9 < size < math.inf else 0


def varies(samples: Iterable[Floats]) -> bool:
    """Return whether the numbers in these arrays differ by more than rounding. NaN is ignored."""
    known = _known(samples)
    return len(known) > 0 and not _agree(known.min(), known.max())


def is_shared(samples: Iterable[Floats]) -> bool:
    """Return whether there are several arrays, and all are the same but for rounding."""
    arrays = list(samples)
    return len(arrays) > 1 and all(_agree(arrays[0], other) for other in arrays[1:])


def distinct(samples: Mapping[str, Floats], looks: Mapping[str, Look]) -> dict[str, Look]:
    """Return the algorithms to draw: each of them, or one that stands for all if their samples agree."""
    if is_shared(samples.values()):
        return {next(iter(samples)): ALL_ALGORITHMS}
    return dict(looks)


def in_words(quantity: Quantity, samples: Iterable[Floats], where: str = "throughout") -> str:
    """Return the sentence that replaces a quantity that does not vary. It is empty if there is no value."""
    known = _known(samples)
    if not len(known):
        return ""
    return f"{quantity.name} is {with_unit(quantity.text(known[0]), quantity.unit)} {where}."


def sentences(*parts: str) -> str:
    """Return the parts that are not empty as one text."""
    return " ".join(part.strip() for part in parts if part)


def outage_may_mislead(scenario: Scenario) -> bool:
    """Return whether outage alone could mislead, at any point of a sweep.

    It counts a user as served who is idle, or whose bits still wait. A file of users or a profile may make
    idle ones.
    """
    swept = set(scenario.study.sweep if scenario.study else ())
    if swept & _KEYS_OF_UNEVEN_TRAFFIC or any(key.startswith(_CLASSES) for key in swept):
        return True
    deadlines_ms = [own.deadline_ms for own in (scenario.traffic.classes or {}).values()]
    if "time.cycle_ms" in swept and (scenario.traffic.deadline_ms or any(deadlines_ms)):
        return True
    is_random = any(own.model != "constant" for own in traffic_classes(scenario))
    has_file = bool(scenario.users.file or scenario.traffic.profile)
    return is_random or has_file or derived.deadline_cycles(scenario) > 1


def is_constellation(point: Scenario) -> bool:
    """Return whether each cell has its own satellite, which changes what the report's words mean."""
    return point.orbit.serving == "cell"


def measure_of_service(table: pd.DataFrame, scenario: Scenario) -> str | None:
    """Return the metric to set against power, by which sending nothing is worst; None if none varies."""
    candidates = ("loss_ratio", "delivered_mbps") if outage_may_mislead(scenario) else ("outage",)
    for key in candidates:
        is_known = key in table and table[key].notna().equals(table["power_w"].notna())
        if is_known and varies([table[key].to_numpy(float)]):
            return key
    return None


def trade_off_title(key: str) -> str:
    """Return the title of the figure of power against this metric."""
    return f"Power against {QUANTITIES[key].name.lower()}"


def trade_off_direction(key: str) -> str:
    """Return the sentence that says where the better points lie."""
    return f"Toward the lower {'right' if key == 'delivered_mbps' else 'left'} is better."


def _known(samples: Iterable[Floats]) -> Floats:
    values: Floats = np.concatenate([np.empty(0), *map(np.ravel, samples)])
    return values[np.isfinite(values)]


def _agree(one: Floats, other: Floats) -> bool:
    if np.shape(one) != np.shape(other):
        return False
    return np.allclose(one, other, rtol=_RELATIVE_ROUNDING, atol=_ABSOLUTE_ROUNDING, equal_nan=True)
