"""What a release has offered stays. Add to these lists; never take from them."""

import inspect
import shutil
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import beamhop
import sim
from beamhop import algorithms
from sim.assembly.algorithms import BUILT_IN
from sim.cli.arguments import parser
from sim.scenario.checking import tables

FORMAT_1 = Path(__file__).parents[1] / "data" / "format_1"
EXPORTS = {
    sim: "Results Scenario load problem read run",
    beamhop: "InputError Problem mmse sinr",
    algorithms: """Frugal Joint Optimal ProportionalFair full genetic geo greedy longest_delay max_queue
        max_weight random round_robin""",
}
MEMBERS = {
    sim.Results: """summary scenario folder cycles snapshots users beams study realisations patterns
        by_elevation by_time shares satellites service by_class delays sizing""",
    beamhop.Problem: """beams slots max_lit cycle elevation_deg rng active beam_centres_km beam_of_user
        colour_of_beam demand_bits due_bits bits_by_deadline last_delivered_bits slot_bits bits
        received_powers user_of_subband memory channel max_beams max_share_sum power_w subbands_of_user
        satellite_of_beam classes deadline_cycles bits_by_class satellite_numbers plan_cycles""",
}
ARGUMENTS = {
    sim.load: "path overrides",
    sim.run: "scenario algorithms out force report jobs cluster resume progress",
    sim.read: "folder",
    sim.problem: "scenario time_s",
    beamhop.mmse: "channel normalisation",
    beamhop.sinr: "channel weights",
    sim.Results.patterns: "self algorithm",
    sim.Results.shares: "self algorithm",
    beamhop.Problem.power_w: "self pattern",
    beamhop.Problem.slot_bits: "self lit",
    beamhop.Problem.bits: "self pattern",
}
KEYS = {
    "": "name seed",
    "site": "latitude_deg longitude_deg",
    "orbit": """kind altitude_km inclination_deg max_elevation_deg min_elevation_deg elevation_deg positions
        file satellite satellites planes phasing raan_spread_deg start start_window_s
        serving handover hysteresis_deg interruption_ms gso_exclusion_deg""",
    "time": "cycle_ms slots guard_us duration_s warmup_s",
    "beams": "count spacing_km spacing_deg file reuse association max_lit",
    "antenna": "pattern elements diameter_m file gain_dbi scan_loss_exponent",
    "link": """frequency_ghz subbands subband_mhz tx_power_w split_power eirp_density_dbw_mhz
        terminal_gain_dbi terminal_dish_m noise_figure_db temperature_k g_over_t_db_k shadowing
        fading environment k_factor coherence_ms precoder normalisation
        allocation rate roll_off margin_db csi_delay_ms""",
    "atmosphere": """model loss_db exceedance_percent terminal_diameter_m terminal_efficiency
        terminal_height_km polarisation_tilt_deg""",
    "users": "count per_beam in_cell radius_km file places weight_column spread_km clustered_share hotspots",
    "users.hotspots": "east_km north_km spread_km weight",
    "traffic": """model demand_mbps scale deadline_ms packet_bits on_ms off_ms file profile buffer_bits
        classes""",
    "traffic.classes": "demand_weight model deadline_ms packet_bits on_ms off_ms buffer_bits",
    "power": "fixed_w rf_chain_w phase_shifter_w amplifier_efficiency back_off_exponent max_radiated_w",
    "signalling": "period_ms dwell_ms max_time_share",
    "scheduler": "algorithms replan_ms",
    "scheduler.greedy": "order",
    "scheduler.joint": "margin_db",
    "scheduler.longest_delay": "spacing_km beams_per_slot",
    "scheduler.max_weight": "price urgency shares",
    "scheduler.geo": "solver",
    "scheduler.optimal": "time_limit_s",
    "scheduler.frugal": "steps turn_bonus",
    "scheduler.round_robin": "beams_per_slot",
    "scheduler.max_queue": "spacing_km beams_per_slot",
    "scheduler.proportional_fair": "window_cycles beams_per_slot",
    "scheduler.genetic": "population generations",
    "results": "metrics",
    "study": "realisations sweep",
    "study.size": "most least between keep",
}
NAMES = "greedy geo optimal random full frugal joint round_robin max_queue proportional_fair genetic"
NAMES += " longest_delay max_weight"
CHANGES = "a.toml --algorithm a --set a=1 --seed 1"
COMMANDS = {
    "run": f"{CHANGES} --out a --force --quiet --no-report --speed 1 --jobs 1 --cluster a --resume",
    "check": CHANGES,
    "passes": f"{CHANGES} --hours 1 --json",
    "init": "a",
    "report": "a",
    "score": "a --algorithm a --policy a --seeds 1",
}


def members_of(kind):
    return [*dir(kind), *(name for base in kind.__mro__ for name in inspect.get_annotations(base))]


def test_the_public_names():
    for module, names in EXPORTS.items():
        assert sorted(module.__all__) == names.split()
        assert all(getattr(module, name) for name in module.__all__)
    for kind, names in MEMBERS.items():
        assert {name for name in members_of(kind) if name[0] != "_"} == set(names.split())
    for function, names in ARGUMENTS.items():
        assert list(inspect.signature(function).parameters) == names.split()


