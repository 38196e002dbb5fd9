"""One record for each cycle, from which the columns, the totals and the meter's energy follow."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import beamhop
import sim
from beamhop.kernels.power import CompiledPower
from beamhop.power import PowerModel
from sim.assembly.setup import prepare
from sim.engine.simulation import Simulation
from sim.results import metrics
from tests.support.command import TOKYO
from tests.support.scenarios import CLEAR, simulate, standing

GAPS = CLEAR | {
    "time.cycle_ms": 1000,
    "time.duration_s": 100,
    "orbit.min_elevation_deg": 60,
    "beams.count": 7,
}


@pytest.mark.parametrize("kind", [PowerModel, CompiledPower])
@pytest.mark.parametrize(
    ("pattern", "satellite_of_beam", "satellite_w", "peak_w", "radiated_w"),
    [
        ([[True, True], [False, True]], [0, 0], [5 + 15], [5 + 20], 6),
        ([[True, True], [False, True]], [1, 0], [5 + 5, 5 + 10], [15, 15], 6),
        ([[0.25, 1], [0, 0]], [0, -1], [5 + (6 + 10) / 2], [15], 2.5),
        ([[False, False], [False, False]], [-1, -1], [5], [5], 0),
        ([[False, False], [False, False]], [-1, -1], [], [], 0),
    ],
)
def test_a_cycles_power_by_hand(kind, pattern, satellite_of_beam, satellite_w, peak_w, radiated_w):
    power = kind(5, 2, 0, 0.5, tx_power_w=4, phase_shifters=0, slots=2, back_off_exponent=0.5)  # 10 W a beam
    drawn = power.consumption(np.array(pattern), np.array(satellite_of_beam), len(satellite_w))
    assert drawn.satellite_w == pytest.approx(satellite_w)
    assert drawn.peak_w == pytest.approx(peak_w)
    assert (drawn.radiated_w, drawn.lit_slots) == pytest.approx((radiated_w, np.count_nonzero(pattern)))


def test_the_meter_counts_energy_while_the_simulation_runs():
    (setup,) = prepare(sim.load(TOKYO, CLEAR | standing(cycles=5) | {"time.warmup_s": 0.02}))
    simulation = Simulation(setup, 1)
    energies_j = []
    for _ in range(5):
        simulation.advance()
        energies_j.append(simulation.meter.accounts[0][0].energy_j)
    assert_allclose(energies_j, np.cumsum(simulation.logbook.take().columns["greedy"]["power_w"]) * 0.01)


def test_the_saved_columns_give_the_runs_metrics():
    traffic = {"traffic.model": "poisson", "traffic.deadline_ms": 30, "traffic.demand_mbps": 100}
    results = simulate(CLEAR | standing(cycles=30) | traffic)
    columns = results.cycles.sum(numeric_only=True, min_count=1).to_dict()
    columns["peak_satellite_w"] = results.cycles.peak_satellite_w.max()
    sums = metrics.Sums(columns, np.array(30.0), 10_000, 25)
    values = metrics.evaluate(sums, metrics.in_scope("all"))
    assert list(values) == [name for name in metrics.in_scope("all") if metrics.METRICS[name].of_sums]
    for name, value in values.items():
        saved = results.summary["algorithms"]["greedy"][metrics.summary_name(name)]
        assert saved == (None if np.isnan(value) else pytest.approx(value))


def test_a_metric_whose_column_is_missing_is_passed_over():
    sums = metrics.Sums({"power_w": np.array(30.0)}, np.array(3.0), 10_000, 25)
    assert metrics.evaluate(sums, ["power_w", "saving_vs_full"]) == {"power_w": 10}


class Counting:
    def __init__(self):
        self.extra_columns = {"calls": 0}

    def __call__(self, problem):
        self.extra_columns["calls"] += 1
        return np.zeros((problem.beams, problem.slots), dtype=bool)


def test_an_algorithm_adds_columns_of_its_own():
    cycles = simulate(GAPS, [Counting, "full"]).cycles
    own = cycles[cycles.algorithm == "Counting"]
    assert 0 < own.serving.sum() < len(own)
    assert own.own_calls.tolist() == (own.serving.cumsum() * own.serving).tolist()
    assert cycles.own_calls[cycles.algorithm == "full"].isna().all()


@pytest.mark.parametrize("later", [{"other": 1}, {"calls": "many"}, None])
def test_columns_that_change_or_are_no_numbers_are_refused(later):
    class Fickle(Counting):
        def __call__(self, problem):
            pattern = super().__call__(problem)
            self.extra_columns = later
            return pattern

    with pytest.raises(beamhop.InputError, match=r"Fickle.extra_columns is .* names to numbers"):
        simulate(CLEAR | standing(), [Fickle])
