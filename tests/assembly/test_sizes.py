"""Runs that are too large are refused before any slow step, and slow cycles are announced."""

import tracemalloc
from functools import partial

import pytest

import sim
from beamhop import InputError
from beamhop.algorithms import genetic
from beamhop.orbit.fleet import Visibility
from sim.assembly import orbits
from sim.assembly.cycle_time import warn_of_long_cycles
from sim.assembly.setup import prepare
from tests.support.command import SCENARIOS, TOKYO
from tests.support.scenarios import CLEAR, standing

STILL = standing() | CLEAR
WIDE = STILL | {"beams.count": 9919, "beams.spacing_km": 5, "link.precoder": "none"}
HEAVY = STILL | {"beams.count": 631, "beams.spacing_km": 10, "users.count": 3000}


@pytest.fixture
def no_plan(monkeypatch):
    monkeypatch.delattr(orbits, "plan")


@pytest.mark.usefixtures("no_plan")
def test_a_week_of_too_many_users_is_refused_before_it_is_planned():
    keys = {"time.duration_s": 7 * 86400, "users.count": 100_000, "link.subbands": 100}
    with pytest.raises(InputError, match=r"GB, .* lower users\.count or link\.subbands"):
        prepare(sim.load(SCENARIOS / "japan.toml", keys))


@pytest.mark.usefixtures("no_plan")
def test_a_studys_last_point_is_refused_before_its_first_is_planned():
    keys = STILL | {"users.count": 3000, "study.sweep.beams.count": [19, 9919]}
    with pytest.raises(InputError, match=r"at beams\.count = 9919: this run would take"):
        prepare(sim.load(TOKYO, keys))


@pytest.mark.usefixtures("no_plan")
def test_too_large_a_sky_is_refused_before_it_is_looked_at(monkeypatch):
    monkeypatch.delattr(Visibility, "at")
    monkeypatch.setattr("beamhop.errors.MOST_MEMORY_GB", 0.04)  # for a hundredth of 50,000 satellites
    shell = {"kind": "walker", "satellites": 500, "planes": 20, "altitude_km": 8000, "serving": "cell"}
    with pytest.raises(InputError, match="satellites for 9,919 cells would take"):
        prepare(sim.load(TOKYO, WIDE | {"orbit": shell | {"min_elevation_deg": 10}}))


@pytest.mark.parametrize("algorithm", ["genetic", partial(genetic, population=1000)])
def test_too_large_a_population_is_refused(algorithm):
    keys = {"scheduler.algorithms": [algorithm], "scheduler.genetic.population": 1000, "time.slots": 100}
    with pytest.raises(InputError, match=r"lower scheduler\.genetic\.population"):
        prepare(sim.load(TOKYO, WIDE | keys))


@pytest.mark.parametrize("cap", [None, 4])
def test_the_estimate_covers_what_genetic_takes(cap):
    keys = {"beams.count": 1027, "beams.max_lit": cap, "time.slots": 20, "users.count": 5}
    breed = partial(genetic, population=50, generations=2)
    scenario = sim.load(TOKYO, WIDE | keys | {"scheduler.algorithms": [breed]})
    problem = sim.problem(scenario)
    genetic(problem, population=1, generations=0)  # which loads the kernels
    tracemalloc.start()
    breed(problem)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < prepare(scenario)[0].memory_bytes < 2 * peak_bytes


def test_a_cycle_of_minutes_is_announced_once_with_its_remedies(caplog):
    warn_of_long_cycles(prepare(sim.load(TOKYO, HEAVY | {"study.sweep.link.subbands": [10, 8]})))
    (message,) = [message for message in caplog.messages if "one cycle" in message]
    assert all(words in message for words in ("greedy", "minutes", "beams.max_lit", 'precoder = "none"'))


@pytest.mark.parametrize("remedy", [{"beams.max_lit": 60}, {"link.precoder": "none"}])
def test_either_remedy_ends_the_warning(remedy, caplog):
    warn_of_long_cycles(prepare(sim.load(TOKYO, HEAVY | remedy)))
    assert "one cycle" not in caplog.text


def test_check_and_the_run_both_announce_it(cli, monkeypatch):
    monkeypatch.setattr("sim.assembly.cycle_time._LONG_S", 0)
    settings = [f"--set={key}={value}" for key, value in STILL.items()]
    for done in (cli("check", TOKYO, *settings), cli(TOKYO, *settings, "--no-report")):
        assert done.stderr.count("one cycle of greedy may take") == 1


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(SCENARIOS.rglob("*.toml")), ids=lambda path: path.stem)
def test_no_bundled_scenario_has_a_long_cycle(path, caplog):
    warn_of_long_cycles(prepare(sim.load(path)))
    assert "one cycle of" not in caplog.text
