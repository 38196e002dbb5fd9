"""Find each baseline's best setting for scenarios/compare_algorithms.toml, on other drops than its own."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_BEAMS_PER_SLOT = [1, 2, 3, 4, 5, 6, 8, 19]
_GRIDS = {
    "max_queue": {"beams_per_slot": _BEAMS_PER_SLOT, "spacing_km": [0, 60, 80, 100, 120]},
    "proportional_fair": {"beams_per_slot": _BEAMS_PER_SLOT},
    "round_robin": {"beams_per_slot": _BEAMS_PER_SLOT},
}
_OUTAGE_SLACK = 0.005


def main() -> None:
    """Print the settings of least power among those within half a point of the least outage."""
    sys.path.insert(0, str(ROOT))
    import sim

    for name, grid in _GRIDS.items():
        keys = {f"scheduler.{name}.{option}": values for option, values in grid.items()}
        overrides = {f"study.sweep.{key}": values for key, values in keys.items()}
        scenario = sim.load(ROOT / "scenarios" / "compare_algorithms.toml", {"seed": 2, **overrides})
        for elevation_deg, rows in sim.run(scenario, [name]).study.groupby("orbit.elevation_deg"):
            near = rows[rows["outage"] <= rows["outage"].min() + _OUTAGE_SLACK]
            print(
                f"{elevation_deg}°:",
                near.nsmallest(1, "power_w")[[*keys, "power_w", "outage"]].to_dict("records"),
            )


if __name__ == "__main__":
    main()
