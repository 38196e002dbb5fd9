"""The table of docs/studies/exclusion.md: what keeping away from the geostationary arc costs."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import sim
from beamhop.geometry.earth import to_places_km
from tools import ROOT
from tools.studies import japan

_JAPAN = ROOT / "scenarios" / "japan.toml"
_STARTS = 12
_SAMPLED = {**japan.SAMPLED, "time.duration_s": 20, "orbit.start_window_s": 3600}
_NO_ATMOSPHERE = {"atmosphere": {"model": "fixed", "loss_db": 0, "terminal_diameter_m": None}}
_NO_CAP = {"beams.max_lit": None, "scheduler.greedy.order": None}
_COLUMNS = {
    "coverage": "Covered cells, %",
    "elevation_deg": "Elevation, °",
    "power_w": "Power, W",
    "loss": "Loss ratio, %",
}


def exclusion(_jobs: int | None) -> Iterator[str]:
    """Yield the table of each region without an exclusion, and of what each angle changes."""
    yield f"| Region | {' | '.join(_COLUMNS.values())} |"
    yield "|---|" + "--:|" * len(_COLUMNS)
    with tempfile.TemporaryDirectory() as folder:
        for region, keys in {"Japan": {}, "Equator": _at_equator(Path(folder))}.items():
            yield from _rows(region, keys, (10, 18))
            yield from _rows(f"{region}, no cap", keys | _NO_CAP, (18,))


TABLES = {"exclusion": exclusion}


def _at_equator(folder: Path) -> dict[str, object]:
    """Return the keys that move Japan's cells and cities, as they lie about the site, to the equator."""
    scenario = sim.load(_JAPAN)
    keys: dict[str, object] = {"site.latitude_deg": 0}
    for key, name in (("beams.file", scenario.beams.file), ("users.places", scenario.users.places)):
        table = pd.read_csv(_JAPAN.parent / str(name), comment="#")
        degrees = ["latitude_deg", "longitude_deg"]
        table[["east_km", "north_km"]] = to_places_km(table[degrees].to_numpy(), scenario.site.degrees)
        keys[key] = path = folder / str(name)
        table.drop(columns=degrees).to_csv(path, index=False)
    return keys


def _rows(title: str, keys: dict[str, object], angles_deg: tuple[float, ...]) -> Iterator[str]:
    without = _runs(keys)
    yield _row(f"**{title}**", without)
    for angle_deg in angles_deg:
        yield _row(
            f"Change at {angle_deg:g}°", _runs(keys | {"orbit.gso_exclusion_deg": angle_deg}) - without
        )


def _runs(keys: dict[str, object]) -> pd.DataFrame:
    """Return the columns by seed. The runs are single, since a study gives no mean elevation."""
    rows = []
    for seed in range(1, _STARTS + 1):
        results = sim.run(sim.load(_JAPAN, {**_SAMPLED, **_NO_ATMOSPHERE, **keys, "seed": seed}))
        metrics = results.summary["algorithms"]["greedy"]
        rows.append(
            {
                "coverage": 100 * metrics["coverage_ratio"],
                "elevation_deg": results.cycles["elevation_deg"].mean(),
                "power_w": metrics["mean_power_w"],
                "loss": 100 * metrics["loss_ratio"],
            }
        )
    return pd.DataFrame(rows)


def _row(title: str, runs: pd.DataFrame) -> str:
    cells = (japan.mean(runs[column], 0 if column == "power_w" else 1) for column in _COLUMNS)
    return f"| {title} | {' | '.join(cells)} |"
