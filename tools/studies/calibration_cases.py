"""The downlink cases of the Set 1 satellites: their settings, and the percentiles that 3GPP published."""

import math
from typing import NamedTuple

PERCENTILES = (5, 50, 95)
Points = tuple[float, float, float]  # at those percentiles


class Band(NamedTuple):
    """A band, and the terminal that is used in it."""

    name: str
    frequency_ghz: float
    width_mhz: float
    terminal_gain_dbi: float
    g_over_t_db_k: float


class Satellite(NamedTuple):
    """A payload, and where it stands."""

    name: str
    band: Band
    altitude_km: float
    elevation_deg: float
    diameter_m: float
    gain_dbi: float
    eirp_density_dbw_mhz: float
    step: float  # between beams, in direction cosines: √3·sin(HPBW/2)
    atmosphere_db: float


class Case(NamedTuple):
    """A satellite with a number of colours, and 3GPP's results for it."""

    satellite: Satellite
    reuse: int
    coupling_loss_db: Points
    sir_db: Points
    sinr_db: Points

    def overrides(self, subbands: int) -> dict[str, object]:
        """Return the keys that turn scenarios/3gpp/calibration.toml into this case."""
        satellite = self.satellite
        band = satellite.band
        return {
            "orbit.altitude_km": satellite.altitude_km,
            "orbit.elevation_deg": satellite.elevation_deg,
            "beams.count": 61 if self.reuse == 1 else 127,
            "beams.reuse": self.reuse,
            "beams.spacing_deg": math.degrees(math.asin(satellite.step)),
            "antenna.diameter_m": satellite.diameter_m,
            "antenna.gain_dbi": satellite.gain_dbi,
            "link.frequency_ghz": band.frequency_ghz,
            "link.subband_mhz": band.width_mhz / subbands,
            "link.eirp_density_dbw_mhz": satellite.eirp_density_dbw_mhz,
            "link.terminal_gain_dbi": band.terminal_gain_dbi,
            "link.g_over_t_db_k": band.g_over_t_db_k,
            "atmosphere.loss_db": satellite.atmosphere_db,
        }


KA_BAND = Band("Ka", frequency_ghz=20, width_mhz=400, terminal_gain_dbi=39.7, g_over_t_db_k=15.9)
S_BAND = Band("S", frequency_ghz=2, width_mhz=30, terminal_gain_dbi=0, g_over_t_db_k=-31.6)

GEO_KA = Satellite(
    name="GEO",
    band=KA_BAND,
    altitude_km=35786,
    elevation_deg=45,
    diameter_m=5.0,
    gain_dbi=58.5,
    eirp_density_dbw_mhz=40.0,
    step=0.00267,
    atmosphere_db=0.55,
)
GEO_S = Satellite(
    name="GEO",
    band=S_BAND,
    altitude_km=35786,
    elevation_deg=45,
    diameter_m=22.0,
    gain_dbi=51.0,
    eirp_density_dbw_mhz=59.0,
    step=0.00608,
    atmosphere_db=0.06,
)
LEO_600_KA = Satellite(
    name="LEO-600",
    band=KA_BAND,
    altitude_km=600,
    elevation_deg=90,
    diameter_m=0.5,
    gain_dbi=38.5,
    eirp_density_dbw_mhz=4.0,
    step=0.02673,
    atmosphere_db=0.37,
)
LEO_600_S = Satellite(
    name="LEO-600",
    band=S_BAND,
    altitude_km=600,
    elevation_deg=90,
    diameter_m=2.0,
    gain_dbi=30.0,
    eirp_density_dbw_mhz=34.0,
    step=0.06683,
    atmosphere_db=0.05,
)
LEO_1200_KA = Satellite(
    name="LEO-1200",
    band=KA_BAND,
    altitude_km=1200,
    elevation_deg=90,
    diameter_m=0.5,
    gain_dbi=38.5,
    eirp_density_dbw_mhz=10.0,
    step=0.02673,
    atmosphere_db=0.37,
)
LEO_1200_S = Satellite(
    name="LEO-1200",
    band=S_BAND,
    altitude_km=1200,
    elevation_deg=90,
    diameter_m=2.0,
    gain_dbi=30.0,
    eirp_density_dbw_mhz=40.0,
    step=0.06683,
    atmosphere_db=0.05,
)

CASES = {  # by 3GPP's numbers
    1: Case(GEO_KA, 1, (109.3, 113.6, 117.9), (-3.0, -1.0, 1.2), (-3.2, -1.2, 1.0)),
    2: Case(GEO_KA, 3, (109.2, 113.6, 118.0), (8.4, 9.0, 9.2), (5.5, 7.4, 8.4)),
    3: Case(GEO_KA, 4, (109.3, 113.7, 118.0), (9.7, 10.0, 10.2), (6.0, 8.1, 9.2)),
    4: Case(GEO_S, 1, (138.0, 140.3, 142.5), (-3.1, -1.1, 1.1), (-4.0, -2.1, -0.1)),
    5: Case(GEO_S, 3, (138.0, 140.3, 142.5), (8.0, 8.9, 9.2), (1.5, 3.3, 4.9)),
    6: Case(LEO_600_KA, 1, (96.2, 97.5, 98.9), (-3.0, -1.1, 1.1), (-3.2, -1.2, 0.8)),
    7: Case(LEO_600_KA, 3, (96.2, 97.5, 98.9), (8.3, 9.0, 9.2), (6.6, 7.6, 7.8)),
    8: Case(LEO_600_KA, 4, (96.2, 97.5, 98.9), (9.7, 9.9, 10.1), (7.5, 8.1, 8.5)),
    9: Case(LEO_600_S, 1, (123.7, 125.3, 127.0), (-3.0, -1.1, 1.1), (-3.1, -1.1, 1.0)),
    10: Case(LEO_600_S, 3, (123.7, 125.3, 127.0), (8.3, 9.0, 9.2), (7.3, 8.2, 8.5)),
    11: Case(LEO_1200_KA, 1, (102.2, 103.5, 105.0), (-3.0, -1.1, 1.1), (-3.2, -1.2, 0.8)),
    12: Case(LEO_1200_KA, 3, (102.2, 103.5, 105.0), (8.3, 9.0, 9.2), (6.6, 7.6, 7.8)),
    13: Case(LEO_1200_KA, 4, (102.2, 103.5, 105.0), (9.7, 9.9, 10.1), (7.5, 8.1, 8.5)),
    14: Case(LEO_1200_S, 1, (129.8, 131.3, 133.0), (-3.0, -1.1, 1.1), (-3.1, -1.1, 1.0)),
    15: Case(LEO_1200_S, 3, (129.8, 131.4, 133.0), (8.3, 9.0, 9.2), (7.3, 8.2, 8.5)),
}
