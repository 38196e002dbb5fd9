"""Small runs to report on, and ways to look into what was drawn."""

import json
import re

import numpy as np
from matplotlib.text import Text

import sim
from sim.views.report.style import styled
from tests.support.command import TOKYO

# A pass in about 500 cycles, without the ITU tables.
QUICK = {"time.cycle_ms": 1000, "atmosphere.model": "fixed", "atmosphere.loss_db": 15}
FIXED = {"orbit.kind": "fixed", "orbit.elevation_deg": 40}
DISH = {
    "antenna.pattern": "bessel",
    "antenna.diameter_m": 0.5,
    "link.frequency_ghz": 20,
    "link.eirp_density_dbw_mhz": 4,
    "link.g_over_t_db_k": 15.9,
    "link.precoder": "none",
}
# Few enough satellites to leave gaps.
SHELL = {
    "orbit.kind": "walker",
    "orbit.satellites": 240,
    "orbit.planes": 12,
    "orbit.min_elevation_deg": 25,
    "time.duration_s": 1500,
}
NAMES = ("</script><script>document.title='run'</script>", "<img src=x onerror=alert(1)>", "東京 $x_{$ <!--")


def saved(folder, settings=None, algorithms=None):
    scenario = sim.load(TOKYO, {**QUICK, **(settings or {})})
    return sim.run(scenario, algorithms, out=folder, report=False, jobs=1 if scenario.study else None)


def study(folder, sweep, settings=FIXED, algorithms=None, realisations=3):
    return saved(folder, {**settings, "study": {"realisations": realisations, "sweep": sweep}}, algorithms)


def named(name):
    """An algorithm that lights every active beam."""

    def algorithm(problem):
        return np.repeat(problem.active[:, None], problem.slots, axis=1)

    algorithm.__name__ = algorithm.__qualname__ = name
    return algorithm


def silent(problem):
    return np.zeros((problem.beams, problem.slots), bool)


def figures(sections):
    """By name, made but not rendered."""
    with styled():
        charts = [chart for _, chart in sections]
    return {chart.name: chart.figure for chart in charts if chart and chart.figure}


def texts(figure):
    return {text.get_text() for text in figure.findobj(Text)}


def words(page):
    """What a reader sees of the page at this path."""
    markup = re.sub(r"<(script|style).*?</\1>", "", page.read_text("utf-8"), flags=re.DOTALL)
    return " ".join(re.sub(r"<[^>]*>", " ", markup).split())


def slider_data(page):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', page.read_text("utf-8"))[1])
