"""The payload that a scenario's keys describe: its cells, its antenna, its link budget and its power."""

import functools

import numpy as np

from beamhop.antenna.patterns import Bessel, Panels, Pattern, RoundPattern
from beamhop.channel.budget import LIGHT_KM_S, Budget
from beamhop.errors import InputError
from beamhop.geometry.cells import BAND_PARTS, Cells, cells_by_angle, cells_by_distance, listed_cells
from beamhop.orbit.stated import StatedTrack
from beamhop.orbit.track import FixedTrack
from beamhop.power import PowerModel
from beamhop.problem import most_at_full_power
from beamhop.signalling import Signalling, Sweep
from sim.assembly.positions import highest_stated
from sim.inputs.cells import read_cells
from sim.inputs.pattern import read_pattern
from sim.inputs.text import InputFile
from sim.scenario import derived
from sim.scenario.rules import gives_gain, has_default
from sim.scenario.schema import Scenario

_FEW_BEAMS = 61
_by_distance = functools.lru_cache(maxsize=16)(cells_by_distance)
_read_pattern = functools.lru_cache(maxsize=4)(read_pattern)


def cells(scenario: Scenario) -> Cells:
    """Return the cells. `beams.count` may differ from their number."""
    beams = scenario.beams
    if beams.file is not None:
        return _listed(_file(scenario, beams.file), scenario.site.degrees, beams.reuse, beams.spacing_km)
    if beams.spacing_deg is not None:
        return _by_angle(beams.count, beams.spacing_deg, beams.reuse, viewpoint(scenario))
    return _by_distance(beams.count, beams.spacing_km, beams.reuse)


def is_ground_lattice(scenario: Scenario) -> bool:
    """Return whether the cells are the paper's: a hexagon that is regular on the ground."""
    return scenario.beams.file is None and scenario.beams.spacing_deg is None


def beam_count(scenario: Scenario) -> int:
    """Return the number of beams."""
    return scenario.beams.count if is_ground_lattice(scenario) else len(cells(scenario))


def max_beams(scenario: Scenario) -> int:
    """Return the most beams that one slot may illuminate."""
    beams = beam_count(scenario)
    return min(scenario.beams.max_lit or beams, beams)


def max_share_sum(scenario: Scenario) -> float:
    """Return the most that the shares of one slot may add up to."""
    return (scenario.power.max_radiated_w or np.inf) / tx_power_w(scenario)


def max_lit(scenario: Scenario) -> int:
    """Return the most beams that one slot may illuminate at full power."""
    return most_at_full_power(max_beams(scenario), max_share_sum(scenario))


def has_cap(scenario: Scenario) -> bool:
    """Return whether some beams cannot be at full power in a slot."""
    return max_lit(scenario) < beam_count(scenario)


def radius_km(scenario: Scenario) -> float:
    """Return the radius within which users are dropped."""
    return scenario.users.radius_km or cells(scenario).covered_km


def cells_reach_km(scenario: Scenario) -> float:
    """Return the distance from the site beyond which a user is far from every cell."""
    own = cells(scenario)
    return own.covered_km + own.spacing_km


def is_sparse(scenario: Scenario) -> bool:
    """Return whether the link pairs only the illuminated beams and their users, which is quicker for many.

    A precoder needs the phases too. So does a handover that refreshes one cell's part of an old channel.
    """
    patches_csi = scenario.orbit.serving == "cell" and derived.csi_delay_cycles(scenario) > 0
    return scenario.link.precoder == "none" and beam_count(scenario) > _FEW_BEAMS and not patches_csi


def wavelength_m(scenario: Scenario) -> float:
    """Return the carrier's wavelength."""
    return LIGHT_KM_S / (scenario.link.frequency_ghz * 1e6)


def pattern(scenario: Scenario) -> Pattern:
    """Return the antenna pattern."""
    antenna = scenario.antenna
    if antenna.pattern == "bessel":
        return Bessel(antenna.diameter_m or 0, wavelength_m(scenario))
    if antenna.pattern == "table":
        return _read_pattern(_file(scenario, antenna.file or ""))
    return Panels(antenna.elements)


def takes_pattern_gain(scenario: Scenario) -> bool:
    """Return whether the antenna's gain follows from its pattern.

    The panels' default on an aperture that is too small for it is a leftover, and counts as not given.
    """
    own = pattern(scenario)
    is_impossible = isinstance(own, Bessel) and scenario.antenna.gain_dbi > own.highest_gain_dbi
    is_leftover = is_impossible and has_default(scenario, "antenna", "gain_dbi")
    return isinstance(own, RoundPattern) and (is_leftover or not gives_gain(scenario))


