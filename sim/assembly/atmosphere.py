"""From a scenario's keys to its atmosphere."""

import functools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from beamhop.channel.atmosphere import Climate, LossTable, fixed_table, itu_table
from beamhop.channel.weather import Weather, rain_series, year_weather
from beamhop.geometry.earth import to_coordinates_deg, to_places_km, to_space_km
from sim.assembly import payload
from sim.scenario.schema import Scenario


class Atmosphere(NamedTuple):
    """The losses of a run, at the site or at each cell."""

    losses: LossTable  # throughout; or, under weather that changes, those without its rain
    weather: Weather | None = None

    @property
    def by_cell(self) -> bool:
        """Whether each cell has losses of its own."""
        return len(self.losses.total_db) > 1

    @property
    def typical(self) -> LossTable:
        """The losses with which a rain series starts, and those of the median of a year's weather."""
        if self.weather is None:
            return self.losses
        return self.weather.at(self.weather.start_level or 0.0).losses


def atmosphere(scenario: Scenario) -> Atmosphere:
    """Return the atmosphere that the scenario asks for."""
    keys = scenario.atmosphere
    if keys.model == "fixed":
        return Atmosphere(fixed_table(keys.loss_db or 0.0))
    climate = Climate(
        latitude_deg=scenario.site.latitude_deg,
        longitude_deg=scenario.site.longitude_deg,
        frequency_ghz=scenario.link.frequency_ghz,
        exceedance_percent=keys.exceedance_percent,
        terminal_diameter_m=keys.terminal_diameter_m,
        terminal_efficiency=keys.terminal_efficiency,
        terminal_height_km=keys.terminal_height_km,
        polarisation_tilt_deg=keys.polarisation_tilt_deg,
    )
    if keys.model == "itu":
        return Atmosphere(itu_table(climate))
    if keys.model == "rain_series":
        weather = rain_series(climate)
        return Atmosphere(weather.dry.table(), weather)
    cells_deg = to_coordinates_deg(payload.cells(scenario).centres_km, scenario.site.degrees)
    of_cells = replace(climate, cells_deg=tuple(map(tuple, cells_deg.round(7).tolist())))
    return _of_cells(of_cells, keys.model, repr(climate.cache_key()))


@functools.lru_cache(maxsize=2)  # the points of a sweep mostly share these large tables
def _of_cells(climate: Climate, model: str, _editions: str) -> Atmosphere:
    if model == "local":
        return Atmosphere(itu_table(climate))
    site_deg = climate.latitude_deg, climate.longitude_deg
    weather = year_weather(climate, to_space_km(to_places_km(np.array(climate.cells_deg), site_deg)))
    return Atmosphere(weather.dry.table(), weather)