def test_the_environments_arguments():
    pytest.importorskip("gymnasium")
    names = "scenario reward shares episode_s queue_bins stream render_mode same_satellite"
    assert list(inspect.signature(sim.Environment).parameters) == names.split()
    from sim.learning import parallel_env

    assert list(inspect.signature(parallel_env).parameters) == [
        "scenario",
        "seats",
        "local_reward",
        "options",
    ]


def test_load_takes_a_scenario_and_run_a_dict_of_algorithms():
    keys = {"orbit.kind": "fixed", "orbit.elevation_deg": 90}
    results = sim.run(sim.load(sim.Scenario(), keys), {"mine": algorithms.full})
    assert list(results.summary["algorithms"]) == ["mine"]


def test_the_scenario_keys():
    found = {
        name: [key for key, field in table.model_fields.items() if field.description]
        for name, table in tables()
    }
    assert found == {name: keys.split() for name, keys in KEYS.items()}


def test_the_algorithms_have_the_same_defaults_in_python_as_in_a_scenario():
    assert list(BUILT_IN) == NAMES.split()
    for name, algorithm in BUILT_IN.items():
        arguments = inspect.signature(algorithm).parameters.values()
        defaults = {each.name: each.default for each in arguments if each.name != "problem"}
        assert defaults == sim.Scenario().scheduler.options(name)


@pytest.mark.parametrize("command", COMMANDS)
def test_the_flags(command):
    options = vars(parser(command).parse_args(COMMANDS[command].split()))
    assert all(options.values())


def test_a_pass_of_format_1_opens_whole():
    results = sim.read(FORMAT_1 / "pass")
    assert results.summary["algorithms"]["greedy"]["energy_j"] == 11.97545
    assert results.scenario.scheduler.algorithms == ("greedy", "optimal", "own.py:steady")
    assert results.users.name.tolist() == ["東京", "west", "north"] * 3
    shapes = [table.shape for table in (results.cycles, results.snapshots, results.users, results.beams)]
    assert shapes == [(15, 26), (9, 16), (9, 14), (21, 7)]
    assert results.patterns("steady").sum(axis=1).tolist() == [[3, 3, 0, 0]] * 5


def test_a_study_of_format_1_opens_whole():
    results = sim.read(FORMAT_1 / "study")
    assert (results.study.shape, results.realisations.shape) == ((6, 49), (18, 28))
    means = results.realisations.groupby(["link.precoder", "algorithm"], sort=False).outage.mean()
    assert_allclose(results.study.outage, means)


def test_a_constellation_of_format_1_opens_whole():
    results = sim.read(FORMAT_1 / "constellation")
    assert (results.cycles.shape, results.service.shape) == ((24, 27), (30, 13))
    energy_j = results.summary["algorithms"]["greedy"]["energy_j"]
    assert results.satellites.query("algorithm == 'greedy'").energy_j.sum() == pytest.approx(energy_j)


def test_shares_of_format_1_open_whole():
    results = sim.read(FORMAT_1 / "shares")
    radiated_w = 63 * results.shares("joint").reshape(4, 7, 4, -1).mean(axis=(2, 3)).sum(axis=1)
    assert_allclose(radiated_w, results.cycles.query("algorithm == 'joint'").radiated_w, rtol=1e-6)


def test_a_study_of_passes_of_format_1_opens_whole():
    results = sim.read(FORMAT_1 / "passes")
    assert (len(results.study), len(results.realisations), len(results.by_time)) == (4, 12, 48)
    assert set(results.by_elevation.elevation_deg) == {77.5, 82.5}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["pass", "study", "constellation", "shares", "passes"])
def test_format_1_can_be_drawn_and_run_again(kind, cli):
    """The second half is a regression test: a corrected result would need a note here."""
    shutil.copytree(FORMAT_1 / kind, "saved")
    assert cli("report", "saved").returncode == 0
    saved, again = sim.read("saved").summary, sim.run("saved/scenario.toml").summary
    for name, figures in saved["algorithms"].items():
        for figure in ("mean_power_w", "outage", "delivered_mbps"):
            assert again["algorithms"][name][figure] == pytest.approx(figures[figure], rel=1e-3)


def test_a_pass_of_format_1_has_shares_of_0_and_1():
    results = sim.read(FORMAT_1 / "pass")
    assert (results.shares("steady") == results.patterns("steady")).all()


@pytest.mark.usefixtures("inline")
def test_a_study_without_the_newer_metrics_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr("sim.study.writer.versions", lambda: {"beamhop": "0.1.0"})  # another is refused
    folder = shutil.copytree(FORMAT_1 / "study", tmp_path / "saved")
    saved = sim.read(FORMAT_1 / "study")
    resumed = sim.run(folder / "scenario.toml", out=folder, resume=True, report=False)
    assert resumed.summary["complete"]
    assert_allclose(resumed.study.power_w, saved.study.power_w, rtol=1e-3)


def test_a_later_format_is_refused_by_name(tmp_path):
    (tmp_path / "summary.json").write_text('{"format": 99}')
    with pytest.raises(beamhop.InputError, match="format 99; upgrade beamhop"):
        sim.read(tmp_path)
