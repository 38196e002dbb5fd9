"""Every metric, defined once: its name, unit, formula and way of pooling.

Summaries, studies, the terminal, the report and the table in docs/results.md all come from `METRICS`.
A formula reads sums of the columns of a cycle's record, so it serves a run, a bin of rows, a cycle or a user.
"""

import contextlib
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from beamhop.arrays import Floats, ratio


class MissingColumnError(AttributeError):
    """A formula asks for a column that these rows lack, as those of an older folder may."""


class Sums:
    """Each column's sum over some cycles, as an attribute. All share one shape, such as (algorithm, band).

    A column that `is_peak` has its greatest value instead.
    """

    def __init__(self, columns: Mapping[str, Floats], cycles: Floats, cycle_us: int, users: int) -> None:
        self._columns = columns
        self.cycles = cycles
        self.cycle_us = cycle_us
        self.duration_us = cycles * cycle_us
        self.users = users
        self.user_cycles = cycles * users

    def over_users(self) -> "Sums":
        """Return the sums over all users, from those for each."""
        columns = {name: np.asarray(values.sum()) for name, values in self._columns.items()}
        return Sums(columns, np.asarray(self.cycles[0]), self.cycle_us, len(self.cycles))

    def __getattr__(self, name: str) -> Floats:
        if name.startswith("_") or name not in self._columns:
            raise MissingColumnError(name)
        return np.asarray(self._columns[name], np.float64)


def is_peak(column: str) -> bool:
    """Return whether some cycles together have a column's greatest value, and not its sum."""
    return column.startswith("peak_")


class FinishedRun(NamedTuple):
    """What one algorithm leaves of all traffic or of one class, for the metrics that do not add up."""

    user_sums: Sums  # for each user
    delays_ms: Floats  # of 1, 2, ... cycles
    bits_by_delay: Floats
    packet_mbps: Floats  # each throughput that a packet can have had
    packets: Floats  # how many had it
    longest_revisits_ms: Floats  # of each beam


@dataclass(frozen=True)
class Metric:
    """One number about one algorithm. It has a formula on `Sums`, or else one on a whole `FinishedRun`."""

    name: str
    title: str
    unit: str  # as shown to people
    meaning: str
    of_sums: Callable[[Sums], Floats] | None = None
    of_run: Callable[[FinishedRun], float] | None = None
    scale: float = 1  # from the value that is saved to the unit that is shown
    pooled_by: tuple[str, ...] = ()
    """A realisation weighs as its duration times the sum of these metrics, which makes a mean of ratios
    the ratio of the sums."""
    scope: Literal["all", "study", "bound", "gap"] = "all"  # the last two need `optimal`
    evolves: bool = False  # whether a study also has it by elevation and by time
    shown_in: tuple[str, ...] = ()
    """The views that have it. The terminal's are `line`, `live`, `ending` and `study`. `cycles`,
    `users` and `classes` are the saved tables. The report's are:

    table         every table
    headline      every table, first, and even where all rows agree
    comparison    the table of a pass with several algorithms
    points        the table of a study's points
    timeline      a pass, against time and elevation
    distribution  a pass, across the users
    evolution     a study, against time and elevation, if the metric `evolves`
    sweep         a study, against the swept key; with `totals` if it grows with the length of a run
    handovers     a study, against the rate of handovers
    """
    shown_if: str | None = None  # a trait of the run, without which the metric would say nothing new
    replaces: str | None = (
        None  # the metric that is shown in its place, for a folder that is too old to have it
    )
    decimals: int = 1  # in the terminal


def unless_negative(power_gap_w: Floats) -> Floats:
    """Return the gap, or NaN below the bound: that holds only for serving as many users as `optimal`."""
    return np.where(power_gap_w >= 0, power_gap_w, np.nan)


def _loss_ratio(sums: Sums) -> Floats:
    return ratio(sums.dropped_bits, sums.delivered_bits + sums.dropped_bits)


def _percentile(values: Floats, weights: Floats, share: float) -> float:
    """Return the least value with this share of the weight at or below it, or NaN if there is no weight."""
    order = np.argsort(values, kind="stable")
    below = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(below, share * below[-1])]]) if weights.any() else np.nan


def _fairness(users: Sums) -> float:
    shares = ratio(users.delivered_bits, users.offered_bits)[users.offered_bits > 0]
    return float(shares.sum() ** 2 / (len(shares) * (shares**2).sum() or np.nan))


def _saving(power_w: Floats, reference_w: Floats, cycles: Floats) -> Floats:
    return np.where((cycles > 0) & (reference_w == 0), 0.0, 1 - ratio(power_w, reference_w))


