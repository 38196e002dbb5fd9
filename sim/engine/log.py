"""What the meter keeps of each cycle, and how that becomes columns."""

from typing import Any, NamedTuple

import numpy as np

from beamhop.arrays import Bools, Columns, Floats, Ints, ratio
from beamhop.kernels import sinr as slots
from beamhop.traffic import queues
from sim.build.setup import Setup
from sim.engine.payload import Payload
from sim.engine.satellite import SITE_COLUMNS, SkyBlock
from sim.engine.scheduler import Report
from sim.scenario import derived

STATE_COLUMNS = tuple(
    f"satellite_{axis}_{unit}" for unit in ("km", "km_s") for axis in ("east", "north", "up")
)


class Log(NamedTuple):
    """Consecutive cycles. docs/results.md says what the columns mean."""

    shared: Columns
    algorithms: dict[str, Columns]
    patterns: dict[str, Bools]  # (cycle, beam, slot)
    active: dict[str, Bools]  # (cycle, beam)
    snapshots: list[Columns]


class CycleBuffer:
    """Appending to lists is all that a cycle pays for; the arithmetic is done on many cycles at once."""

    def __init__(self, setup: Setup, payloads: list[Payload]) -> None:
        self._setup, self._payloads = setup, payloads
        self._skies: list[tuple[SkyBlock, int]] = []  # each with the first of its rows that is noted
        self._beams_of_users: list[Ints] = []
        self._rows: list[list[Any]] = [[] for _ in payloads]
        self._snapshots: list[Columns] = []

    def add(self, report: Report) -> None:
        sky, row, beam_of_user, decisions, sums, capacity_bits, in_detail = report
        if row == 0 or not self._skies:
            self._skies.append((sky._replace(amplitudes=np.empty(0)), row))
        self._beams_of_users.append(beam_of_user)
        for rows, decision, counts in zip(self._rows, decisions, sums, strict=True):
            rows.append(
                (
                    decision.pattern,
                    counts,
                    decision.active,
                    decision.took_ns,
                    decision.certificate,
                    capacity_bits,
                )
            )
        if in_detail:
            self._snapshots += [self._snapshot(report, payload) for payload in self._payloads]

    def log(self) -> Log | None:
        if not self._skies:
            return None
        log = Log(self._shared(), {}, {}, {}, self._snapshots)
        for payload, rows in zip(self._payloads, self._rows, strict=True):
            patterns, sums, active_beams, took_ns, certificates, capacity_bits = zip(*rows, strict=True)
            log.patterns[payload.name] = lit = np.array(patterns)
            columns = log.algorithms[payload.name] = self._outcomes(lit.sum(axis=(1, 2)), np.array(sums).T)
            log.active[payload.name] = active = np.zeros(lit.shape[:2], dtype=bool)
            counts = np.fromiter(map(len, active_beams), np.int64)
            active[np.repeat(np.arange(len(lit)), counts), np.concatenate(active_beams)] = True
            columns["active_beams"] = counts * log.shared["serving"]
            columns["decision_us"] = np.array(took_ns) / 1000
            columns["capacity_bits"] = np.array(capacity_bits)
            if payload.certifies:
                columns.update(self._bounds(certificates, columns["served_users"]))
        return log

    def _shared(self) -> Columns:
        scenario, count = self._setup.scenario, len(self._beams_of_users)
        cycle = self._skies[0][0].first_cycle + self._skies[0][1] + np.arange(count)
        site = np.concatenate([sky.site[row:] for sky, row in self._skies])[:count]
        lengths = [len(sky.site) - row for sky, row in self._skies]
        handover = np.zeros(count, dtype=bool)
        handover[np.cumsum([0, *lengths[:-1]])] = [sky.handover and row == 0 for sky, row in self._skies]
        has_user = np.zeros((count, scenario.beams.count + 1), dtype=bool)  # -1 lands in the spare column
        has_user[np.arange(count)[:, None], np.array(self._beams_of_users)] = True
        return {
            "cycle": cycle,
            "time_s": cycle * scenario.time.cycle_us / 1e6,
            "satellite": np.repeat([sky.satellite for sky, _ in self._skies], lengths)[:count],
            "serving": np.repeat([sky.serving for sky, _ in self._skies], lengths)[:count],
            "handover": handover,
            **dict(zip(SITE_COLUMNS, site.T, strict=True)),
            "occupied_beams": has_user[:, :-1].sum(axis=1),
        }

    def _outcomes(self, lit_slots: Ints, sums: Floats) -> Columns:
        scenario, users, delivered = self._setup.scenario, self._setup.user_count, sums[queues.DELIVERED]
        return {
            "lit_slots": lit_slots,
            "power_w": derived.power_model(scenario).power_w(lit_slots.astype(float)),
            "offered_bits": sums[queues.OFFERED],
            "delivered_bits": delivered,
            "dropped_bits": sums[queues.DROPPED],
            "queued_bits": sums[queues.QUEUED],
            "served_users": users - sums[queues.OUTAGES].astype(np.int64),
            "outage": sums[queues.OUTAGES] / users,
            "loss_ratio": ratio(sums[queues.DROPPED], delivered + sums[queues.DROPPED]),
            "delay_bit_ms": sums[queues.BIT_CYCLES] * scenario.time.cycle_ms,
            "mean_delay_ms": ratio(sums[queues.BIT_CYCLES], delivered) * scenario.time.cycle_ms,
        }

    def _bounds(self, certificates: tuple[Any, ...], served_users: Ints) -> Columns:
        # Without a satellite there is one pattern, so it is the best.
        rows = [given or (True, served, 0) for given, served in zip(certificates, served_users, strict=True)]
        proven, served_bound, lit_slots_bound = np.array(rows, dtype=np.int64).T
        return {"proven": proven > 0, "served_bound": served_bound, "lit_slots_bound": lit_slots_bound}

    def _snapshot(self, report: Report, payload: Payload) -> Columns:
        users, reception, cycle = self._setup.user_count, payload.reception, report.sky.first_cycle
        uses = reception[slots.USES]
        with np.errstate(divide="ignore"):
            sinr_db = 10 * np.log10(ratio(reception[slots.SIGNAL], reception[slots.INTERFERENCE] + uses))
        moment = {
            "algorithm": payload.name,
            "cycle": cycle,
            "time_s": cycle * self._setup.scenario.time.cycle_us / 1e6,
            **dict(zip(STATE_COLUMNS, report.sky.states[0], strict=True)),
        }
        return {
            **{name: np.full(users, value) for name, value in moment.items()},
            "user": np.arange(users),
            "beam": report.beam_of_user,
            "sinr_db": sinr_db,
            "interference_over_noise": ratio(reception[slots.INTERFERENCE], uses),
            "delivered_bits": payload.queues.delivered_bits,
            "dropped_bits": payload.queues.dropped_bits.copy(),
            "queued_bits": payload.queues.queued_bits.copy(),
        }
