"""A satellite as a set of mean elements."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from sgp4.api import WGS72, Satrec

EARTH_MU_KM3_S2 = 398600.8  # WGS72, as SGP4 has it
EQUATOR_KM = 6378.135
FASTEST_KM_S = 12.0  # over the ground, for anything in orbit
_SGP4_EPOCH = datetime(1949, 12, 31, tzinfo=UTC)


@dataclass(frozen=True)
class Elements:
    """SGP4 mean elements in the units of a TLE. Unlike a `Satrec`, it can be sent to a worker."""

    name: str
    number: int  # in the catalogue; 0 when there is none
    epoch: datetime  # aware, in UTC
    revolutions_per_day: float
    eccentricity: float
    inclination_deg: float
    node_deg: float
    perigee_deg: float
    anomaly_deg: float
    bstar: float = 0.0

    def propagator(self) -> Satrec:
        """Return SGP4's propagator for these elements.

        It is given no derivatives of the mean motion, which it ignores, and no number, which it limits to
        339,999.
        """
        satrec = Satrec()
        satrec.sgp4init(
            WGS72,
            "i",  # the improved mode
            0,  # the number
            (self.epoch - _SGP4_EPOCH) / timedelta(days=1),
            self.bstar,
            0.0,  # the mean motion's first derivative
            0.0,  # and its second
            self.eccentricity,
            math.radians(self.perigee_deg),
            math.radians(self.inclination_deg),
            math.radians(self.anomaly_deg),
            self.revolutions_per_day * math.tau / 1440,  # radians a minute
            math.radians(self.node_deg),
        )
        return satrec

    @property
    def semi_major_axis_km(self) -> float:
        """The semi-major axis that Kepler's third law gives for the mean motion."""
        return math.cbrt(EARTH_MU_KM3_S2 / (self.revolutions_per_day * math.tau / 86400) ** 2)


def revolutions_per_day(semi_major_axis_km: float) -> float:
    """Return the mean motion that Kepler's third law gives for a semi-major axis."""
    return math.sqrt(EARTH_MU_KM3_S2 / semi_major_axis_km**3) * 86400 / math.tau
