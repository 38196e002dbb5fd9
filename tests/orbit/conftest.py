"""Skyfield, called directly, is the reference for every orbit."""

from datetime import timedelta

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84

from beamhop.orbit.elements import Elements
from beamhop.orbit.plan import DEFAULT_START


class Skyfield:
    def __init__(self):
        self.timescale = load.timescale()

    def times(self, start, time_s):
        return self.timescale.from_datetimes([start + timedelta(seconds=float(each)) for each in time_s])

    def satellite(self, elements):
        return EarthSatellite.from_satrec(elements.propagator(), self.timescale)

    def seen(self, elements, site_deg, start, time_s):
        return (self.satellite(elements) - wgs84.latlon(*site_deg)).at(self.times(start, time_s))

    def elevation_deg(self, elements, site_deg, start, time_s=(0.0,)):
        return np.asarray(self.seen(elements, site_deg, start, time_s).altaz()[0].degrees)


@pytest.fixture(scope="session")
def skyfield():
    return Skyfield()


@pytest.fixture
def leo():
    return Elements("LEO", 1, DEFAULT_START, 15.05, 0.001, 53.0, 200.0, 30.0, 10.0, 1e-4)


@pytest.fixture
def geostationary():
    """Over about 140° east."""
    return Elements("GEO", 2, DEFAULT_START, 1.00273, 0.0001, 0.05, 0.0, 0.0, 241.0)
