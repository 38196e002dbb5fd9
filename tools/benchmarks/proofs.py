"""How soon optimal proves its answers."""

from collections.abc import Iterator

from beamhop.kernels.dense.precoding import PRECODERS
from sim.views.terminal.text import percent
from tools.benchmarks.drops import DEMAND, ELEVATION, NINETEEN, PRECODER, SEVEN, drops
from tools.benchmarks.measuring import Row
from tools.benchmarks.schedulers import decision_ms

_PROVEN = {90: 0.9, 55: 0.9, 25: 0.6}  # by degrees


def optimal_on_seven_beams() -> Iterator[Row]:
    """Yield optimal's decision times on seven beams, for each precoder."""
    sweep = {DEMAND: [10, 30, 60, 100, 200, 500], ELEVATION: [90, 55, 25]}
    for precoder in PRECODERS:
        rows = drops(SEVEN, ["optimal"], 100, {PRECODER: precoder}, sweep)
        times_ms = decision_ms(rows, "optimal")
        median_ms = times_ms.groupby(rows["point"]).median().max()
        yield Row(
            f"optimal, seven beams, `{precoder}`: worst of 10 to 500 Mbit/s at three elevations",
            f"median {median_ms:.1f} ms; slowest {times_ms.max():.0f} ms; "
            f"{percent(rows['proven'].mean(), 0)} proven",
            "median under 20 ms",
            median_ms < 20,
        )


def optimal_on_nineteen_beams() -> Iterator[Row]:
    """Yield the share of user drops that optimal proves within 2 s, at each elevation."""
    for elevation, least in _PROVEN.items():
        rows = drops(NINETEEN, ["optimal"], 200, {PRECODER: "none", ELEVATION: elevation})
        times_ms = decision_ms(rows, "optimal")
        proven = (rows["proven"].astype(bool) & (times_ms <= 2000)).mean()
        yield Row(
            f"optimal, 19 beams, 25 users, {elevation}°, `none`: proven within 2 s",
            f"{percent(proven)}; median {times_ms.median():.1f} ms",
            f"at least {percent(least, 0)}",
            proven >= least,
        )


cases = (optimal_on_seven_beams, optimal_on_nineteen_beams)
