"""The report states the payload that ran."""

import pytest

from sim.scenario.sweep import points
from sim.views.report import description, study_figures
from sim.views.report.caveats import caveats
from sim.views.report.maps import GroundMap
from sim.views.report.quantities import of_key
from sim.views.report.run import Run
from sim.views.report.style import styled
from sim.views.report.sweep import Sweep
from tests.views.report.runs import DISH, FIXED, study, words


def scenarios(results):
    return [point.scenario for point in points(results.scenario)]


@pytest.mark.slow
def test_no_replaced_default_is_on_the_page(crowded):
    page = words(crowded.folder / "report.html")
    # 0.65·(π·0.5/0.01499)² is 38.5 dBi, and 4 dBW/MHz over 83.3 MHz then takes 0.0293 W.
    for fact in ("300 beams from", "3 colours", "0.5 m aperture, 38.5 dBi", "0.0293 W", "10 × 8.3333 MHz"):
        assert fact in page
    assert "a G/T of 15.9 dB/K" in page and "Scan loss is" in page
    for default in ("19 beams", "40 km", "60.5 dBi", "63 W", "dBW of noise"):
        assert default not in page


@pytest.mark.slow
def test_the_map_is_about_the_cells_and_the_central_beam_is_nearest_the_site(crowded):
    ground = GroundMap(crowded.scenario, Run(crowded).places_km)
    assert ground.middle_km == pytest.approx([410, 140], abs=1)
    assert ground.reach_km < 240
    assert ground.contoured[-1] == 19


@pytest.mark.slow
def test_colours_are_categories_and_the_facts_follow_them(tmp_path):
    results = study(tmp_path, {"beams.reuse": [1, 3, 4]}, FIXED | DISH, ["full"], realisations=1)
    setup = description.setup(results, scenarios(results))
    assert "10 × 25 / 8.3333 / 12.5 MHz a beam" in setup["Link"]
    assert "0.088 / 0.0293 / 0.044 W" in setup["Antenna"]
    (caveat,) = caveats(Sweep(results))
    assert "the same EIRP density, and so less power" in caveat
    with styled():
        (axes,) = next(study_figures.against_key(Sweep(results))).figure.axes
    assert axes.get_xlabel() == "Colours"
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["1", "3", "4"]
    assert axes.lines[0].get_linestyle() == "None"


@pytest.mark.slow
def test_passes_of_unequal_length_come_with_a_warning_about_energy(tmp_path):
    settings = {"beams.count": 1, "users.count": 1, "orbit.min_elevation_deg": 60}
    results = study(tmp_path, {"orbit.altitude_km": [350, 1200]}, settings, ["full"], realisations=1)
    cells, lengths = caveats(Sweep(results))
    assert "keep their size" in cells and "energy do not compare" in lengths
    with styled():
        captions = {chart.name: chart.caption for chart in study_figures.against_key(Sweep(results))}
    assert captions["energy_j"] == lengths


@pytest.mark.parametrize(
    ("key", "label"),
    [
        ("link.eirp_density_dbw_mhz", "EIRP density (dBW/MHz)"),
        ("link.g_over_t_db_k", "G/T (dB/K)"),
        ("beams.spacing_deg", "Beam spacing (°)"),
        ("orbit.altitude_km", "Altitude (km)"),
        ("antenna.pattern", "Pattern"),
    ],
)
def test_a_swept_key_has_its_name_and_its_unit(key, label):
    assert of_key(key).label == label
