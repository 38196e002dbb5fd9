"""Add up logged cycles into the `Totals` from which the metrics follow."""

import numpy as np

from beamhop.arrays import Columns, Floats, Ints
from sim.assembly.setup import Setup
from sim.engine.log import Log
from sim.results.metrics import Totals


def cycle_totals(setup: Setup, log: Log) -> Floats:
    """Return what each cycle adds to each field of `Totals`, as (algorithm, cycle, field)."""
    shared = log.shared
    cycle_us = setup.scenario.time.cycle_us
    full_power_w = shared["full_power_w"]
    proofs = [own for own in log.algorithms.values() if "proven" in own and setup.bounds_hold]

    def bounds(own: Columns | None) -> tuple[Floats, Floats, Floats]:
        if own is None or "proven" not in own:
            return nothing, nothing, nothing
        return (
            own["proven"] * cycle_us,
            setup.user_count - own["served_bound"],
            own["power_bound_w"] * cycle_us,
        )

    nothing = np.full(len(full_power_w), np.nan)
    _, run_least_outages, run_least_energy_uj = bounds(proofs[0] if proofs else None)
    table = np.empty((len(log.algorithms), len(nothing), len(Totals._fields)))
    for rows, own, spec in zip(table, log.algorithms.values(), setup.algorithms, strict=True):
        proven_us, least_outages, least_energy_uj = bounds(own if proofs else None)
        outages = setup.user_count - own["served_users"]
        energy_uj = own["power_w"] * cycle_us
        fields = Totals(*rows.T)
        fields.duration_us[:] = cycle_us
        fields.covered_us[:] = np.isfinite(shared["elevation_deg"]) * cycle_us
        fields.satellite_us[:] = shared["satellites"] * cycle_us
        fields.handovers[:] = shared["handovers"]
        fields.decisions[:] = shared["serving"]
        fields.decision_us[:] = own["decision_us"]
        fields.active_beams[:] = own["active_beams"]
        fields.energy_uj[:] = energy_uj
        fields.radiated_uj[:] = own["radiated_w"] * cycle_us
        fields.full_energy_uj[:] = full_power_w * cycle_us
        fields.user_cycles[:] = setup.user_count
        fields.outages[:] = outages
        fields.offered_bits[:] = own["offered_bits"]
        fields.delivered_bits[:] = own["delivered_bits"]
        fields.dropped_bits[:] = own["dropped_bits"]
        fields.queued_bits[:] = own["queued_bits"]
        fields.capacity_bits[:] = shared["capacity_bits"]
        fields.delay_bit_ms[:] = own["delay_bit_ms"]
        fields.proven_us[:] = proven_us
        fields.least_outages[:] = least_outages
        fields.least_energy_uj[:] = least_energy_uj
        is_bound = own["only_switched"] & (not spec.sets_shares)
        fields.excess_outages[:] = np.where(is_bound, outages - run_least_outages, np.nan)
        fields.excess_energy_uj[:] = np.where(is_bound, energy_uj - run_least_energy_uj, np.nan)
    return table


class BinnedTotals:
    """Each algorithm's totals in each of some bins, such as bands of elevation.

    Cycles are added one after another, so no digit depends on how a run was cut into logs.
    """

    def __init__(self, algorithms: int, bins: int) -> None:
        self._sums = np.zeros((algorithms, bins, len(Totals._fields)))
        self._places = np.arange(self._sums.size).reshape(self._sums.shape)

    def add(self, cycles: Floats, bins: Ints) -> None:
        """Add the result of `cycle_totals`, each cycle to its bin."""
        np.add.at(self._sums.reshape(-1), self._places[:, bins].ravel(), cycles.ravel())

    @property
    def totals(self) -> Totals:
        """The totals so far, each as (algorithm, bin)."""
        return Totals(*self._sums.transpose(2, 0, 1))
