"""A setting that misleads draws one warning, whose remedy works. Ordinary settings draw none."""

from functools import partial

import pytest

import sim
from sim.assembly.setup import prepare
from sim.assembly.size_warnings import SizeWarnings
from sim.assembly.warnings import warn_before, warn_of_crowding
from tests.support.command import SCENARIOS, TOKYO
from tests.support.fleets import SHELL
from tests.support.scenarios import CLEAR, simulate, standing, users_file

pytestmark = pytest.mark.usefixtures("inline")
FIXED = {"orbit.kind": "fixed", "orbit.elevation_deg": 55}
PLAIN = FIXED | CLEAR | {"link.precoder": "none"}
STUDY = {"study.realisations": 1, "study.sweep.seed": [1, 2, 3]}
DROWNED = standing(25) | {"users.count": 60, "link.precoder": "none", "link.rate": "dvb_s2x"}
STALE = FIXED | {"link.rate": "dvb_s2x", "link.csi_delay_ms": 10, "link.coherence_ms": 2000}
POOL = PLAIN | {"power.max_radiated_w": 63, "beams.max_lit": 4}
TIGHT = PLAIN | {"beams": {"count": 61, "max_lit": 4}, "users": {"per_beam": 1, "count": None}}
BUNDLED = sorted(path.relative_to(SCENARIOS).as_posix() for path in SCENARIOS.rglob("*.toml"))


@pytest.fixture
def warnings(caplog):
    """A function that returns the warnings of `check` about a scenario."""

    def given(keys, algorithms="greedy", path=TOKYO):
        caplog.clear()
        scenario = sim.load(path, keys | ({"scheduler.algorithms": algorithms} if algorithms else {}))
        setups = prepare(scenario)
        for warn in (warn_of_crowding, partial(warn_before, scenario)):
            if scenario.study and scenario.study.size:
                SizeWarnings(warn).before(setups)
            else:
                warn(setups)
        return list(caplog.messages)

    return given


def loss(keys, algorithm):
    return simulate(keys, [algorithm]).summary["algorithms"][algorithm]["loss_ratio"]


@pytest.mark.slow
@pytest.mark.parametrize("name", BUNDLED)
def test_no_bundled_scenario_draws_a_warning(name, warnings):
    assert warnings({}, None, SCENARIOS / name) == []


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in BUNDLED if name.startswith("paper/")])
def test_the_papers_results_draw_no_warning(name, caplog):
    sim.run(sim.load(SCENARIOS / name, {"study.realisations": 2}), ["greedy", "geo", "random", "full"])
    assert not caplog.text


@pytest.mark.parametrize(
    ("demands", "words"), [([5, 6], "every row of users.csv has a demand"), ([5, ""], "1 of the 2 users")]
)
def test_a_sweep_of_a_demand_that_the_file_overrides_names_the_scale(demands, words, warnings, tmp_path):
    keys = PLAIN | users_file(tmp_path, [(0, 0), (30, 0)], demand_mbps=demands)
    (warning,) = warnings(keys | {"study.sweep.traffic.demand_mbps": [10, 20]})
    assert words in warning and "traffic.scale" in warning
    assert warnings(keys) == []


@pytest.mark.parametrize("study", [{}, STUDY])
def test_a_runaway_is_named_once(study, caplog):
    simulate(DROWNED | study, ["greedy", "full"])
    (warning,) = caplog.messages
    assert warning.startswith("greedy: ") and "Algorithm 2" in warning and "beams.max_lit" in warning


def test_a_cap_ends_the_runaway(caplog):
    assert loss(DROWNED | {"beams.max_lit": 3}, "greedy") < 0.9
    assert not caplog.text


def test_only_greedy_is_said_to_run_away(caplog):
    simulate(DROWNED, ["max_queue"])
    (warning,) = caplog.messages
    assert "beams.max_lit" in warning and "Algorithm 2" not in warning


@pytest.mark.parametrize(
    "cause", [CLEAR | {"atmosphere.loss_db": 60}, {"link.precoder": "mmse", "traffic.scale": 1000}]
)
def test_a_weak_link_or_an_overload_is_no_runaway(cause, caplog):
    assert loss(DROWNED | cause, "greedy") > 0.9
    assert not caplog.text


def test_a_study_warns_once_of_all_its_backlogs(caplog):
    keys = PLAIN | standing(55, 2) | STUDY | {"traffic.deadline_ms": 1000, "traffic.scale": 100}
    simulate(keys, ["greedy", "full"])
    (warning,) = (message for message in caplog.messages if "still wait" in message)
    assert warning.startswith("greedy, full: ") and "time.duration_s" in warning


def test_joint_needs_the_links_margin_under_acm(warnings):
    (warning,) = warnings(STALE | STUDY, "joint")
    assert warning.endswith("set link.margin_db")
    assert warnings(STALE) == warnings(STALE | {"link.margin_db": 2}, "joint") == []
    assert loss(STALE | {"link.margin_db": 2}, "joint") < loss(STALE, "joint") / 10