def gain_dbi(scenario: Scenario) -> float:
    """Return the antenna's gain on boresight."""
    own = pattern(scenario)
    if isinstance(own, RoundPattern) and takes_pattern_gain(scenario):
        return own.gain_dbi
    return scenario.antenna.gain_dbi


def subband_mhz(scenario: Scenario) -> float:
    """Return the width of one of a beam's sub-bands."""
    return scenario.link.subband_mhz / BAND_PARTS[scenario.beams.reuse]


def tx_power_w(scenario: Scenario) -> float:
    """Return the power for which an illuminated beam is charged."""
    link = scenario.link
    if link.eirp_density_dbw_mhz is None:
        return link.tx_power_w
    density_w_mhz: float = 10 ** ((link.eirp_density_dbw_mhz - gain_dbi(scenario)) / 10)
    return density_w_mhz * link.subbands * subband_mhz(scenario)


def spreads_power(scenario: Scenario) -> bool:
    """Return whether a beam's power is divided among its sub-bands, and not radiated on each."""
    return scenario.link.split_power or scenario.link.eirp_density_dbw_mhz is not None


def budget(scenario: Scenario) -> Budget:
    """Return the link budget."""
    link = scenario.link
    temperature_k = link.temperature_k
    noise_figure_db = link.noise_figure_db
    if link.g_over_t_db_k is not None:
        temperature_k = 10 ** ((link.terminal_gain_dbi - link.g_over_t_db_k) / 10)
        noise_figure_db = 0.0
    return Budget(
        frequency_ghz=link.frequency_ghz,
        subband_mhz=subband_mhz(scenario),
        subband_power_w=tx_power_w(scenario) / (link.subbands if spreads_power(scenario) else 1),
        antenna_gain_dbi=gain_dbi(scenario),
        terminal_gain_dbi=link.terminal_gain_dbi,
        temperature_k=temperature_k,
        noise_figure_db=noise_figure_db,
    )


def power_model(scenario: Scenario) -> PowerModel:
    """Return the model of the payload's power."""
    power = scenario.power
    return PowerModel(
        fixed_w=power.fixed_w,
        rf_chain_w=power.rf_chain_w,
        phase_shifter_w=power.phase_shifter_w,
        amplifier_efficiency=power.amplifier_efficiency,
        back_off_exponent=power.back_off_exponent,
        tx_power_w=tx_power_w(scenario),
        phase_shifters=pattern(scenario).phase_shifters,
        slots=scenario.time.slots,
    )


def signalling(scenario: Scenario) -> Signalling | None:
    """Return the signalling, if there is any."""
    keys = scenario.signalling
    if keys.period_ms is None:
        return None
    return Signalling(
        period_ms=keys.period_ms,
        dwell_ms=keys.dwell_ms,
        max_time_share=keys.max_time_share,
        max_lit=max_lit(scenario) if has_cap(scenario) else None,
    )


def hertz_seconds(scenario: Scenario, sweep: Sweep | None = None) -> float:
    """Return the bandwidth of a sub-band times the time for which a slot carries data."""
    slot_us = derived.slot_us(scenario) * (1 - sweep.time_share if sweep else 1)
    return subband_mhz(scenario) * (slot_us - scenario.time.guard_us)


def _file(scenario: Scenario, name: str) -> InputFile:
    if name not in scenario._origin.files:
        raise InputError(f"{name} has not been read; open the scenario with sim.load")
    return scenario._origin.files[name]


def viewpoint(scenario: Scenario) -> FixedTrack | StatedTrack:
    """Return the site's satellite if it stands still, or else one overhead. It lays out cells by angle."""
    orbit = scenario.orbit
    if orbit.is_stated:
        return highest_stated(orbit, scenario.site)
    elevation_deg = orbit.elevation_deg if orbit.kind == "fixed" else None
    return FixedTrack(orbit.altitude_km, elevation_deg or 90)


@functools.lru_cache(maxsize=64)
def _by_angle(count: int, spacing_deg: float, reuse: int, satellite: FixedTrack | StatedTrack) -> Cells:
    return cells_by_angle(count, spacing_deg, reuse, np.hstack(satellite.states(np.zeros(1)))[0])


@functools.lru_cache(maxsize=4)
def _listed(file: InputFile, site_deg: tuple[float, float], reuse: int, lone_km: float) -> Cells:
    table = read_cells(file, site_deg, reuse)
    return listed_cells(table.centres_km, table.colours, lone_km)
