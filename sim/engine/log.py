"""What the meter keeps of each cycle, and how that becomes columns."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from beamhop.arrays import Bools, Columns, Floats, Ints, ratio, sums_by
from beamhop.traffic.queues import Counts
from sim.assembly.setup import Setup
from sim.engine.decider import Decision
from sim.engine.payload import Outcome, Payload
from sim.engine.satellite import SiteView, SkyBlock
from sim.engine.scheduler import Report
from sim.engine.snapshots import snapshots
from sim.engine.spans import Assignment


class Service(NamedTuple):
    """Consecutive cycles of a log under one assignment.

    An algorithm has a value for each satellite, and a last one for what belongs to none.
    """

    rows: slice  # of the log
    assignment: Assignment
    states: Floats  # (satellite, 6) in its first cycle
    delivered_bits: dict[str, Floats]
    energy_j: dict[str, Floats]  # which the meter fills in


class Log(NamedTuple):
    """Consecutive cycles. docs/results.md says what the columns mean."""

    shared: Columns
    algorithms: dict[str, Columns]
    patterns: dict[str, Bools]  # (cycle, beam, slot)
    shares: dict[str, list[Floats | None]]  # each cycle's, as in `Outcome`
    active: dict[str, Bools]  # (cycle, beam)
    snapshots: list[Columns]
    service: list[Service]


class CycleBuffer:
    """Appending to lists is all that a cycle pays for. The arithmetic is done on many cycles at once."""

    def __init__(self, setup: Setup, payloads: list[Payload]) -> None:
        self._setup = setup
        self._payloads = payloads
        self._by_cell = setup.by_cell
        self._skies: list[tuple[SkyBlock, int]] = []  # each with the first of its rows that is kept
        self._beams_of_users: list[Ints] = []
        self._capacity_bits: list[float] = []
        self._decisions: list[Decision] = []  # cycle by cycle, and within a cycle by algorithm
        self._outcomes: list[Outcome] = []
        self._snapshots: list[Columns] = []
        self._satellite_bits: list[Floats] = []  # like the decisions, but only where cells have satellites

    def add(self, report: Report) -> None:
        """Keep one cycle."""
        if report.row == 0 or not self._skies:
            self._skies.append((report.sky._replace(amplitudes=np.empty(0), snr_db=np.empty(0)), report.row))
        self._beams_of_users.append(report.beam_of_user)
        self._capacity_bits.append(report.capacity_bits)
        self._decisions += report.decisions
        self._outcomes += report.outcomes
        if self._by_cell:
            bins = len(report.sky.assignment.tracks) + 1
            for payload in self._payloads:
                delivered_bits = payload.queues.delivered_bits
                self._satellite_bits.append(
                    sums_by(report.sky.satellite_of_user % bins, delivered_bits, bins)
                )

    def add_snapshots(self, report: Report) -> None:
        """Keep what each user has received in the cycle that has just ended."""
        self._snapshots += snapshots(self._setup, report, self._payloads)

    def log(self) -> Log | None:
        """Return the cycles as columns, all but those of power, or None if there are none."""
        if not self._skies:
            return None
        log = Log(self._shared(), {}, {}, {}, {}, self._snapshots, [])
        for place, payload in enumerate(self._payloads):
            own = slice(place, None, len(self._payloads))
            _, took_ns, certificates = zip(*self._decisions[own], strict=True)
            patterns, shares, active_beams, counts = zip(*self._outcomes[own], strict=True)
            log.shares[payload.name] = list(shares)
            lit = log.patterns[payload.name] = np.array(patterns)
            sizes = np.fromiter(map(len, active_beams), np.int64)
            active = log.active[payload.name] = np.zeros(lit.shape[:2], dtype=bool)
            active[np.repeat(np.arange(len(lit)), sizes), np.concatenate(active_beams)] = True
            columns = log.algorithms[payload.name] = self._traffic(counts)
            columns["lit_slots"] = lit.sum(axis=(1, 2))
            columns["active_beams"] = sizes * log.shared["serving"]
            columns["decision_us"] = np.array(took_ns) / 1000
            if payload.certifies:
                # Without a satellite there is one pattern, so it is the best.
                pairs = zip(certificates, columns["served_users"], strict=True)
                proven, served, lit_slots = np.array([given or (1, users, 0) for given, users in pairs]).T
                columns.update(proven=proven > 0, served_bound=served, lit_slots_bound=lit_slots)
        log.service.extend(self._service(log))
        return log

    def _service(self, log: Log) -> Iterator[Service]:
        start = 0
        for _, group in itertools.groupby(self._skies, key=lambda entry: id(entry[0].assignment)):
            skies = list(group)
            rows = slice(start, min(start + sum(len(sky.states) - row for sky, row in skies), self._cycles))
            sky, row = skies[0]
            delivered_bits = {}
            for place, name in enumerate(log.algorithms):
                if self._by_cell:
                    delivered_bits[name] = np.sum(
                        self._satellite_bits[place :: len(log.algorithms)][rows], axis=0
                    )
                else:
                    delivered_bits[name] = np.zeros(len(sky.assignment.tracks) + 1)
                    delivered_bits[name][0] = log.algorithms[name]["delivered_bits"][rows].sum()
            yield Service(rows, sky.assignment, sky.states[row], delivered_bits, {})
            start = rows.stop

    @property
    def _cycles(self) -> int:
        return len(self._beams_of_users)

    def _shared(self) -> Columns:
        scenario = self._setup.scenario
        count = self._cycles
        first_sky, first_row = self._skies[0]
        cycle = first_sky.first_cycle + first_row + np.arange(count)
        site = np.hstack([np.array(sky.site)[:, row:] for sky, row in self._skies])[:, :count]
        lengths = [len(sky.states) - row for sky, row in self._skies]
        assignments = [sky.assignment for sky, _ in self._skies]
        names = [own.tracks[own.main].name if own.tracks else "" for own in assignments]
        handovers = np.zeros(count, dtype=np.int64)
        handovers[np.cumsum([0, *lengths[:-1]])] = [sky.handovers * (row == 0) for sky, row in self._skies]
        has_user = np.zeros((count, self._setup.beam_count + 1), dtype=bool)  # -1 lands in the spare column
        has_user[np.arange(count)[:, None], np.array(self._beams_of_users)] = True
        return {
            "cycle": cycle,
            "time_s": cycle * scenario.time.cycle_us / 1e6,
            "satellite": np.repeat(names, lengths)[:count],
            "satellites": np.repeat([len(own.tracks) for own in assignments], lengths)[:count],
            "serving": np.repeat([own.serves_any for own in assignments], lengths)[:count],
            "handover": handovers > 0,
            "handovers": handovers,
            **dict(zip(SiteView._fields, site, strict=True)),
            "occupied_beams": has_user[:, :-1].sum(axis=1),
            "capacity_bits": np.array(self._capacity_bits),
        }

    def _traffic(self, counts: tuple[Counts, ...]) -> Columns:
        users = self._setup.user_count
        columns: Columns = dict(zip(Counts._fields, np.array(list(zip(*counts, strict=True))), strict=True))
        outages = columns.pop("outages")
        delivered_bits = columns["delivered_bits"]
        columns["served_users"] = users - outages.astype(np.int64)  # eq. (41)
        columns["outage"] = outages / users  # eq. (40)
        columns["loss_ratio"] = ratio(columns["dropped_bits"], delivered_bits + columns["dropped_bits"])
        cycle_ms = self._setup.scenario.time.cycle_ms
        columns["mean_delay_ms"] = ratio(columns["bit_cycles"], delivered_bits) * cycle_ms
        columns["delay_bit_ms"] = columns.pop("bit_cycles") * cycle_ms
        return columns
