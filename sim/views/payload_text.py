"""Words for the payload that `check` and the report share."""

from sim.scenario.schema import AntennaKeys


def pattern_text(antenna: AntennaKeys) -> str:
    """Return the kind of antenna pattern and its size, or its file."""
    if antenna.pattern == "bessel":
        return f"Bessel pattern of a {antenna.diameter_m:g} m aperture"
    if antenna.pattern == "table":
        return f"pattern of {antenna.file}"
    return "panels of {} × {} elements".format(*antenna.elements)


def figure_text(value: float) -> str:
    """Return a number to three significant digits, or whole if it has more."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
