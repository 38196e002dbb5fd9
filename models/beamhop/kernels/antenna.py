"""The choice of a compiled antenna."""

from beamhop.antenna.antenna import Antenna
from beamhop.antenna.panels import Panels
from beamhop.antenna.pattern import Pattern
from beamhop.antenna.round import RoundPattern
from beamhop.arrays import Floats
from beamhop.kernels.panels import PanelAntenna
from beamhop.kernels.round import RoundAntenna


def fastest_antenna(pattern: Pattern, centres_km: Floats, users_km: Floats) -> Antenna:
    """Return the compiled antenna if the pattern has one, and else the plain one."""
    if isinstance(pattern, Panels):
        return PanelAntenna(pattern, centres_km, users_km)
    if isinstance(pattern, RoundPattern):
        return RoundAntenna(pattern, centres_km, users_km)
    return Antenna(pattern, centres_km, users_km)
