"""Write scenarios/example_satellites.tle: invented satellites that cross Cape Town one after another."""

import argparse
import math
from datetime import timedelta
from typing import NamedTuple

from sgp4.io import fix_checksum

from beamhop.orbit.circular import circular_satellite
from beamhop.orbit.plan import DEFAULT_START as EPOCH
from tools import ROOT

TARGET = ROOT / "scenarios" / "example_satellites.tle"
CAPE_TOWN_DEG = (-33.92, 18.42)
MASK_DEG = 10.0


class ExamplePass(NamedTuple):
    """A pass to build. Its rise is counted from the epoch."""

    altitude_km: float
    inclination_deg: float
    peak_deg: float
    rise_min: float


PASSES = [
    ExamplePass(altitude_km=550, inclination_deg=53.0, peak_deg=82, rise_min=5),
    ExamplePass(altitude_km=600, inclination_deg=70.0, peak_deg=48, rise_min=11),
    ExamplePass(altitude_km=780, inclination_deg=86.4, peak_deg=65, rise_min=17),
    ExamplePass(altitude_km=560, inclination_deg=97.6, peak_deg=27, rise_min=30),
]


def entry(index: int, wish: ExamplePass) -> str:
    """Return the three lines of a satellite that makes the given pass over Cape Town."""
    rise = EPOCH + timedelta(minutes=wish.rise_min)
    built = circular_satellite(
        CAPE_TOWN_DEG, wish.altitude_km, wish.inclination_deg, wish.peak_deg, MASK_DEG, rise
    )
    # A built satellite has its epoch at the peak. Wind it back, so that the file has one epoch.
    rates = built.propagator()
    back_min = (built.epoch - EPOCH) / timedelta(minutes=1)
    node_deg = (built.node_deg - math.degrees(rates.nodedot * back_min)) % 360
    anomaly_deg = (built.anomaly_deg - math.degrees((rates.mdot + rates.argpdot) * back_min)) % 360
    number = 99000 + index
    first = f"1 {number}U          {EPOCH:%y%j}.00000000  .00000000  00000-0  00000-0 0    1"
    second = (
        f"2 {number} {wish.inclination_deg:8.4f} {node_deg:8.4f} 0000000   0.0000 {anomaly_deg:8.4f} "
        f"{built.revolutions_per_day:11.8f}    1"
    )
    return f"EXAMPLE-{index}\n{fix_checksum(first)}\n{fix_checksum(second)}\n"


def main() -> None:
    """Write the file."""
    argparse.ArgumentParser(description=__doc__).parse_args()
    entries = [entry(index, wish) for index, wish in enumerate(PASSES, start=1)]
    TARGET.write_text("".join(entries), encoding="ascii", newline="\n")


if __name__ == "__main__":
    main()