_TABLE = (
    Metric(
        "power_w",
        "Power",
        "W",
        "The mean power of all payloads in service. summary.json calls it `mean_power_w`",
        lambda s: ratio(s.power_w, s.cycles),
        evolves=True,
        shown_in=("line", "live", "ending", "study", "headline", "timeline", "evolution", "sweep"),
    ),
    Metric(
        "peak_satellite_w",
        "Peak of one satellite",
        "W",
        "The most that any satellite draws in any slot, with its fixed power. A study gives the mean of its "
        "realisations' peaks",
        lambda s: s.peak_satellite_w,
        evolves=True,
        shown_in=("live", "ending", "study", "headline", "sweep"),
    ),
    Metric(
        "energy_j",
        "Energy",
        "J",
        "The integral of the power",
        lambda s: s.power_w * s.cycle_us / 1e6,
        shown_in=("table", "sweep", "totals", "handovers"),
    ),
    Metric(
        "eclipse_energy_j",
        "Energy in eclipse",
        "J",
        "The energy drawn in the Earth's shadow, which the battery must supply. It is empty unless the run "
        "has a real date, from `orbit.start` or an element file",
        lambda s: s.eclipse_w * s.cycle_us / 1e6,
        shown_in=("table", "sweep", "totals"),
    ),
    Metric(
        "signalling_w",
        "Signalling",
        "W",
        "The part of `power_w` that the sweep of the cells draws",
        lambda s: ratio(s.signalling_w, s.cycles),
        evolves=True,
        shown_in=("ending", "table", "sweep"),
        shown_if="signalling",
    ),
    Metric(
        "radiated_w",
        "Radiated power",
        "W",
        "The mean over slots of a beam's transmit power times the sum of the shares",
        lambda s: ratio(s.radiated_w, s.cycles),
        evolves=True,
        shown_in=("live", "table", "timeline", "evolution", "sweep"),
        shown_if="shares",
    ),
    Metric(
        "full_power_w",
        "Power under full illumination",
        "W",
        "The mean power if every beam that has a user were illuminated all the time",
        lambda s: ratio(s.full_power_w, s.cycles),
        evolves=True,
    ),
    Metric(
        "saving_vs_full",
        "Saving against full illumination",
        "%",
        "The fraction of the power under full illumination that is saved",
        lambda s: _saving(s.power_w, s.full_power_w, s.cycles),
        scale=100,
        pooled_by=("full_power_w",),
        evolves=True,
    ),
    Metric(
        "cap_power_w",
        "Power at the cap",
        "W",
        "The mean power if each satellite illuminated as many of its occupied cells as it may, all the time. "
        "Under a limit below one beam's power, that is one beam at the limit",
        lambda s: ratio(s.cap_power_w, s.cycles),
        evolves=True,
    ),
    Metric(
        "saving_vs_cap",
        "Saving",
        "%",
        "The fraction of the power at the cap that is saved. With no limit it equals `saving_vs_full`. It is "
        "empty for `full` under a limit, which it ignores",
        lambda s: _saving(s.power_w, s.cap_power_w, s.cycles),
        scale=100,
        pooled_by=("cap_power_w",),
        evolves=True,
        shown_in=("live", "ending", "headline", "evolution", "sweep"),
        replaces="saving_vs_full",
    ),
    Metric(
        "outage",
        "Outage",
        "%",
        "The fraction of users who lose bits in a cycle. An idle user counts as served",
        lambda s: ratio(s.user_cycles - s.served_users, s.user_cycles),
        scale=100,
        evolves=True,
        shown_in=(
            *("line", "live", "ending", "study", "cycles", "users", "classes"),
            *("headline", "timeline", "distribution", "evolution", "sweep", "handovers"),
        ),
        decimals=2,
    ),
    Metric(
        "loss_ratio",
        "Loss",
        "%",
        "Dropped bits over the bits that were delivered or dropped",
        _loss_ratio,
        scale=100,
        pooled_by=("delivered_mbps", "dropped_mbps"),
        evolves=True,
        shown_in=(
            *("line", "live", "ending", "study", "cycles", "users", "classes"),
            *("headline", "timeline", "distribution", "evolution", "sweep", "handovers"),
        ),
        decimals=2,
    ),
    Metric(
        "max_user_loss_ratio",
        "Worst user's loss",
        "%",
        "The loss ratio of the user who is worst off",
        of_run=lambda run: float(np.fmax.reduce(_loss_ratio(run.user_sums))),
        scale=100,
        shown_in=("classes", "table", "sweep"),
        shown_if="losses",
        decimals=2,
    ),
    Metric(
        "offered_mbps",
        "Offered load",
        "Mbit/s",
        "The rate at which bits arrive, summed over the users",
        lambda s: ratio(s.offered_bits, s.duration_us),
        evolves=True,
        shown_in=("classes", "points"),
        shown_if="load",
    ),
    Metric(
        "delivered_mbps",
        "Throughput",
        "Mbit/s",
        "The rate at which bits are delivered, summed over the users",
        lambda s: ratio(s.delivered_bits, s.duration_us),
        evolves=True,
        shown_in=(
            "classes",
            "live",
            "ending",
            "study",
            "headline",
            "timeline",
            "distribution",
            "evolution",
            "sweep",
        ),
    ),
    Metric(
        "dropped_mbps",
        "Dropped",
        "Mbit/s",
        "The rate at which bits miss their deadline or overflow a buffer, summed over the users",
        lambda s: ratio(s.dropped_bits, s.duration_us),
        evolves=True,
        shown_in=("classes",),
    ),
    Metric(
        "unused_mbps",
        "Unused capacity",
        "Mbit/s",
        "What the illuminated slots could have carried to the users, less what they did",
        lambda s: ratio(s.unused_bits, s.duration_us),
        evolves=True,
        shown_in=("comparison", "points"),
    ),
    Metric(
        "capacity_mbps",
        "Capacity",
        "Mbit/s",
        "The sum rate under full illumination if every user had endless demand. No algorithm changes it",
        lambda s: ratio(s.capacity_bits, s.duration_us),
        scope="study",
        evolves=True,
        shown_in=("points", "sweep"),
    ),
    Metric(
        "mean_delay_ms",
        "Delay",
        "ms",
        "The mean delay of the delivered bits",
        lambda s: ratio(s.delay_bit_ms, s.delivered_bits),
        pooled_by=("delivered_mbps",),
        evolves=True,
        shown_in=("classes", "live", "cycles", "users", "table", "timeline", "distribution", "sweep"),
    ),
    Metric(
        "p95_delay_ms",
        "95th-percentile delay",
        "ms",
        "The delay within which 95 % of the delivered bits came",
        of_run=lambda run: _percentile(run.delays_ms, run.bits_by_delay, 0.95),
        shown_in=("classes", "table", "sweep"),
        shown_if="waiting",
    ),
    Metric(
        "p99_delay_ms",
        "99th-percentile delay",
        "ms",
        "The delay within which 99 % of the delivered bits came",
        of_run=lambda run: _percentile(run.delays_ms, run.bits_by_delay, 0.99),
        shown_in=(
            "classes",
            "comparison",
        ),
    ),
    Metric(
        "median_packet_mbps",
        "Median packet throughput",
        "Mbit/s",
        "Under `poisson`: a packet's size over its delay, which is 0 if it loses any bit. With a file as the "
        "packet, this is 3GPP's user-perceived throughput",
        of_run=lambda run: _percentile(run.packet_mbps, run.packets, 0.5),
        shown_in=("classes", "table", "sweep"),
    ),
    Metric(
        "p5_packet_mbps",
        "5th-percentile packet throughput",
        "Mbit/s",
        "The throughput that 5 % of the packets do not exceed",
        of_run=lambda run: _percentile(run.packet_mbps, run.packets, 0.05),
        shown_in=("classes", "table", "sweep"),
    ),
    Metric(
        "mean_queue_bits",
        "Queue",
        "bit",
        "One user's mean queue at the end of a cycle",
        lambda s: ratio(s.queued_bits, s.user_cycles),
        evolves=True,
        shown_in=(
            "classes",
            "users",
        ),
    ),
    Metric(
        "jain_fairness",
        "Jain's fairness",
        "",
        "Jain's index of the fraction of its offered bits that each user got",
        of_run=lambda run: _fairness(run.user_sums),
        shown_in=("comparison",),
    ),
    Metric(
        "bits_per_joule",
        "Efficiency",
        "Mbit/J",
        "Delivered bits over energy",
        lambda s: 1e6 * ratio(s.delivered_bits, s.power_w * s.cycle_us),
        scale=1e-6,
        pooled_by=("power_w",),
        evolves=True,
        shown_in=("comparison",),
    ),
    Metric(
        "max_revisit_ms",
        "Longest revisit time while bits wait",
        "ms",
        "The longest revisit time of any beam, counted only while bits wait in it, through a break in "
        "coverage too. An idle beam may stay dark for much longer",
        of_run=lambda run: float(np.fmax.reduce(run.longest_revisits_ms)),
    ),
    Metric(
        "active_beams",
        "Active beams",
        "",
        "The mean number of beams with bits waiting, while a satellite serves",
        lambda s: ratio(s.active_beams, s.serving),
        pooled_by=("coverage",),
        evolves=True,
        shown_in=("points", "sweep"),
    ),
    Metric(
        "decision_us",
        "Decision time",
        "µs",
        "The mean wall time of a call of the algorithm",
        lambda s: ratio(s.decision_us, s.decided),
        pooled_by=("coverage",),
        evolves=True,
        shown_in=("live", "comparison", "points", "sweep"),
        decimals=0,
    ),
    Metric(
        "satellites",
        "Satellites in service",
        "",
        "The mean number of satellites in service",
        lambda s: ratio(s.satellites, s.cycles),
        evolves=True,
        shown_in=("ending", "table", "evolution", "sweep"),
        shown_if="constellation",
    ),
    Metric(
        "coverage",
        "Coverage",
        "%",
        "The fraction of time in which any cell has a satellite",
        lambda s: ratio(s.covered, s.cycles),
        scale=100,
        scope="study",
        evolves=True,
    ),
    Metric(
        "coverage_ratio",
        "Covered cells",
        "%",
        "The mean fraction of all cells that have a satellite and, under signalling, are covered. It is "
        "3GPP's coverage ratio",
        lambda s: ratio(s.covered_cell_share, s.cycles),
        scale=100,
        evolves=True,
        shown_in=("ending", "study", "table", "timeline", "sweep"),
        shown_if="signalling",
    ),
    Metric(
        "handovers",
        "Handovers",
        "",
        "The number of handovers. Where each cell has its own satellite, each cell's counts",
        lambda s: s.handovers,
        scope="study",
        shown_in=("sweep", "totals"),
        shown_if="handovers",
    ),
    Metric(
        "handovers_per_hour",
        "Handovers per hour",
        "",
        "The rate of handovers",
        lambda s: ratio(s.handovers * 3.6e9, s.duration_us),
        scope="study",
        shown_in=("points",),
        shown_if="handovers",
    ),
    Metric(
        "user_handovers_per_hour",
        "A user's handovers per hour",
        "",
        "The rate of handovers that the mean user meets. Those of empty cells do not count",
        lambda s: ratio(s.user_handovers * 3.6e9 / s.users, s.duration_us),
        shown_in=("table", "sweep"),
        shown_if="handovers",
    ),
    Metric(
        "proven",
        "Proven optimal",
        "%",
        "The fraction of cycles that `optimal` proved; in a realisation, whether it proved all",
        lambda s: ratio(s.bounding_proofs, s.cycles),
        scale=100,
        scope="bound",
        shown_in=("comparison", "points"),
    ),
    Metric(
        "outage_bound",
        "Bound on outage",
        "%",
        "No algorithm that switches beams at full power has less outage",
        lambda s: ratio(s.least_outages, s.user_cycles),
        scale=100,
        scope="bound",
    ),
    Metric(
        "power_bound_w",
        "Bound on power",
        "W",
        "No such algorithm that serves as many users as `optimal` in every cycle draws less power",
        lambda s: ratio(s.least_power_w, s.cycles),
        scope="bound",
    ),
    Metric(
        "outage_gap",
        "Outage over its bound",
        "% points",
        "The outage less its bound. It is empty for an algorithm that sets shares of power",
        lambda s: ratio(s.excess_outages, s.user_cycles),
        scale=100,
        scope="gap",
        shown_in=("comparison", "points"),
    ),
    Metric(
        "power_gap_w",
        "Power over its bound",
        "W",
        "The power less its bound. It is empty for an algorithm that gets below it by serving fewer users",
        lambda s: unless_negative(ratio(s.excess_power_w, s.cycles)),
        scope="gap",
        shown_in=("comparison", "points"),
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


def shown_in(view: str, traits: Collection[str] | None = None) -> list[str]:
    """Return the names of a view's metrics for a run with these traits, or for any run."""
    return [
        metric.name
        for metric in _TABLE
        if view in metric.shown_in and (traits is None or metric.shown_if in (None, *traits))
    ]


def evaluate(sums: Sums, names: Iterable[str] = METRICS) -> dict[str, Floats]:
    """Return those of the named metrics that follow from these sums. A mean of nothing is NaN."""
    values = {}
    for name in names:
        if formula := METRICS[name].of_sums:
            with contextlib.suppress(MissingColumnError):
                values[name] = formula(sums)
    return values


def evaluate_run(run: FinishedRun, names: Iterable[str] = METRICS) -> dict[str, float]:
    """Return those of the named metrics that need a whole run."""
    return {name: formula(run) for name in names if (formula := METRICS[name].of_run)}


def pooling_weights(values: Mapping[str, Floats], duration: Floats) -> dict[str, Floats]:
    """Return how much each of the values weighs when realisations are pooled. A class's is CLASS.METRIC."""
    weights = {}
    for column in values:
        name = column.rpartition(".")[2]
        pooled_by = METRICS[name].pooled_by if name in METRICS else ()
        parts = [values[column.removesuffix(name) + other] for other in pooled_by]
        weights[column] = duration * (sum(parts) if parts else 1.0)
    return weights
