"""Up to geostationary altitude, each kind of orbit runs or is refused with the remedy."""

import math

import pytest

import sim
from beamhop import InputError
from sim.assembly import orbits
from tests.support.command import TOKYO
from tests.support.scenarios import CLEAR, simulate

GEO = {"orbit.altitude_km": 35_786}
RING = {"orbit.kind": "walker", "orbit.satellites": 3, "orbit.planes": 1, "orbit.inclination_deg": 0}
LONE = GEO | RING | {"orbit.satellites": 1}  # it stands over 101° west
FIXED = {"orbit.kind": "fixed", "orbit.elevation_deg": 45}


def plan(overrides):
    return orbits.plan(sim.load(TOKYO, overrides))


@pytest.mark.slow
@pytest.mark.parametrize("altitude_km", [25_000, 35_786, 36_000])
@pytest.mark.parametrize("kind", [FIXED, {}, RING], ids=["fixed", "circular", "walker"])
def test_a_run_has_the_range_of_its_altitude(kind, altitude_km):
    cycles = simulate(CLEAR | kind | {"orbit.altitude_km": altitude_km, "time.duration_s": 0.02}).cycles
    elevation = math.radians(cycles.elevation_deg[0])
    across_km = 6371 * math.cos(elevation)
    range_km = math.sqrt((6371 + altitude_km) ** 2 - across_km**2) - 6371 * math.sin(elevation)
    assert cycles.range_km[0] == pytest.approx(range_km, rel=2e-3)
    assert cycles.delivered_bits.min() > 0


@pytest.mark.slow
@pytest.mark.parametrize(("altitude_km", "inclination_deg"), [(35_000, 0), (35_786, 0), (36_000, 10)])
def test_a_circular_orbit_that_hovers_has_no_pass(altitude_km, inclination_deg):
    with pytest.raises(InputError, match=r'stays above 10°.*orbit.kind = "fixed"'):
        plan({"orbit.altitude_km": altitude_km, "orbit.inclination_deg": inclination_deg})


def test_a_satellite_that_never_sets_needs_a_duration():
    below = LONE | {"site.longitude_deg": -100}
    with pytest.raises(InputError, match=r"never sets.*set time.duration_s"):
        plan(below)
    (interval,) = plan(below | {"time.duration_s": 86_400}).intervals
    assert (interval.start_s, interval.end_s) == (0, 86_400)


@pytest.mark.parametrize("overrides", [LONE, GEO | RING | {"site.latitude_deg": 85}], ids=["lone", "ring"])
def test_no_lower_mask_is_offered_for_satellites_that_never_rise(overrides):
    with pytest.raises(InputError, match=r'highest elevation is -.*orbit.kind = "fixed"') as refusal:
        plan(overrides)
    assert "min_elevation_deg" not in str(refusal.value)


def test_shadowing_follows_the_satellite_when_the_start_is_drawn():
    keys = CLEAR | GEO | RING | {"link.shadowing": "los", "time.duration_s": 0.01}
    drawn = simulate(keys | {"orbit.start_window_s": 60}).snapshots
    assert list(drawn.coupling_loss_db) == pytest.approx(
        list(simulate(keys).snapshots.coupling_loss_db), abs=0.05
    )
