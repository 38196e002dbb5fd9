"""A constellation from its parameters."""

from datetime import datetime

from beamhop.orbit.elements import EQUATOR_KM, Elements, revolutions_per_day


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
