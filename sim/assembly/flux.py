"""The power flux density of a run's beams, beside its limit."""

from collections.abc import Iterator

import numpy as np

from beamhop.antenna.antenna import scan_loss_db
from beamhop.arrays import Floats
from beamhop.channel.flux import Band, flux_density_db, limit_db, limited_bands
from beamhop.geometry.earth import sight_lines, to_space_km
from sim.assembly import payload
from sim.assembly.probes import planned_states, survey
from sim.assembly.setup import Setup
from sim.scenario.rules import has_default
from sim.scenario.schema import Scenario

_MOST_PAIRS = 200_000  # of a satellite's position and a cell
_SHOWN_DB = 0.005  # a smaller excess would be shown as 0.00


def beam_flux_db(scenario: Scenario, range_km: Floats, elevation_deg: Floats) -> Floats:
    """Return the flux density on the boresight of one beam at full power, in dB(W/m²) in 1 MHz."""
    subbands = scenario.link.subbands
    budget = payload.budget(scenario)
    eirp_dbw = budget.eirp_dbw + 10 * np.log10(subbands)
    flux_db = flux_density_db(eirp_dbw, subbands * budget.subband_mhz, range_km)
    return flux_db - scan_loss_db(scenario.antenna.scan_loss_exponent, range_km, elevation_deg)


def flux_limit_db(setup: Setup, elevation_deg: Floats) -> Floats | None:
    """Return the limit at each angle of arrival, or None if none is known for the band."""
    bands = _bands(setup.scenario)
    return limit_db(bands, _satellite_count(setup), elevation_deg) if bands else None


def flux_warnings(setup: Setup) -> Iterator[str]:
    """Yield a warning if a beam is above the limit at some cell's centre, in a sample of the run."""
    scenario = setup.scenario
    if not _bands(scenario):
        return
    range_km, elevation_deg = _sampled_paths(setup)
    flux_db = beam_flux_db(scenario, range_km, elevation_deg)
    excess_db = flux_db - limit_db(_bands(scenario), _satellite_count(setup), elevation_deg)
    if excess_db.max(initial=0) < _SHOWN_DB:
        return
    worst = excess_db.argmax()
    key = "tx_power_w" if scenario.link.eirp_density_dbw_mhz is None else "eirp_density_dbw_mhz"
    remedy = f"lower link.{key} by that much"
    has_paper_gain = scenario.antenna.pattern == "panels" and has_default(scenario, "antenna", "gain_dbi")
    if has_paper_gain and key == "tx_power_w":
        remedy += ", or set antenna.gain_dbi, whose default stands for the terminal's gain too"
    yield (
        f"a beam's flux density reaches {flux_db[worst]:.2f} dB(W/m²) in 1 MHz at "
        f"{elevation_deg[worst]:.0f}° of elevation, {excess_db[worst]:.2f} dB above the limit of "
        f"47 CFR 25.208 for its band; {remedy}"
    )


def _bands(scenario: Scenario) -> list[Band]:
    link = scenario.link
    return limited_bands(link.frequency_ghz, link.subbands * link.subband_mhz)


def _satellite_count(setup: Setup) -> int:
    """Return the size of the constellation, which is all that the scenario flies."""
    orbit = setup.scenario.orbit
    return len(orbit.positions or ()) if orbit.is_stated else setup.plan.satellite_count


def _sampled_paths(setup: Setup) -> tuple[Floats, Floats]:
    """Return the ranges and elevations of paths from satellites that could serve to the cells' centres."""
    positions_km = survey(setup).positions_km if setup.satellites else np.empty((0, 3))
    if not len(positions_km):
        positions_km = planned_states(setup)[:, :3]
    stride = len(positions_km) * setup.beam_count // _MOST_PAIRS + 1
    range_km, elevation_deg = sight_lines(positions_km, to_space_km(setup.cells.centres_km[::stride]))
    orbit = setup.scenario.orbit
    serves = elevation_deg >= (orbit.min_elevation_deg if setup.by_cell and orbit.has_mask else 0)
    return range_km[serves], elevation_deg[serves]