def test_a_pool_of_power_is_unfair_to_those_that_switch(warnings):
    (warning,) = warnings(POOL | STUDY, "max_queue,joint,full")
    assert "no effect on max_queue, and" in warning and warning.endswith("link.tx_power_w = 15.75")
    assert warnings(POOL, "joint") == []
    assert simulate(POOL, ["max_queue"]).patterns("max_queue").sum(axis=1).max() == 1
    fair = simulate(POOL | {"link.tx_power_w": 15.75}, ["max_queue"])
    assert fair.patterns("max_queue").sum(axis=1).max() == 4


def test_the_advice_on_a_pool_draws_no_warning_itself(warnings):
    assert warnings(POOL | {"link.tx_power_w": 15.75}, "max_queue,joint") == []


@pytest.mark.parametrize("algorithm", ["greedy", "max_queue", "joint"])
def test_too_few_beam_slots_for_the_cells_are_named_for_every_algorithm(algorithm, warnings):
    (warning,) = warnings(TIGHT | STUDY, algorithm)
    assert "61 cells" in warning and "40 beam-slots" in warning and "deadline_ms to 20" in warning


@pytest.mark.parametrize(
    "keys",
    [
        {"traffic.deadline_ms": 20},
        {"beams.max_lit": 7},
        {"traffic.model": "on_off"},
        {"traffic": {"model": "poisson", "packet_bits": 10**6}},
    ],
)
def test_cells_that_can_be_visited_draw_no_warning(keys, warnings):
    assert warnings(TIGHT | keys, "max_queue") == []


def test_check_shows_the_cap(cli):
    shown = cli("check", TOKYO, "--set", "beams.max_lit=4", "--set", "traffic.deadline_ms=30").stdout
    assert "4 beams in a slot, so 120 beam-slots within a deadline" in shown


@pytest.mark.parametrize("terminal", [{"link.terminal_gain_dbi": 39.7}, {"link.g_over_t_db_k": 15.9}])
def test_a_terminal_with_gain_needs_a_dish_among_satellites(terminal, warnings):
    """TR 38.821's terminal has these figures at 20 GHz, and a dish of 0.6 m."""
    keys = SHELL | terminal | {"antenna.gain_dbi": 35, "link.frequency_ghz": 20}
    (warning,) = (message for message in warnings(keys) if "terminal" in message)
    assert float(warning.split("link.terminal_dish_m, to about ")[1]) == pytest.approx(0.6, abs=0.05)
    assert "terminal" not in str(warnings(keys | {"link.terminal_dish_m": 0.6}))


@pytest.mark.parametrize("terminal", [{"link.terminal_gain_dbi": 39.7}, {"link.g_over_t_db_k": 15.9}])
def test_the_terminals_gain_must_not_count_twice(terminal, warnings):
    (warning,) = warnings(PLAIN | terminal)
    assert "counts twice" in warning and "antenna.gain_dbi = 35.1" in warning  # π × 1,024 elements
    assert warnings(PLAIN | terminal | {"antenna.gain_dbi": 35.1}) == []
    assert warnings(PLAIN | {"link.g_over_t_db_k": -31.6}) == []


def test_more_subbands_are_said_to_bring_free_power(warnings):
    crowded = PLAIN | {"users.count": 250}
    (warning,) = warnings(crowded | {"study.sweep.users.count": [250, 300]})
    assert "by_need" in warning and "for free" in warning
    (warning,) = warnings(crowded | {"link.split_power": True})
    assert "more link.subbands" in warning and "for free" not in warning
    swept = PLAIN | {"study.sweep.link.subbands": [10, 40]}
    (warning,) = warnings(swept)
    assert warning.endswith("set link.split_power = true")
    assert warnings(swept | {"link.split_power": True}) == []


def test_what_each_point_would_say_is_said_once(warnings, tmp_path):
    (tmp_path / "trace.csv").write_text("time_s,user,rate_mbps\n5,0,12\n")
    keys = PLAIN | {"traffic": {"model": "trace", "file": tmp_path / "trace.csv"}}
    keys |= {"study.sweep": {"users.count": [2, 3], "time.duration_s": [1, 2]}}
    for _ in range(2):
        silent, late = warnings(keys)
        assert "has no row for 1 of the 2" in silent and "no traffic in the run's 1 s" in late


def test_an_environment_warns_of_its_agent_and_of_no_other_algorithm(warnings, caplog):
    keys = TIGHT | {"traffic.deadline_ms": 20, "scheduler.frugal.steps": 5, "power.back_off_exponent": 0.5}
    assert "scheduler.greedy.order" in str(warnings(keys))
    caplog.clear()
    sim.Environment(sim.load(TOKYO, keys), shares=True)
    sim.problem(sim.load(TOKYO, keys))
    assert not caplog.text
    sim.Environment(sim.load(TOKYO, keys | {"traffic.deadline_ms": None}))
    idle, tight = caplog.messages
    assert idle.startswith("power.back_off_exponent has no effect") and "40 beam-slots" in tight


def test_a_labelled_greedy_is_warned_of_by_its_label(warnings):
    (warning,) = warnings(TIGHT | {"traffic.deadline_ms": 20}, "greedy as mine")
    assert "scheduler.mine.order" in warning
