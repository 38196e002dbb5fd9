"""A table of an antenna's gain against the angle off boresight."""

from beamhop.antenna.tabulated import Tabulated
from sim.inputs.table import read_table
from sim.inputs.text import InputFile

LIMIT_MB = 20.0
MAX_ROWS = 100_000


def read_pattern(file: InputFile) -> Tabulated:
    """Return the pattern of a table."""
    table = read_table(file, {"angle_deg": (), "gain_dbi": ()}, [("angle_deg", "gain_dbi")], MAX_ROWS)
    angles_deg = table.numbers("angle_deg", 0, 180, "give the angle off boresight in degrees")
    return Tabulated(angles_deg, table.numbers("gain_dbi", -300, 90, "give the gain in dBi"))
