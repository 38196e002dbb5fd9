"""What else changes along a sweep, which a reader must know before comparing its points."""

import numpy as np

from beamhop.arrays import ratio
from sim.scenario import derived
from sim.scenario.schema import Scenario
from sim.views.report.quantities import duration
from sim.views.report.sweep import Sweep

_NOTABLE = 1.02  # the ratio of the longest run to the shortest


def of_sweep(sweep: Sweep, points: list[Scenario]) -> list[str]:
    """Return a remark for each swept key that changes more than itself."""
    of_keys = (of_constellations, _of_colours, _of_altitude, _of_lattice, _of_back_off, _of_radiation_limit)
    remarks = [*(remark(points) for remark in of_keys), _of_margin(sweep), unequal_lengths(sweep)]
    return list(filter(None, remarks))


def of_constellations(points: list[Scenario]) -> str:
    """Return what the figures mean where cells have their own satellites, or else an empty text."""
    servings = {point.orbit.serving for point in points}
    if "cell" not in servings:
        return ""
    lead = (
        "Each cell has its own satellite, so"
        if len(servings) == 1
        else "Where each cell has its own satellite,"
    )
    return (
        f"{lead} power is the sum over the satellites in service, a handover is one cell's, and the "
        "elevation is the mean over the cells that have a satellite."
    )


def unequal_lengths(sweep: Sweep) -> str:
    """Return a warning about totals if the points' runs differ in length, or else an empty text."""
    lengths_s = ratio(sweep.table["energy_j"].to_numpy(float), sweep.table["power_w"].to_numpy(float))
    known_s = lengths_s[np.isfinite(lengths_s)]
    if not len(known_s) or known_s.max() <= _NOTABLE * known_s.min():
        return ""
    return (
        f"The runs last from {duration(known_s.min())} to {duration(known_s.max())}, so totals such as "
        "energy do not compare between points; power and the other means do."
    )


def _of_colours(points: list[Scenario]) -> str:
    if len({point.beams.reuse for point in points}) == 1:
        return ""
    power = "the same power in a narrower band"
    if points[0].link.eirp_density_dbw_mhz is not None:
        power = "the same EIRP density, and so less power"
    return (
        "The colours divide the same spectrum: a beam has a third of it with 3, and half of it on one of two "
        f"polarisations with 4. It then has {power}. Each saving is against full illumination with that "
        "point's own colours, so compare the points by power."
    )


def _of_altitude(points: list[Scenario]) -> str:
    if len({point.orbit.altitude_km for point in points}) == 1:
        return ""
    if points[0].beams.spacing_deg is not None:
        return "The cells are set by angle, so they and the users' region grow with the altitude."
    return "The cells keep their size at every altitude, while a beam's footprint grows with it."


def _of_lattice(points: list[Scenario]) -> str:
    by_angle = [point.orbit for point in points if point.beams.spacing_deg is not None]
    if len({orbit.elevation_deg for orbit in by_angle if orbit.kind == "fixed"}) < 2:
        return ""
    return (
        "The cells are laid out by angle from each elevation, so they stretch as the satellite sinks. "
        "In a pass they would keep their places."
    )


def _of_back_off(points: list[Scenario]) -> str:
    if len({point.power.back_off_exponent for point in points}) == 1:
        return ""
    return (
        "The back-off exponent acts only below full power, so an algorithm that only switches beams is the "
        "same at every value. An exponent of 1 is the most favourable to one that sets shares."
    )


def _of_radiation_limit(points: list[Scenario]) -> str:
    if len({point.power.max_radiated_w for point in points}) == 1:
        return ""
    return (
        "An algorithm that only switches beams meets the radiation limit in whole beams, so it changes in "
        "steps between the points. Full illumination ignores the limit, and so a saving may be bought with "
        "outage."
    )


def _of_margin(sweep: Sweep) -> str:
    is_swept = any(key.startswith("scheduler.") and key.endswith(".margin_db") for key in sweep.keys)
    if not is_swept or any(map(derived.csi_delay_cycles, sweep.scenarios)):
        return ""
    return "The channel is perfectly known here, so a margin guards against nothing. See link.csi_delay_ms."
