"""report.html and the figures, from saved results alone."""

from sim.views.report.page import write_report

__all__ = ["write_report"]
