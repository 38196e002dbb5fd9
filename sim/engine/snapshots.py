"""What each user receives in one cycle."""

import numpy as np

from beamhop.arrays import Columns, ratio
from sim.assembly.payload import budget
from sim.assembly.setup import Setup
from sim.engine.payload import Payload
from sim.engine.scheduler import Report
from sim.layout import STATE_COLUMNS


def snapshots(setup: Setup, report: Report, payloads: list[Payload]) -> list[Columns]:
    """Return each algorithm's rows of snapshots.parquet, for the cycle that has just ended."""
    shared = _shared(setup, report)
    return [shared | _received(payload) for payload in payloads]


def _shared(setup: Setup, report: Report) -> Columns:
    sky = report.sky
    users = np.arange(setup.user_count)
    cycle = sky.first_cycle + report.row
    # A user without a satellite has -1, and so the spare entry.
    names = np.array([*(track.name for track in sky.assignment.tracks), ""], dtype=object)
    states = np.vstack([sky.states[report.row], np.full(len(STATE_COLUMNS), np.nan)])
    coupling_loss_db = np.full(len(users), np.nan)
    if report.channel is not None:
        with np.errstate(divide="ignore"):
            off_boresight_db = 10 * np.log10(report.channel.own_powers(np.maximum(report.beam_of_user, 0)))
        snr_db = sky.snr_db[report.row, sky.satellite_of_user, users] + off_boresight_db
        coupling_loss_db = np.where(
            report.beam_of_user < 0, np.nan, budget(setup.scenario).coupling_loss_db(snr_db)
        )
    return {
        "cycle": np.full(len(users), cycle),
        "time_s": np.full(len(users), cycle * setup.scenario.time.cycle_us / 1e6),
        "user": users,
        "beam": report.beam_of_user,
        "coupling_loss_db": coupling_loss_db,
        "satellite": names[sky.satellite_of_user],
        **dict(zip(STATE_COLUMNS, states[sky.satellite_of_user].T, strict=True)),
    }


def _received(payload: Payload) -> Columns:
    reception = payload.reception()
    with np.errstate(divide="ignore"):
        sinr_db = 10 * np.log10(ratio(reception["signal"], reception["interference"] + reception["uses"]))
    return {
        "algorithm": np.full(len(reception), payload.name),
        "sinr_db": sinr_db,
        "interference_over_noise": ratio(reception["interference"], reception["uses"]),
        "delivered_bits": payload.queues.delivered_bits,
        "dropped_bits": payload.queues.dropped_bits.copy(),
        "queued_bits": payload.queues.queued_bits.copy(),
    }
