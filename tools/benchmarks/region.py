"""What a year's weather and the geostationary arc add to Japan, and how that grows with the cells."""

import statistics
import tempfile
from collections.abc import Iterator, Mapping

from tools import ROOT
from tools.benchmarks.cycle_timer import run_cpu_us
from tools.benchmarks.measuring import Row, children_cpu_s, process

_JAPAN = ROOT / "scenarios" / "japan.toml"
_ROUNDS = 9
_STEADY: Mapping[str, object] = {"atmosphere.model": "itu", "time.duration_s": 2}
_ADDED: dict[str, Mapping[str, object]] = {
    "`weather`": {"atmosphere.model": "weather"},
    "An exclusion of 10°": {"orbit.gso_exclusion_deg": 10},
}
_CELLS = (2437, 9919)
_LATTICE = (
    "beams.file=",
    "users.places=",
    "users.weight_column=",
    "orbit.gso_exclusion_deg=10",
    "time.duration_s=3",
)


def added_to_japan() -> Iterator[Row]:
    """Yield what each feature costs. The sides take turns."""
    for title, keys in _ADDED.items():
        ratio = statistics.median(
            _ratio({**_STEADY, **keys}, first=place % 2 == 0) for place in range(_ROUNDS)
        )
        yield Row(f"{title}, added to Japan under `itu`", f"{ratio:.2f} times", "1.15 times", ratio <= 1.15)


def the_first_time() -> Iterator[Row]:
    """Yield the time that Japan's climates take with an empty cache."""
    with tempfile.TemporaryDirectory() as folder:
        cold_s, warm_s = (_cost("check", _JAPAN, environment={"BEAMHOP_CACHE": folder})[0] for _ in range(2))
    yield Row("Japan's climates, the first time", f"{cold_s - warm_s:.0f} s", "120 s", cold_s - warm_s <= 120)


def with_many_cells() -> Iterator[Row]:
    """Yield the cost of a whole run under both, on lattices of the same extent."""
    costs = []
    with tempfile.TemporaryDirectory() as folder:
        for cells in _CELLS:
            keys = (*_LATTICE, f"beams.count={cells}", f"beams.spacing_km={1500 / cells**0.5:.1f}")
            run = (
                _JAPAN,
                *(f"--set={key}" for key in keys),
                "--quiet",
                "--no-report",
                "--force",
                "--out",
                folder,
            )
            _cost(*run)  # fills the cache
            costs.append(_cost(*run))
    (few_s, few_mb), (many_s, many_mb) = costs
    case = f"Both features, with {_CELLS[1]:,} cells, against {_CELLS[0]:,}"
    measured = f"{many_s / few_s:.1f} times as long; {many_mb:.0f} against {few_mb:.0f} MB"
    yield Row(case, measured, "4.1 times", many_s / few_s <= 4.1)


def _ratio(keys: Mapping[str, object], *, first: bool) -> float:
    sides = {"with": keys, "without": _STEADY}
    took_us = {side: run_cpu_us(sides[side], "japan") for side in sorted(sides, reverse=first)}
    return took_us["with"] / took_us["without"]


def _cost(*arguments: object, environment: Mapping[str, str] | None = None) -> tuple[float, float]:
    """Return the CPU time in s and the peak in MB of a command of the simulator."""
    before_s = children_cpu_s()
    peak_mb = process("-m", "sim", *arguments, environment=environment).peak_mb
    return children_cpu_s() - before_s, peak_mb


cases = (added_to_japan, the_first_time, with_many_cells)
