"""Every metric, defined once: its name, unit, formula and way of pooling.

Summaries, studies, the terminal, the report and the table in docs/results.md all come from `METRICS`.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from beamhop.arrays import Floats, ratio

if TYPE_CHECKING:
    from beamhop.kernels.revisits import Revisits
    from beamhop.traffic.queues import Queues


class Totals(NamedTuple):
    """Sums over some cycles, and over all users. The arrays share one shape, such as (algorithm, band)."""

    duration_us: Floats
    covered_us: Floats  # with a satellite in view
    satellite_us: Floats  # the time in service, summed over the satellites
    handovers: Floats
    decisions: Floats  # cycles in which a satellite served
    decision_us: Floats
    active_beams: Floats
    energy_uj: Floats
    radiated_uj: Floats
    full_energy_uj: Floats  # under full illumination
    user_cycles: Floats
    outages: Floats  # user-cycles in which bits were dropped
    offered_bits: Floats
    delivered_bits: Floats
    dropped_bits: Floats
    queued_bits: Floats
    capacity_bits: Floats
    delay_bit_ms: Floats  # the delivered bits, each times its delay
    # The rest are NaN unless `optimal` runs and its bounds hold. The first three are its own.
    proven_us: Floats
    least_outages: Floats
    least_energy_uj: Floats
    excess_outages: Floats
    excess_energy_uj: Floats


class FinishedRun(NamedTuple):
    """What one algorithm leaves at the end of a run, for the metrics that do not add up over cycles."""

    queues: "Queues"
    revisits: "Revisits"
    cycle_ms: float
    slot_ms: float


@dataclass(frozen=True)
class Metric:
    """One number about one algorithm. It has a formula on `Totals`, or else one on a whole `FinishedRun`."""

    name: str
    title: str
    unit: str  # as shown to people
    meaning: str
    of_totals: Callable[[Totals], Floats] | None = None
    of_run: Callable[[FinishedRun], float] | None = None
    scale: float = 1  # from the value that is saved to the unit that is shown
    pooled_by: tuple[str, ...] = ()
    """A realisation weighs as its duration times the sum of these metrics, which makes a mean of ratios
    the ratio of the sums."""
    scope: Literal["all", "study", "bound", "gap"] = "all"  # the last two need `optimal`
    evolves: bool = False  # whether a study also has it by elevation and by time


def _power_gap_w(totals: Totals) -> Floats:
    return unless_negative(ratio(totals.excess_energy_uj, totals.duration_us))


def unless_negative(power_gap_w: Floats) -> Floats:
    """Return the gap, or NaN below the bound: that holds only for serving as many users as `optimal`."""
    return np.where(power_gap_w >= 0, power_gap_w, np.nan)


def _saving(totals: Totals) -> Floats:
    share = ratio(totals.energy_uj, totals.full_energy_uj)
    return np.where((totals.duration_us > 0) & (totals.full_energy_uj == 0), 0.0, 1 - share)


_TABLE = (
    Metric(
        "power_w",
        "Power",
        "W",
        "The mean power of all payloads in service. summary.json calls it `mean_power_w`",
        lambda t: ratio(t.energy_uj, t.duration_us),
        evolves=True,
    ),
    Metric("energy_j", "Energy", "J", "The integral of the power", lambda t: t.energy_uj / 1e6),
    Metric(
        "radiated_w",
        "Radiated power",
        "W",
        "The mean over slots of a beam's transmit power times the sum of the shares",
        lambda t: ratio(t.radiated_uj, t.duration_us),
        evolves=True,
    ),
    Metric(
        "full_power_w",
        "Power under full illumination",
        "W",
        "The mean power if every beam that has a user were illuminated all the time",
        lambda t: ratio(t.full_energy_uj, t.duration_us),
        evolves=True,
    ),
    Metric(
        "saving_vs_full",
        "Saving",
        "%",
        "The fraction of the power under full illumination that is saved",
        _saving,
        scale=100,
        pooled_by=("full_power_w",),
        evolves=True,
    ),
    Metric(
        "outage",
        "Outage",
        "%",
        "The fraction of users who lose bits in a cycle. An idle user counts as served",
        lambda t: ratio(t.outages, t.user_cycles),
        scale=100,
        evolves=True,
    ),
    Metric(
        "loss_ratio",
        "Loss",
        "%",
        "Dropped bits over the bits that were delivered or dropped",
        lambda t: ratio(t.dropped_bits, t.delivered_bits + t.dropped_bits),
        scale=100,
        pooled_by=("delivered_mbps", "dropped_mbps"),
        evolves=True,
    ),
    Metric(
        "offered_mbps",
        "Offered load",
        "Mbit/s",
        "The rate at which bits arrive, summed over the users",
        lambda t: ratio(t.offered_bits, t.duration_us),
        evolves=True,
    ),
    Metric(
        "delivered_mbps",
        "Throughput",
        "Mbit/s",
        "The rate at which bits are delivered, summed over the users",
        lambda t: ratio(t.delivered_bits, t.duration_us),
        evolves=True,
    ),
    Metric(
        "dropped_mbps",
        "Dropped",
        "Mbit/s",
        "The rate at which bits miss their deadline, summed over the users",
        lambda t: ratio(t.dropped_bits, t.duration_us),
        evolves=True,
    ),
    Metric(
        "capacity_mbps",
        "Capacity",
        "Mbit/s",
        "The sum rate under full illumination if every user had endless demand. No algorithm changes it",
        lambda t: ratio(t.capacity_bits, t.duration_us),
        scope="study",
        evolves=True,
    ),
    Metric(
        "mean_delay_ms",
        "Delay",
        "ms",
        "The mean delay of the delivered bits",
        lambda t: ratio(t.delay_bit_ms, t.delivered_bits),
        pooled_by=("delivered_mbps",),
        evolves=True,
    ),
    Metric(
        "p95_delay_ms",
        "95th-percentile delay",
        "ms",
        "The delay within which 95 % of the delivered bits came",
        of_run=lambda run: run.queues.delay_cycles(0.95) * run.cycle_ms,
    ),
    Metric(
        "p99_delay_ms",
        "99th-percentile delay",
        "ms",
        "The delay within which 99 % of the delivered bits came",
        of_run=lambda run: run.queues.delay_cycles(0.99) * run.cycle_ms,
    ),
    Metric(
        "mean_queue_bits",
        "Queue",
        "bit",
        "One user's mean queue at the end of a cycle",
        lambda t: ratio(t.queued_bits, t.user_cycles),
        evolves=True,
    ),
    Metric(
        "jain_fairness",
        "Jain's fairness",
        "",
        "Jain's index of the fraction of its offered bits that each user got",
        of_run=lambda run: run.queues.fairness(),
    ),
    Metric(
        "bits_per_joule",
        "Efficiency",
        "Mbit/J",
        "Delivered bits over energy",
        lambda t: 1e6 * ratio(t.delivered_bits, t.energy_uj),
        scale=1e-6,
        pooled_by=("power_w",),
        evolves=True,
    ),
    Metric(
        "max_revisit_ms",
        "Longest revisit time",
        "ms",
        "The longest revisit time of any beam. Waiting through a break in coverage counts",
        of_run=lambda run: float(np.fmax.reduce(run.revisits.longest_slots)) * run.slot_ms,
    ),
    Metric(
        "active_beams",
        "Active beams",
        "",
        "The mean number of beams with bits waiting, while a satellite serves",
        lambda t: ratio(t.active_beams, t.decisions),
        pooled_by=("coverage",),
        evolves=True,
    ),
    Metric(
        "decision_us",
        "Decision time",
        "µs",
        "The mean wall time of a call of the algorithm",
        lambda t: ratio(t.decision_us, t.decisions),
        pooled_by=("coverage",),
        evolves=True,
    ),
    Metric(
        "satellites",
        "Satellite count",
        "",
        "The mean number of satellites in service",
        lambda t: ratio(t.satellite_us, t.duration_us),
        evolves=True,
    ),
    Metric(
        "coverage",
        "Coverage",
        "%",
        "The fraction of time in which any cell has a satellite",
        lambda t: ratio(t.covered_us, t.duration_us),
        scale=100,
        scope="study",
        evolves=True,
    ),
    Metric(
        "handovers",
        "Handovers",
        "",
        "The number of handovers. Where each cell has its own satellite, each cell's counts",
        lambda t: t.handovers,
        scope="study",
    ),
    Metric(
        "handovers_per_hour",
        "Handovers per hour",
        "",
        "The rate of handovers",
        lambda t: ratio(t.handovers * 3.6e9, t.duration_us),
        scope="study",
    ),
    Metric(
        "proven",
        "Proven optimal",
        "%",
        "The fraction of cycles that `optimal` proved; in a realisation, whether it proved all",
        lambda t: ratio(t.proven_us, t.duration_us),
        scale=100,
        scope="bound",
    ),
    Metric(
        "outage_bound",
        "Bound on outage",
        "%",
        "No algorithm that switches beams at full power has less outage",
        lambda t: ratio(t.least_outages, t.user_cycles),
        scale=100,
        scope="bound",
    ),
    Metric(
        "power_bound_w",
        "Bound on power",
        "W",
        "No such algorithm that serves as many users as `optimal` in every cycle draws less power",
        lambda t: ratio(t.least_energy_uj, t.duration_us),
        scope="bound",
    ),
    Metric(
        "outage_gap",
        "Outage over its bound",
        "% points",
        "The outage less its bound. It is empty for an algorithm that sets shares of power",
        lambda t: ratio(t.excess_outages, t.user_cycles),
        scale=100,
        scope="gap",
    ),
    Metric(
        "power_gap_w",
        "Power over its bound",
        "W",
        "The power less its bound. It is empty for an algorithm that gets below it by serving fewer users",
        _power_gap_w,
        scope="gap",
    ),
)
METRICS = {metric.name: metric for metric in _TABLE}
EVOLVING = [metric.name for metric in _TABLE if metric.evolves]


def in_scope(*scopes: str) -> list[str]:
    """Return the names of the metrics of these scopes, in the order of the table."""
    return [metric.name for metric in _TABLE if metric.scope in scopes]


def summary_name(name: str) -> str:
    """Return a metric's name in summary.json."""
    return "mean_power_w" if name == "power_w" else name


def evaluate(totals: Totals, names: Iterable[str] = METRICS) -> dict[str, Floats]:
    """Return those of the named metrics that follow from totals. A mean of nothing is NaN."""
    return {name: formula(totals) for name in names if (formula := METRICS[name].of_totals)}


def pooling_weights(values: Mapping[str, Floats], duration: Floats) -> dict[str, Floats]:
    """Return how much each of the values weighs when realisations are pooled."""
    return {name: duration * _weight(METRICS[name], values) for name in values}


def _weight(metric: Metric, values: Mapping[str, Floats]) -> Floats | float:
    return sum(values[name] for name in metric.pooled_by) if metric.pooled_by else 1.0
