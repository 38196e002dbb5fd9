"""The page's tables, as text."""

from typing import NamedTuple

from sim.results.reading import Results
from sim.views.report.quantities import QUANTITIES, Quantity, energy, of_key
from sim.views.report.style import label, looks
from sim.views.report.sweep import Sweep, value_text

MOST_ROWS = 500
_ANSWERS = ("power_w", "saving_vs_full", "outage", "delivered_mbps", "mean_delay_ms", "energy_j")
_OF_A_PASS = (*_ANSWERS, "p99_delay_ms", "jain_fairness", "bits_per_joule", "decision_us")
_OF_A_STUDY = (*_ANSWERS, "capacity_mbps", "active_beams", "handovers_per_hour", "decision_us")
_BOUNDS = ("proven", "outage_gap", "power_gap_w")


class Row(NamedTuple):
    keys: list[str]
    algorithm: str
    colour: str
    cells: list[str]


class Table(NamedTuple):
    keys: list[Quantity]
    heads: list[Quantity]
    rows: list[Row]
    left_out: int = 0


def answers(results: Results) -> Table:
    """A row for each algorithm. Those of a study are means over its points."""
    algorithms = results.summary["algorithms"]
    means = {name: {**own, "power_w": own["mean_power_w"]} for name, own in algorithms.items()}
    quantities = {**QUANTITIES, "energy_j": energy(max(own["energy_j"] or 0 for own in means.values()))}
    bounds = [key for key in _BOUNDS if any(own.get(key) is not None for own in means.values())]
    keys = [*_OF_A_PASS, *bounds] if results.summary["kind"] == "pass" and len(means) > 1 else _ANSWERS
    rows = [
        Row([], label(name, 60), look.colour, [quantities[key].text(means[name].get(key)) for key in keys])
        for name, look in looks(means).items()
    ]
    return Table([], [quantities[key] for key in keys], rows)


def study(sweep: Sweep) -> Table:
    quantities = {key: sweep.quantity(key) for key in (*_OF_A_STUDY, *_BOUNDS) if sweep.has(key)}
    rows = [
        Row(
            [label(value_text(row[key]), 40) for key in sweep.keys],
            label(row["algorithm"], 60),
            sweep.looks[row["algorithm"]].colour,
            [
                f"{row['realisations']:,}",
                *(quantity.text(row[key], row[f"{key}_ci95"]) for key, quantity in quantities.items()),
            ],
        )
        for row in sweep.table.head(MOST_ROWS).to_dict("records")
    ]
    heads = [Quantity("Runs"), *quantities.values()]
    return Table(list(map(of_key, sweep.keys)), heads, rows, len(sweep.table) - len(rows))
