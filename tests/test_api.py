import functools
import importlib.metadata
import sys

import pytest

import sim
from beamhop import InputError
from beamhop.algorithms import geo
from tests.support.command import SCENARIOS
from tests.support.scenarios import outcomes, simulate, standing


def test_results_never_mix_two_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = simulate(standing(), out="out")
    opened = sim.read("out")
    monkeypatch.chdir(SCENARIOS)
    assert len(opened.cycles) == 1
    simulate(standing() | {"users.count": 3}, out=tmp_path / "out", force=True)
    assert len(first.users) == 25
    with pytest.raises(InputError, match="have been replaced"):
        len(opened.users)


def test_a_table_as_an_override_leaves_its_other_keys():
    scenario = sim.load(SCENARIOS / "cape_town_elements.toml", {"site": {"latitude_deg": -30}})
    assert scenario.site.degrees == (-30, 18.42)


def test_a_scenario_made_by_hand_is_checked_before_it_runs():
    with pytest.raises(InputError, match="takes the whole slot"):
        sim.run(sim.Scenario(time={"guard_us": 2000}))
    with pytest.raises(InputError, match=r"absent\.csv"):
        sim.run(sim.Scenario(users={"file": "absent.csv"}))


def test_results_record_the_build_of_the_solver_that_breaks_geos_ties():
    versions = simulate(standing()).summary["versions"]
    assert versions["mip"] == importlib.metadata.version("mip")
    assert versions["cbcbox"] == importlib.metadata.version("cbcbox")


def test_a_built_in_takes_its_options_from_a_partial_too():
    by_key = simulate(standing() | {"scheduler.geo.solver": "mip"}, ["geo"])
    by_partial = simulate(standing(), [functools.partial(geo, solver="mip")])
    assert outcomes(by_partial).equals(outcomes(by_key))
    assert not outcomes(by_partial).equals(outcomes(simulate(standing(), ["geo"])))


@pytest.mark.usefixtures("inline")
@pytest.mark.parametrize(
    ("keys", "count"), [({}, "cycle 5 of 5"), ({"study.realisations": 3}, "3 of 3 realisations")]
)
def test_progress_shows_a_bar_only_when_asked(keys, count, capsys):
    simulate(standing(55, 5) | keys)
    assert capsys.readouterr() == ("", "")
    simulate(standing(55, 5) | keys, progress=True)
    out, err = capsys.readouterr()
    assert (out, "\r" in err) == ("", False)
    assert err.startswith(f"[{'-' * 20}]   0 %")
    assert err.endswith(f"[{'#' * 20}] 100 %  {count}  done\n")


def test_a_notebook_has_one_line_of_progress(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    simulate(standing(55, 5), progress=True)
    err = capsys.readouterr().err
    assert (err.count("\n"), err.count("\r") > 1) == (1, True)
