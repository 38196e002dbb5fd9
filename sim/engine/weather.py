"""The weather: rain that changes once a second."""

import simpy

from beamhop.channel.rain import RainSeries
from sim.engine import SECOND_US, Process


class Weather:
    """The process that holds the present rain's loss, for the satellites to read."""

    rain_db = 0.0

    def run(self, env: simpy.Environment, series: RainSeries, warmup_us: int) -> Process:
        """Step the rain each second. That of the first second holds through the warm-up."""
        self.rain_db = series.step()
        yield env.timeout(warmup_us + SECOND_US)
        while True:
            self.rain_db = series.step()
            yield env.timeout(SECOND_US)
