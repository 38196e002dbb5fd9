"""What a caller gives `sim.load` and `sim.run`, beside what the scenario says."""

from functools import partial

import numpy as np
import pytest

import sim
from beamhop import InputError
from beamhop.algorithms import Frugal, ProportionalFair, genetic, max_queue
from sim.assembly.algorithms import algorithm_specs
from tests.support.command import SCENARIOS, TOKYO
from tests.support.scenarios import CLEAR, outcomes, simulate, standing, users_file

BUSY = standing() | CLEAR | {"traffic.demand_mbps": 100}
SPACED = BUSY | {"scheduler.algorithms": "max_queue", "scheduler.max_queue.spacing_km": 50}


def first_slots(problem, count=1, mask=True):
    return np.tile(np.arange(problem.slots) < count, (problem.beams, 1)) & mask


def test_a_partials_argument_wins_with_a_warning_and_is_saved(tmp_path, caplog):
    given = simulate(SPACED, [partial(max_queue, spacing_km=90)], out=tmp_path)
    assert (
        caplog.text.count("spacing_km = 90, which replaces the scenario's scheduler.max_queue.spacing_km")
        == 1
    )
    assert given.scenario.scheduler.max_queue.spacing_km == 90
    by_key = simulate(SPACED | {"scheduler.max_queue.spacing_km": 90})
    assert outcomes(given).equals(outcomes(by_key))
    assert outcomes(sim.run(tmp_path / "scenario.toml")).equals(outcomes(by_key))
    assert not outcomes(simulate(SPACED)).equals(outcomes(by_key))


@pytest.mark.parametrize(("keys", "spacing_km"), [(SPACED, 50), (BUSY, 90)])
def test_an_argument_that_contradicts_nothing_draws_no_warning(keys, spacing_km, caplog):
    sim.load(TOKYO, keys | {"scheduler.algorithms": [partial(max_queue, spacing_km=spacing_km)]})
    assert not caplog.text


def test_an_argument_ends_the_sweep_of_its_key(caplog):
    swept = sim.load(TOKYO, BUSY | {"study.sweep.scheduler.max_queue.spacing_km": [10, 20]})
    assert sim.load(swept, {"scheduler.algorithms": [partial(max_queue, spacing_km=90)]}).study.sweep == {}
    assert "replaces the scenario's sweep" in caplog.text


@pytest.mark.slow
def test_an_argument_that_no_key_can_hold_is_used_and_not_saved(tmp_path):
    keys = BUSY | {"scheduler.algorithms": [first_slots], "scheduler.first_slots.mask": False}
    results = simulate(keys, [partial(first_slots, count=2, mask=np.arange(19)[:, None] < 3)])
    assert results.cycles.lit_slots.tolist() == [6]
    assert results.scenario.scheduler.options("first_slots") == {"count": 2}
    simulate(BUSY, [partial(genetic, population=1001, generations=0)], out=tmp_path)
    assert "population" not in (tmp_path / "scenario.toml").read_text()


def test_a_built_in_class_meets_the_scenarios_options():
    keys = {"scheduler.proportional_fair.window_cycles": 5, "scheduler.frugal.turn_bonus": 2}
    scenario = sim.load(TOKYO, keys | {"scheduler.algorithms": "proportional_fair,frugal"})
    changed = sim.load(scenario, {"scheduler.algorithms": [ProportionalFair, partial(Frugal, steps=9)]})
    fair, frugal = algorithm_specs(changed)
    assert fair.options["window_cycles"] == 5
    assert (frugal.name, frugal.options) == ("frugal", {"steps": 9, "turn_bonus": 2})


def test_the_options_of_an_algorithm_that_is_left_out_go_whatever_its_label():
    scenario = sim.load(TOKYO, {"scheduler.algorithms": "max_queue as e", "scheduler.e.spacing_km": 5})
    (spec,) = algorithm_specs(sim.load(scenario, {"scheduler.algorithms": "greedy"}))
    assert spec.name == "greedy"


