"""Each cell's climate and weather, and each user's terminal, through whole runs."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import sim
from beamhop.channel.atmosphere import Climate, itur_for
from beamhop.geometry.earth import sight_lines, to_space_km
from sim.assembly.setup import prepare
from sim.engine.simulation import Simulation
from sim.streams import stream
from tests.support.command import TOKYO
from tests.support.scenarios import CLEAR, outcomes, simulate, standing, users_file

CITIES_DEG = [(43.06, 141.35), (35.36, 138.73), (26.21, 127.68)]  # Sapporo, Mount Fuji and Naha
FIJI_DEG = [(-18.14, 178.44), (-16.8, -179.9), (-21.14, -175.2)]
WEATHER = {"atmosphere.model": "weather", "beams.count": 7, "users.count": 9}


def region(folder, cells_deg):
    """One user near each of these cells, under a satellite that all of them see."""
    for name, shift_deg in (("cells", 0), ("users", 0.02)):
        rows = "".join(f"{lat + shift_deg},{lon},20\n" for lat, lon in cells_deg)
        (folder / f"{name}.csv").write_text(f"latitude_deg,longitude_deg,radius_km\n{rows}")
    return standing(50) | {
        "site": dict(zip(("latitude_deg", "longitude_deg"), cells_deg[1], strict=True)),
        "orbit.altitude_km": 2000,
        "beams.file": folder / "cells.csv",
        "users.file": folder / "users.csv",
    }


def skies(settings, seed=1):
    """The block of each cycle."""
    setup = prepare(sim.load(TOKYO, settings | {"scheduler.algorithms": ["full"]}))[0]
    seen = []
    simulation = Simulation(setup, seed, listener=lambda scene, _: seen.append(scene.sky))
    while problem := simulation.next_problem():
        simulation.agent.answer(np.zeros((problem.beams, problem.slots), dtype=bool))
    return seen


@pytest.mark.slow
@pytest.mark.parametrize("cells_deg", [CITIES_DEG, FIJI_DEG])
@pytest.mark.parametrize("serving", ["site", "cell"])
def test_a_user_has_the_loss_of_its_cell_at_its_own_elevation(tmp_path, cells_deg, serving):
    settings = region(tmp_path, cells_deg) | {"orbit.serving": serving}
    (vacuum,) = skies(settings | {"atmosphere.model": "fixed", "atmosphere.loss_db": 0})
    (local,) = skies(settings | {"atmosphere.model": "local"})

    places_km = prepare(sim.load(TOKYO, settings | CLEAR))[0].users.listed_km
    elevation_deg = sight_lines(local.states[0, :, :3], to_space_km(places_km))[1][0]
    assert np.ptp(elevation_deg) > 5
    with itur_for(Climate(*cells_deg[0], 30, 1)) as itur:
        expected_db = [
            itur.atmospheric_attenuation_slant_path(*cell, 30, own_deg, 1, 0).value
            for cell, own_deg in zip(cells_deg, elevation_deg, strict=True)
        ]
    assert (vacuum.snr_db - local.snr_db)[0, 0] == pytest.approx(expected_db, abs=0.05)


@pytest.mark.slow
def test_the_weather_is_drawn_from_the_seed_and_moves_once_a_second():
    settings = standing(45, 250) | WEATHER
    results = simulate(settings | {"seed": 3})
    loss_db = results.cycles.atmosphere_db.to_numpy()
    assert set(np.flatnonzero(np.diff(loss_db))) == {99, 199}
    assert_frame_equal(outcomes(results), outcomes(simulate(settings | {"seed": 3})), check_exact=True)
    assert simulate(settings | {"seed": 4}).cycles.atmosphere_db[0] != loss_db[0]


@pytest.mark.slow
def test_rain_on_one_cell_dims_its_user_alone(tmp_path):
    settings = region(tmp_path, CITIES_DEG) | {"atmosphere.model": "weather"}
    setup = prepare(sim.load(TOKYO, settings))[0]
    weather = setup.atmosphere.weather
    seed = next(seed for seed in range(2000) if rains_on_naha_alone(weather, seed))
    (wet,) = skies(settings, seed)
    (vacuum,) = skies(settings | {"atmosphere.model": "fixed", "atmosphere.loss_db": 0})
    loss_db = (vacuum.snr_db - wet.snr_db)[0, 0]
    assert wet.rain_db[2] > 10
    assert loss_db[2] > wet.rain_db[2]
    assert loss_db[:2].max() < 4


def rains_on_naha_alone(weather, seed):
    levels = next(weather.levels(stream(seed, "rain")))
    return weather.rain.rain_db(levels)[2] > 10 and levels[:2].max() < 1


def test_a_users_own_g_over_t_replaces_the_scenarios(tmp_path):
    def bits(scenario_db_k, *own_db_k):
        users = users_file(tmp_path, [(0, 0), (3, 0)], g_over_t_db_k=own_db_k)
        settings = CLEAR | users | {"link.g_over_t_db_k": scenario_db_k, "antenna.gain_dbi": 35.1}
        settings["traffic.demand_mbps"] = 1e5
        return simulate(standing() | settings, ["full"]).users.delivered_bits.to_numpy()

    low, high = bits(5, "", ""), bits(20, "", "")
    assert (high > 1.5 * low).all()
    assert bits(20, 5, "") == pytest.approx([low[0], high[1]], rel=1e-9)
    assert bits(-3, 20, 5) == pytest.approx([high[0], low[1]], rel=1e-9)


def test_the_users_g_over_t_on_top_of_the_papers_gain_draws_a_warning(tmp_path, caplog):
    simulate(standing() | CLEAR | users_file(tmp_path, [(0, 0), (3, 0)], g_over_t_db_k=["", 15.9]))
    assert "gain counts twice: in the users' g_over_t_db_k" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("realisations", [20, 300])
def test_check_tells_of_the_weather_and_of_too_few_moments(cli, realisations):
    keys = WEATHER | {"study.realisations": realisations}
    done = cli("check", str(TOKYO), *(f"--set={key}={value}" for key, value in keys.items()))
    assert "a random moment of the year in each run" in done.stdout
    assert ("heavy rain is rare" in done.stderr) == (realisations == 20)


@pytest.mark.slow
def test_a_study_on_workers_and_an_episode_meet_the_weather_of_the_single_run():
    settings = standing(12, 3) | WEATHER | {"link.csi_delay_ms": 10, "traffic.demand_mbps": 400}
    rows = simulate(settings | {"study.realisations": 2}, ["full"], jobs=2).realisations
    assert rows.delivered_mbps.nunique() == 2
    seed = int(rows.seed[1])
    single = simulate(settings | {"seed": seed}, ["full"])
    assert single.summary["algorithms"]["full"]["delivered_mbps"] == pytest.approx(rows.delivered_mbps[1])

    environment = sim.Environment(sim.load(TOKYO, settings))
    environment.reset(seed=seed)
    steps = [environment.step(np.ones(environment.action_space.shape)) for _ in range(3)]
    assert [step[-1]["delivered_bits"] for step in steps] == pytest.approx(single.cycles.delivered_bits)


@pytest.mark.slow
@pytest.mark.usefixtures("inline")
def test_a_year_ends_with_its_availability(cli):
    keys = standing(12) | WEATHER | {"traffic.demand_mbps": 150, "study.realisations": 4}
    done = cli(TOKYO, *(f"--set={key}={value}" for key, value in keys.items()), "--out=year", "--no-report")
    outage = sim.read("year").study.outage.item()
    assert 0 < outage < 1
    assert f"With greedy, the year's availability is {100 * (1 - outage):.2f} ±" in done.stdout


@pytest.mark.slow
def test_the_cells_follow_the_edition_that_itur_is_set_to():
    def loss_db():
        return simulate(standing() | WEATHER | {"atmosphere.model": "local"}).cycles.atmosphere_db[0]

    usual_db = loss_db()
    with itur_for(Climate(*CITIES_DEG[0], 30, 1)) as itur:
        itur.models.itu838.change_version(1)
        try:
            assert abs(loss_db() - usual_db) > 0.01
        finally:
            itur.models.itu838.change_version(3)
