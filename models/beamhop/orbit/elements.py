"""A satellite as a set of mean elements, and a Walker constellation of them."""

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


def walker_shell(
    satellites: int,
    planes: int,
    phasing: int,
    altitude_km: float,
    inclination_deg: float,
    epoch: datetime,
    raan_spread_deg: float = 360.0,
) -> list[Elements]:
    """Return the Walker pattern i: T/P/F, in circular orbits without drag. P must divide T.

    Plane p has its node at `raan_spread_deg` × p/P, where 360° makes a delta and 180° a star. In both, its
    satellite s has the anomaly 360° (sP + pF)/T. Both p and s count from 0.
    Names count from 1: "Walker 3-12" is the twelfth in the third plane. The altitude is the mean one, above
    the equator's radius.
    """
    per_plane = satellites // planes
    return [
        Elements(
            name=f"Walker {plane + 1}-{slot + 1}",
            number=0,
            epoch=epoch,
            revolutions_per_day=revolutions_per_day(EQUATOR_KM + altitude_km),
            eccentricity=0.0,
            inclination_deg=inclination_deg,
            node_deg=raan_spread_deg * plane / planes,
            perigee_deg=0.0,
            anomaly_deg=360 * (slot * planes + plane * phasing) / satellites % 360,
        )
        for plane in range(planes)
        for slot in range(per_plane)
    ]
