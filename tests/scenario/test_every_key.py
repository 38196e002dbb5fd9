"""Every key changes some result, draws a warning that names it, or is refused."""

import functools
from pathlib import Path

import pytest

import sim
from beamhop import InputError
from beamhop.algorithms import max_queue
from sim import saved_run
from sim.assembly.warnings import warn_before
from sim.scenario import dotted
from sim.scenario.checking import tables
from tests.support.command import SCENARIOS
from tests.support.fleets import SHELL
from tests.support.scenarios import CLEAR, simulate

LOADED = {"beams.count": 7, "users.count": 12, "traffic.demand_mbps": 120}
BASES = {
    "standing": LOADED | CLEAR | {"orbit.kind": "fixed", "orbit.elevation_deg": 33},
    "stated": LOADED
    | CLEAR
    | {"orbit": {"kind": "fixed", "positions": [[30, 137], [41, 141]], "serving": "cell"}},
    "passing": LOADED | {"time.duration_s": 0.03, "orbit.min_elevation_deg": 23},
    "round": CLEAR
    | {
        "orbit": {"kind": "fixed", "elevation_deg": 33},
        "beams": {"count": 7, "spacing_deg": 2},
        "antenna": {"pattern": "bessel", "diameter_m": 0.4},
        "link": {"eirp_density_dbw_mhz": 10, "g_over_t_db_k": 15, "shadowing": "los"},
        "users.per_beam": 2,
        "traffic.demand_mbps": 120,
    },
    "everything": LOADED
    | CLEAR
    | {
        "orbit": {
            "kind": "walker",
            "satellites": 240,
            "hysteresis_deg": 0,
            "planes": 12,
            "handover": "highest",
            "altitude_km": 900,
        },
        "time": {"cycle_ms": 1000, "duration_s": 60},
        "link": {"rate": "dvb_s2x", "coherence_ms": 5000, "csi_delay_ms": 1000, "subbands": 2},
        "users.clustered_share": 0.7,
        "users.hotspots": [{"east_km": 10}, {"north_km": -20}],
        "traffic": {"model": "on_off", "on_ms": 2000, "off_ms": 2000, "deadline_ms": 3000, "demand_mbps": 10},
    },
    "listed": CLEAR
    | {
        "orbit": {"kind": "fixed", "elevation_deg": 33},
        "beams": {"file": "cells.csv", "count": None, "reuse": 4},
        "antenna": {"pattern": "table", "file": "horn.csv"},
        "link.terminal_gain_dbi": 9,
        "users": {"file": "demands.csv", "count": None},
    },
    "traced": CLEAR
    | {
        "orbit": {"kind": "fixed", "elevation_deg": 33},
        "users": {"file": "demands.csv", "count": None},
        "traffic": {"model": "trace", "file": "trace.csv", "demand_mbps": None},
    },
}
# The other tables act alike on every payload, and whatever the files say.
TABLES = {
    "stated": ("site.", "orbit.", "link.terminal_dish_m"),
    "round": ("beams.", "antenna.", "link.", "users.", "power."),
    "listed": ("beams.", "antenna.", "users.", "traffic."),
    "traced": ("traffic.",),
}
FILES = {
    "users.csv": "east_km,north_km,people\n1,2,3\n-20,9,5\n",
    "demands.csv": "east_km,north_km,demand_mbps\n"
    + "".join(f"{east},{north},40\n" for east in range(-22, 23, 9) for north in range(-22, 23, 9)),
    "cells.csv": "east_km,north_km,colour\n0,0,0\n-30,0,1\n15,26,2\n15,-26,3\n",
    "horn.csv": "angle_deg,gain_dbi\n0,36\n1.5,33\n5,10\n30,-10\n",
    "other_cells.csv": "east_km,north_km,colour\n1,2,0\n-20,9,1\n",
    "other_horn.csv": "angle_deg,gain_dbi\n0,33\n2,30\n6,10\n30,-10\n",
    "other_trace.csv": "time_s,user,rate_mbps\n0,0,5\n",
    "profile.csv": "time_s,factor\n0,2\n",
    "trace.csv": "time_s,user,rate_mbps\n0,0,50\n0,1,80\n0,2,10\n0,3,30\n",
}
OTHER = {
    "seed": 2,
    "site": {"latitude_deg": 20, "longitude_deg": 100},
    "orbit": {
        "kind": "elements",
        "altitude_km": 700,
        "inclination_deg": 70,
        "max_elevation_deg": 50,
        "min_elevation_deg": 40,
        "elevation_deg": 70,
        "positions": [[33, 137]],
        "file": SCENARIOS / "example_satellites.tle",
        "satellite": "1",
        "satellites": 120,
        "planes": 6,
        "phasing": 5,
        "raan_spread_deg": 180,
        "start": "2025-03-01T05:00:00Z",
        "start_window_s": 500,
        "serving": "cell",
        "hysteresis_deg": 60,
        "interruption_ms": 2000,
        "gso_exclusion_deg": 30,
    },
    "time": {"cycle_ms": 500, "slots": 3, "guard_us": 900, "duration_s": 0.05, "warmup_s": 2},
    "beams": {
        "count": 19,
        "spacing_km": 30,
        "spacing_deg": 3,
        "file": "other_cells.csv",
        "reuse": 3,
        "association": "nearest",
        "max_lit": 1,
    },
    "antenna": {
        "pattern": "table",
        "elements": [16, 16],
        "diameter_m": 0.3,
        "file": "other_horn.csv",
        "gain_dbi": 55,
        "scan_loss_exponent": 1.5,
    },
    "link": {
        "frequency_ghz": 20,
        "subbands": 4,
        "subband_mhz": 10,
        "tx_power_w": 20,
        "split_power": True,
        "eirp_density_dbw_mhz": 30,
        "g_over_t_db_k": -20,
        "shadowing": "tr38811",
        "terminal_gain_dbi": 5,
        "terminal_dish_m": 0.05,
        "noise_figure_db": 2,
        "temperature_k": 100,
        "fading": "none",
        "environment": "rural",
        "k_factor": "interpolated",
        "coherence_ms": 30,
        "precoder": "none",
        "normalisation": "common",
        "allocation": "by_need",
        "roll_off": 0.3,
        "margin_db": 3,
        "csi_delay_ms": 10,
    },
    "atmosphere": {
        "loss_db": 3,
        "exceedance_percent": 5,
        "terminal_diameter_m": 1,
        "terminal_efficiency": 0.7,
        "terminal_height_km": 2,
        "polarisation_tilt_deg": 0,
    },
    "users": {
        "count": 5,
        "per_beam": 1,
        "in_cell": "centre",
        "radius_km": 40,
        "file": "users.csv",
        "places": "users.csv",
        "weight_column": "people",
        "spread_km": 20,
        "clustered_share": 0.5,
        "hotspots": [{"east_km": -30}],
    },
    "traffic": {
        "model": "poisson",
        "demand_mbps": 30,
        "scale": 0.5,
        "deadline_ms": 2000,
        "packet_bits": 10**5,
        "on_ms": 9000,
        "off_ms": 9000,
        "file": "other_trace.csv",
        "profile": "profile.csv",
        "buffer_bits": 20_000,
    },
    "signalling": {"period_ms": 50, "dwell_ms": 2, "max_time_share": 0.5},
    "power": {
        "fixed_w": 5,
        "rf_chain_w": 5,
        "phase_shifter_w": 0.1,
        "amplifier_efficiency": 0.3,
        "back_off_exponent": 0.5,
        "max_radiated_w": 130,
    },
    "scheduler": {
        "algorithms": ["full"],
        "replan_ms": 3000,
        "greedy.order": "deadline",
        "geo.solver": "mip",
        "optimal.time_limit_s": 1e-9,
        "frugal": {"steps": 0, "turn_bonus": 10},
        "joint.margin_db": 3,
        "round_robin.beams_per_slot": 1,
        "max_queue": {"spacing_km": 70, "beams_per_slot": 1},
        "longest_delay": {"spacing_km": 70, "beams_per_slot": 1},
        "max_weight": {"price": 30, "urgency": 0, "shares": True},
        "proportional_fair": {"window_cycles": 1, "beams_per_slot": 1},
        "genetic": {"population": 2, "generations": 1},
    },
}
CHOICES = {"orbit.handover": ("longest", "highest"), "link.rate": ("shannon", "dvb_s2x")}
CHOICES |= {"atmosphere.model": ("itu", "rain_series")}
CHANGES = dotted.flatten(OTHER)


