"""What is plotted and tabulated: each quantity's name, unit and scale, and how its values are written."""

import math
from typing import NamedTuple

import pandas as pd

from sim.results.metrics import METRICS


class Quantity(NamedTuple):
    """A name, a unit and a scale with which to show a metric or a setting."""

    name: str
    unit: str = ""
    scale: float = 1  # from the unit in the results to the one shown

    @property
    def label(self) -> str:
        """The name, with the unit in brackets."""
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def stacked_label(self) -> str:
        """The label on two lines, for a low panel."""
        return f"{self.name}\n({self.unit})" if self.unit else self.name

    def text(self, value: float | None, half_width: float = math.nan) -> str:
        """Return a value in the unit shown, with the half-width of its interval if that is visible."""
        if value is None or math.isnan(value):
            return "–"
        shown = value * self.scale
        width = half_width * self.scale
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
}


def scaled(key: str, values: "pd.Series[float]") -> Quantity:
    """Return a metric's quantity. Energy takes the unit that suits the greatest of its values."""
    quantity = QUANTITIES[key]
    if key == "energy_j" and values.max() >= 1e7:
        return quantity._replace(unit=f"M{quantity.unit}", scale=1e-6)
    if key == "energy_j" and values.max() >= 1e4:
        return quantity._replace(unit=f"k{quantity.unit}", scale=1e-3)
    return quantity


def time_unit(end_s: float) -> tuple[str, float]:
    """Return the unit for an axis of time that ends at `end_s`, and the seconds in that unit."""
    return next((unit, unit_s) for unit, unit_s, below_s in _TIME_UNITS if end_s < below_s)


def of_key(key: str) -> Quantity:
    """Return a scenario key's name in words, and the unit that the key ends with."""
    ending = next((ending for ending in _UNITS if key.endswith(f"_{ending}")), None)
    stem = key.removesuffix(f"_{ending}") if ending else key
    unit = _UNITS[ending] if ending else ""
    return Quantity(_NAMES.get(stem) or stem.rpartition(".")[2].replace("_", " ").capitalize(), unit)


def with_unit(text: str, unit: str) -> str:
    """Return a value's text followed by its unit."""
    return f"{text}{unit}" if unit in ("", "°") else f"{text} {unit}"


def duration(seconds: float) -> str:
    """Return a length of time as text, in milliseconds, seconds or minutes."""
    if seconds < 1:
        return f"{seconds * 1000:.3g} ms"
    return f"{seconds:,.{_decimals(seconds)}f} s" if seconds < 1200 else f"{seconds / 60:,.1f} min"


def _decimals(size: float) -> int:
    """Return the decimals for three significant digits, so that a rare outage is not written as 0."""
    return min(max(2 - math.floor(math.log10(size)), 0), 5) if 1e-9 < size < math.inf else 0
