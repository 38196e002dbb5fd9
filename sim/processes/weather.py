"""The weather: rain that changes once a second."""

import simpy

from beamhop.rain import RainSeries
from sim.processes import SECOND_US, Process


class Weather:
    rain_db = 0.0

    def run(self, env: simpy.Environment, series: RainSeries) -> Process:
        while True:
            self.rain_db = series.step()
            yield env.timeout(SECOND_US)