def outcome(overrides):
    results = simulate(overrides)
    names = ("study", "by_time") if "study.realisations" in overrides else ("cycles", "snapshots", "users")
    found = [getattr(results, name).filter(regex="^(?!decision_us)").to_csv() for name in names]
    return [*found, results.summary.get("start")]


class WarnedError(Exception):
    pass


def settings(base, study):
    return dotted.flatten(BASES[base]) | ({"study.realisations": 2} if study else {})


def test_no_key_is_left_out():
    keys = {
        f"{name}.{key}".lstrip(".")
        for name, table in tables()
        for key, field in table.model_fields.items()
        if field.description and name not in ("users.hotspots", "traffic.classes", "study", "study.size")
    }
    # The name and metrics of one's own change what is reported, and not the run.
    assert keys - {"name", "results.metrics", "traffic.classes"} == {*CHANGES, *CHOICES}


@pytest.mark.slow
@pytest.mark.usefixtures("inline")
@pytest.mark.parametrize(
    ("base", "study"),
    [(base, study) for base in BASES for study in (False, True) if not (study and base in TABLES)],
    ids=lambda value: {False: "pass", True: "study"}.get(value),
)
def test_every_key_has_an_effect_or_a_warning(base, study, caplog, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    own = settings(base, study)
    held = dotted.flatten(sim.Scenario().model_dump()) | own
    others = {key: next(each for each in choices if each != held[key]) for key, choices in CHOICES.items()}
    changes = {
        key: value for key, value in (CHANGES | others).items() if key.startswith(TABLES.get(base, ""))
    }
    if base == "listed":
        changes["beams.count"] = 37  # beside a file, the default of 19 counts as not given
    before = outcome(own)
    usual = set(caplog.messages)

    def is_warned_of(key):
        return any(key in message for message in set(caplog.messages) - usual)

    def stop_if_warned(*arguments):
        warn_before(*arguments)
        if is_warned_of(key):
            raise WarnedError

    if study:  # the pass has run these settings to their end
        monkeypatch.setattr(saved_run, "warn_before", stop_if_warned)
    silent = []
    for key, value in changes.items():
        caplog.clear()
        try:
            if value != held.get(key) and outcome(own | {key: value}) == before and not is_warned_of(key):
                silent.append(key)
        except WarnedError:
            pass
        except InputError as error:
            assert key in str(error) or key.rpartition(".")[2] in str(error)
    assert silent == []


@pytest.mark.slow
@pytest.mark.parametrize("key", [key for key in CHANGES if key.count(".") == 2])
def test_every_option_of_an_algorithm_has_an_effect(key):
    name = key.split(".")[1]
    own = settings("standing", False) | {"scheduler.algorithms": name, "time.duration_s": 0.05}
    own |= {"link.precoder": "none", "traffic.demand_mbps": 30 if name == "geo" else 120}
    if name == "greedy":
        own |= {"beams.max_lit": 1, "time.slots": 2, "traffic.deadline_ms": 30, "traffic.demand_mbps": 5}
    if name == "max_weight":
        own |= {"traffic.deadline_ms": 30, "traffic.demand_mbps": 5}
    assert outcome(own | {key: CHANGES[key]}) != outcome(own)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "value"),
    [("link.terminal_dish_m", 0.05), ("orbit.handover", "balanced"), ("orbit.gso_exclusion_deg", 30)],
)
def test_the_keys_for_cells_have_an_effect(key, value):
    own = SHELL | {"orbit.handover": "highest", "orbit.hysteresis_deg": 0, "beams.spacing_km": 500}

    assert outcome(own | {key: value}) != outcome(own)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["poisson", "on_off"])