def test_a_dict_labels_its_algorithms():
    results = simulate(
        BUSY,
        {
            "one": lambda problem: first_slots(problem, 1),
            "two": lambda problem: first_slots(problem, 2),
            "three": partial(first_slots, count=3),
            "four": partial(first_slots, count=4),
            "everything": "full",
            "full": "full",
        },
    )
    assert list(results.summary["algorithms"]) == ["one", "two", "three", "four", "everything", "full"]
    assert results.cycles.lit_slots[:4].tolist() == [19, 38, 57, 76]
    assert (results.patterns("everything") == results.patterns("full")).all()


def test_two_of_one_name_are_told_of_the_dict():
    with pytest.raises(InputError, match=r"lambda twice; .* dict from labels"):
        simulate(BUSY, [lambda problem: 0, lambda problem: 1])
    with pytest.raises(InputError, match="'my own' cannot be a label"):
        simulate(BUSY, {"my own": first_slots})


@pytest.mark.usefixtures("inline")
def test_swept_algorithms_of_one_name_stay_apart():
    lists = [[partial(first_slots, count=count)] for count in (1, 2)]
    results = simulate(BUSY | {"study.realisations": 1, "study.sweep.scheduler.algorithms": lists})
    one_w, two_w = results.study.power_w
    assert two_w == pytest.approx(2 * one_w, rel=0.01)


def test_an_algorithm_that_a_release_saved_by_its_module_still_runs():
    entry = "beamhop.algorithms.baselines.max_queue:max_queue"
    assert algorithm_specs(sim.load(TOKYO, {"scheduler.algorithms": entry}))[0].source is max_queue


@pytest.mark.parametrize("key", ["scheduler.greedy.order", "scheduler.greedy"])
def test_none_restores_an_algorithms_default(key):
    ordered = sim.load(TOKYO, BUSY | {"scheduler.greedy.order": "deadline"})
    assert sim.run(sim.load(ordered, {key: None})).scenario.scheduler.options("greedy") == {
        "order": "rotating"
    }


def test_a_value_that_cannot_be_saved_is_refused_before_results_are_replaced(tmp_path):
    simulate(BUSY, out=tmp_path)
    with pytest.raises(InputError, match=r"scheduler\.first_slots\.mask = .* cannot be saved"):
        simulate(BUSY | {"scheduler.first_slots.mask": {1}}, [first_slots], out=tmp_path, force=True)
    assert sim.read(tmp_path).summary["complete"]


def test_loading_a_scenario_gives_a_changed_copy_that_keeps_its_files(tmp_path):
    first = sim.load(TOKYO, BUSY | users_file(tmp_path, [(0, 0), (9, 9)]))
    (tmp_path / "users.csv").unlink()
    second = sim.load(first, {"seed": 2, "users.file": first.users.file})
    assert (first.seed, second.seed, second.name) == (1, 2, "Tokyo pass")
    assert len(sim.run(second).users) == 2
    sim.run(sim.load(first, {"users.file": None}), out=tmp_path / "out", report=False)
    assert not list(tmp_path.rglob("users.csv"))


def test_a_copy_finds_a_new_file_beside_its_scenario():
    copy = sim.load(sim.load(TOKYO), {"users.places": "japan_cities.csv"})
    assert copy._origin.files["japan_cities.csv"].data == (SCENARIOS / "japan_cities.csv").read_bytes()


def test_a_scenario_without_a_name_takes_its_files(tmp_path):
    (tmp_path / "oslo_2.toml").write_text("")
    sim.run(sim.load(tmp_path / "oslo_2.toml", BUSY), out=tmp_path / "out", report=False)
    assert sim.read(tmp_path / "out").summary["name"] == "oslo_2"
    assert sim.load(tmp_path / "out" / "scenario.toml").name == "oslo_2"
    assert sim.load(TOKYO, {"name": None}).name == "tokyo_pass"
