"""Remarks on the settings that change what a page's figures mean."""

import numpy as np
import pandas as pd

from beamhop.arrays import ratio
from sim.assembly import payload
from sim.scenario import derived
from sim.scenario.classes import traffic_classes
from sim.scenario.schema import Scenario
from sim.views.report.quantities import (
    QUANTITIES,
    duration,
    is_constellation,
    sentences,
)
from sim.views.report.sweep import Sweep
from sim.views.size_text import ALL_COVERED

_NOTABLE = 1.02  # the ratio of the longest run to the shortest
_MOMENT_OF_WEATHER = (
    "The weather is one random moment of the year, drawn from the seed, so these figures are not the year's "
    "means. A study of many realisations gives those."
)
_YEAR_OF_WEATHER = (
    "Under weather, each realisation meets another random moment, so the means are the year's, and its "
    "availability is one less the outage. Rain is rare, so a few realisations may miss it, and their "
    "intervals are then too narrow."
)


def caveats(sweep: Sweep) -> list[str]:
    """Return a remark for each swept key that changes more than itself, after those on the settings."""
    of_keys = (
        _of_colours,
        _of_altitude,
        _of_lattice,
        _of_back_off,
        _of_radiation_limit,
        _of_cap,
    )
    of_settings = _of_settings(sweep.scenarios, sweep.table, _YEAR_OF_WEATHER)
    remarks = [*(remark(sweep.scenarios) for remark in of_keys), _of_margin(sweep), unequal_lengths(sweep)]
    return list(filter(None, [*of_settings, *remarks]))


def caveats_of_pass(scenario: Scenario, table: pd.DataFrame) -> list[str]:
    """Return a remark for each setting that changes what the figures mean."""
    return list(filter(None, _of_settings([scenario], table, _MOMENT_OF_WEATHER)))


def _of_settings(points: list[Scenario], table: pd.DataFrame, of_weather: str) -> list[str]:
    models = {point.atmosphere.model for point in points}
    classes = [traffic_classes(point) for point in points]
    holds = {
        of_weather: "weather" in models,
        "Under local, every cell has its own climate's loss for that share of the year, all at once. Real "
        "rain seldom covers a whole region, so this is neither one moment nor the year's mean.": "local"
        in models,
        "Signalling takes a share of every cycle. The power includes it, and so does the saving's "
        "reference.": any(map(payload.signalling, points)),
        "A plan is repeated until the next is due, whatever arrives, and the decision time is that of one "
        "plan.": any(derived.plan_cycles(point) > 1 for point in points),
        "A figure that names no class is of all classes together.": any(len(own) > 1 for own in classes),
        "Bits that overflow a buffer count as loss and as outage.": any(
            own.buffer_bits < np.inf for each in classes for own in each
        ),
        "The demand follows a profile, so a mean over the run may hide its busiest time.": any(
            point.traffic.profile for point in points
        ),
    }
    of_features = sentences(*(remark for remark, is_true in holds.items() if is_true))
    return [_of_coverage(points, table), constellation_caveat(points), of_features]


def _of_coverage(points: list[Scenario], table: pd.DataFrame) -> str:
    """A site's own gaps in coverage are not meant: they show in its timeline."""
    if "coverage_ratio" not in table or not any(
        is_constellation(point) or payload.signalling(point) for point in points
    ):
        return ""
    shares = table["coverage_ratio"].dropna()
    if not (shares < ALL_COVERED).any():
        return ""
    ends = dict.fromkeys(map(QUANTITIES["coverage_ratio"].text, (shares.min(), shares.max())))
    return (
        f"Not all cells are covered: {' to '.join(ends)} % are, on average. Users in the others get "
        "nothing, so read the power with the loss."
    )


def constellation_caveat(points: list[Scenario]) -> str:
    """Return what the figures mean where cells have their own satellites, or else an empty text."""
    if not any(map(is_constellation, points)):
        return ""
    lead = "Where each cell has its own satellite,"
    if all(map(is_constellation, points)):
        lead = "Each cell has its own satellite, so"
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
        f"polarisations with 4. It then has {power}. Each saving is against the payload with that "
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
        "steps between the points."
    )


def _of_cap(points: list[Scenario]) -> str:
    if len({(point.beams.max_lit, point.power.max_radiated_w) for point in points}) == 1:
        return ""
    return "The payload's limit differs between the points, so compare them by power and loss, not by saving."


def _of_margin(sweep: Sweep) -> str:
    is_swept = any(key.startswith("scheduler.") and key.endswith(".margin_db") for key in sweep.keys)
    if not is_swept or any(map(derived.csi_delay_cycles, sweep.scenarios)):
        return ""
    return "The channel is perfectly known here, so a margin guards against nothing. See link.csi_delay_ms."