@pytest.mark.parametrize("table", ["traffic", "traffic.classes.a"])
def test_every_key_of_a_class_has_an_effect_or_a_warning(model, table, caplog):
    changes = {"deadline_ms": 50, "packet_bits": 10**5, "on_ms": 5, "off_ms": 5, "buffer_bits": 10**5}
    changes |= {"model": "constant", "demand_weight": 3}
    assert changes.keys() == dict(tables())["traffic.classes"].model_fields.keys()
    own = settings("standing", False) | {"time.duration_s": 0.1, "traffic.classes.b.model": "constant"}
    own |= {"beams.max_lit": 1}
    own |= {
        "traffic.classes.a.model": model,
        "traffic.classes.a.deadline_ms": 20,
        "traffic.classes.b.deadline_ms": 10,
    }
    before = outcome(own)
    if table == "traffic":
        del changes["demand_weight"]
        changes["model"] = "on_off"
    for key, value in changes.items():
        caplog.clear()
        has_effect = outcome(own | {f"{table}.{key}": value}) != before
        assert has_effect != (f"{table}.{key} has no effect" in caplog.text), key


def test_a_key_that_a_callers_argument_overrides_draws_a_warning(caplog):
    own = settings("standing", False) | {
        "scheduler.algorithms": [functools.partial(max_queue, spacing_km=70)]
    }
    assert outcome(own | {"scheduler.max_queue.spacing_km": 20}) == outcome(own)
    assert "scheduler.max_queue.spacing_km" in caplog.text
