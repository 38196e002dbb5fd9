"""The link budget that `check` shows, in the terms in which the scenario gives it."""

import math
from typing import NamedTuple

import numpy as np

from beamhop.antenna.antenna import scan_loss_db
from beamhop.arrays import Floats
from beamhop.channel.budget import BOLTZMANN_J_K
from beamhop.channel.fading import k_column, table_band
from beamhop.channel.shadowing import LOS_PROBABILITY, SHADOWING
from sim.assembly import payload
from sim.assembly.paths import PathModel, Paths
from sim.assembly.probes import first_rain_db, typical_states
from sim.assembly.setup import Setup
from sim.scenario.schema import LinkKeys, Scenario
from sim.views.terminal.text import number, say, show, table

_Terms = dict[str, Floats | float]
_SHADOWING_NOTES = {
    "los": "Shadowing is not in the budget. It adds a loss to each user, which is normal in dB,\n"
    "with a mean of 0 and the spread above.",
    "tr38811": "Shadowing is not in the budget. It adds a loss to each user, which is normal in dB,\n"
    "with a mean of 0 in line of sight and of the clutter loss out of it.",
}


class _Band(NamedTuple):
    """The band over which the signal and the noise are stated."""

    name: str
    subbands: int


def show_budget(setup: Setup) -> None:
    """Print the budget at the site, with the satellite at its highest, halfway down and at its lowest."""
    scenario = setup.scenario
    positions_km = typical_states(setup, 20_000)[:, :3]
    paths = PathModel(setup).paths(positions_km, np.zeros((1, 3)), first_rain_db(setup))
    site = Paths(*(values[:, 0] for values in paths))
    terms = {
        "Range, km": site.range_km,
        **_sent(scenario),
        **_lost(scenario, site),
        **_received(scenario),
        **_outcome(scenario, site.snr_db),
        **_shadowing(scenario.link, site.elevation_deg),
    }
    rows = [
        [term, *(number(value, 2) for value in np.broadcast_to(values, len(site.snr_db)))]
        for term, values in terms.items()
    ]
    show(table(["Link budget at the site", *(f"{value:.1f}°" for value in site.elevation_deg)], rows))
    if setup.satellites:
        say("\nThe columns span the satellites that the site sees. Each cell has a budget of its own.")
    if note := _SHADOWING_NOTES.get(scenario.link.shadowing):
        say(f"\n{note}")


def _band(link: LinkKeys) -> _Band:
    if link.eirp_density_dbw_mhz is None:
        return _Band("a sub-band", 1)
    return _Band("a beam's band", link.subbands)


def _sent(scenario: Scenario) -> _Terms:
    link = scenario.link
    eirp_dbw = payload.budget(scenario).eirp_dbw
    if link.eirp_density_dbw_mhz is None:
        return {"EIRP on a sub-band, dBW": eirp_dbw}
    return {
        "EIRP density, dBW/MHz": link.eirp_density_dbw_mhz,
        "EIRP in a beam's band, dBW": eirp_dbw + _db(link.subbands),
    }


def _lost(scenario: Scenario, site: Paths) -> _Terms:
    terms: _Terms = {}
    if exponent := scenario.antenna.scan_loss_exponent:
        terms["Scan loss, dB"] = abs(scan_loss_db(exponent, site.range_km, site.elevation_deg))  # not −0
    terms["Free-space loss, dB"] = payload.budget(scenario).free_space_db(site.range_km)
    terms["Atmosphere, dB"] = site.atmosphere_db
    return terms


def _received(scenario: Scenario) -> _Terms:
    budget = payload.budget(scenario)
    band = _band(scenario.link)
    if scenario.link.g_over_t_db_k is None:
        return {
            "Terminal gain, dBi": budget.terminal_gain_dbi,
            f"Noise in {band.name}, dBW": budget.noise_dbw + _db(band.subbands),
        }
    return {
        "G/T, dB/K": budget.g_over_t_db_k,
        "Boltzmann's constant, dBW/K/Hz": _db(BOLTZMANN_J_K),
        f"Width of {band.name}, dBHz": _db(band.subbands * budget.subband_mhz * 1e6),
    }


def _outcome(scenario: Scenario, snr_db: Floats) -> _Terms:
    link = scenario.link
    name = "SNR" if link.eirp_density_dbw_mhz is None and link.g_over_t_db_k is None else "CNR"
    band_mhz = link.subbands * payload.subband_mhz(scenario)
    return {
        f"{name} on a beam's axis, dB": snr_db,
        "Shannon rate, lit alone, Mbit/s": band_mhz * np.log2(1 + 10 ** (snr_db / 10)),
    }


def _shadowing(link: LinkKeys, elevation_deg: Floats) -> _Terms:
    if link.shadowing == "none":
        return {}
    environment = "rural" if link.environment == "suburban" else link.environment
    own = SHADOWING[environment, table_band(link.frequency_ghz)]
    column = k_column(elevation_deg)
    terms: _Terms = {"Shadowing's spread in line of sight, dB": np.take(own.los_spread_db, column)}
    if link.shadowing == "tr38811":
        terms["Users out of line of sight, %"] = 100 * (1 - np.take(LOS_PROBABILITY[environment], column))
        terms["Their clutter loss, dB"] = np.take(own.nlos_clutter_db, column)
        terms["Their spread, dB"] = np.take(own.nlos_spread_db, column)
    return terms


def _db(ratio: float) -> float:
    return 10 * math.log10(ratio)
