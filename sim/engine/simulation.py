"""The processes, wired together.

Within one instant the weather changes first, then the satellite and the users publish, then the scheduler
decides and sends, and last the meter logs. The stores keep that order but for its first step, which holds
because the weather's timeouts are always the older ones.
"""

from collections.abc import Callable

import simpy

from beamhop.channel.rain import RainSeries
from beamhop.geometry.cells import beam_centres_km
from beamhop.kernels.antenna import Antenna
from sim.build.setup import Setup
from sim.engine.payload import Payload
from sim.engine.power_meter import PowerMeter
from sim.engine.satellite import Satellite
from sim.engine.scheduler import Scheduler
from sim.engine.users import users
from sim.engine.weather import Weather
from sim.streams import stream


class Simulation:
    """One run, advanced from outside. For a study it measures capacity, and takes no snapshots."""

    def __init__(self, setup: Setup, seed: int, *, for_study: bool = False) -> None:
        setup = setup.drawn(seed)
        scenario = setup.scenario
        self.setup, self.for_study = setup, for_study
        self.places_km = setup.users.places_km(seed)
        self.centres_km = beam_centres_km(scenario.beams.count, scenario.beams.spacing_km)
        self.payloads = [Payload(setup, spec, seed, self.centres_km) for spec in setup.algorithms]
        antenna = Antenna(self.centres_km, self.places_km, scenario.antenna.elements)

        env = self._env = simpy.Environment()
        skies, demand, reports = simpy.Store(env), simpy.Store(env), simpy.Store(env)
        weather, self.meter = Weather(), PowerMeter(env, setup, self.payloads)
        self._processes = [
            Satellite(setup, seed, self.places_km, weather).run(env, skies),
            users(env, setup, seed, demand),
            Scheduler(setup, antenna, self.payloads, for_study).run(skies, demand, reports),
            self.meter.run(reports),
        ]
        if setup.rain is not None:
            series = RainSeries(setup.rain, scenario.atmosphere.exceedance_percent, stream(seed, "rain"))
            self._processes.insert(0, weather.run(env, series, setup.warmup_cycles * scenario.time.cycle_us))
        for process in self._processes:
            env.process(process)

    @property
    def done(self) -> bool:
        return self.meter.cycles == self.setup.cycles

    def advance(self, cycles: int = 1, enough: Callable[[], bool] = lambda: False) -> None:
        """Run up to `cycles` more; `enough` is asked after each. `meter.take_log` then has them."""
        target = min(self.meter.cycles + cycles, self.setup.cycles)
        if target > self.meter.cycles:
            try:
                self._env.run(self.meter.alarm(target, enough))
            except BaseException as error:  # SimPy raises a copy, with the original as its cause
                original = error.__cause__ if type(error.__cause__) is type(error) else error
            else:
                if self.done:
                    self._release()
                return
            assert original is not None
            raise original

    def _release(self) -> None:
        """SimPy's objects refer to each other, and would hold the arrays until a rare full collection."""
        for process in self._processes:
            process.close()
