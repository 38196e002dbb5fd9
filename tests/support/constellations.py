"""A small constellation whose cells hand over, and in part go without a satellite."""

from tests.support.scenarios import CLEAR

SPARSE_SHELL = CLEAR | {
    "orbit.kind": "walker",
    "orbit.satellites": 480,
    "orbit.planes": 24,
    "orbit.altitude_km": 550,
    "orbit.min_elevation_deg": 35,
    "orbit.serving": "cell",
    "orbit.handover": "highest",
    "orbit.interruption_ms": 400,
    "time.duration_s": 11.2,
    "time.cycle_ms": 400,
    "beams.count": 37,
    "beams.spacing_km": 300,
    "users.count": 60,
    "link.precoder": "none",
    "power.fixed_w": 20,
}
