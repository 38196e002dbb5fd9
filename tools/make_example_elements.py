"""Write scenarios/example_satellites.tle: invented satellites that cross Cape Town one after another."""

import math
from datetime import timedelta
from pathlib import Path

from sgp4.io import fix_checksum

from beamhop.orbit.circular import circular_satellite
from beamhop.orbit.plan import DEFAULT_START as EPOCH

TARGET = Path(__file__).parents[1] / "scenarios" / "example_satellites.tle"
CAPE_TOWN_DEG = (-33.92, 18.42)
MASK_DEG = 10.0
# Altitude in km, inclination and peak elevation in degrees, minutes from the epoch to the rise.
PASSES = [(550, 53.0, 82, 5), (600, 70.0, 48, 11), (780, 86.4, 65, 17), (560, 97.6, 27, 30)]


def entry(index: int, altitude_km: float, inclination_deg: float, peak_deg: float, rise_min: float) -> str:
    rise = EPOCH + timedelta(minutes=rise_min)
    built = circular_satellite(CAPE_TOWN_DEG, altitude_km, inclination_deg, peak_deg, MASK_DEG, rise)
    # A built satellite has its epoch at the peak. Wind it back, so that the file has one epoch.
    rates, back_min = built.propagator(), (built.epoch - EPOCH) / timedelta(minutes=1)
    node_deg = (built.node_deg - math.degrees(rates.nodedot * back_min)) % 360
    anomaly_deg = (built.anomaly_deg - math.degrees((rates.mdot + rates.argpdot) * back_min)) % 360
    number = 99000 + index
    first = f"1 {number}U          {EPOCH:%y%j}.00000000  .00000000  00000-0  00000-0 0    1"
    second = (
        f"2 {number} {inclination_deg:8.4f} {node_deg:8.4f} 0000000   0.0000 {anomaly_deg:8.4f} "
        f"{built.revolutions_per_day:11.8f}    1"
    )
    return f"EXAMPLE-{index}\n{fix_checksum(first)}\n{fix_checksum(second)}\n"


def main() -> None:
    entries = [entry(index, *wish) for index, wish in enumerate(PASSES, start=1)]
    TARGET.write_text("".join(entries), encoding="ascii", newline="\n")


if __name__ == "__main__":
    main()
