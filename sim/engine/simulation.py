"""The processes, wired together.

Within one instant the weather changes first, then the satellites and the users publish, then the scheduler
decides and sends, and last the meter logs. The mailboxes keep that order but for its first step, which holds
because the weather's timeouts are always the older ones.
"""

from collections.abc import Callable

import simpy

from beamhop.arrays import Floats
from beamhop.channel.rain import RainSeries
from sim.assembly.setup import Setup
from sim.engine import Process
from sim.engine.channel import ChannelTracker
from sim.engine.mailbox import Mailbox
from sim.engine.payload import Payload
from sim.engine.power_meter import PowerMeter
from sim.engine.satellite import Satellites
from sim.engine.scheduler import Scheduler
from sim.engine.users import users
from sim.engine.weather import Weather
from sim.streams import stream


class World:
    """The weather, the satellites and the users: the processes that no algorithm can influence."""

    def __init__(self, setup: Setup, seed: int, places_km: Floats) -> None:
        self.env = simpy.Environment()
        self.skies = Mailbox(self.env)
        self.demand = Mailbox(self.env)
        self._processes: list[Process] = []
        weather = Weather()
        if setup.rain is not None:
            series = RainSeries(
                setup.rain, setup.scenario.atmosphere.exceedance_percent, stream(seed, "rain")
            )
            self.start(weather.run(self.env, series, setup.warmup_cycles * setup.scenario.time.cycle_us))
        self.start(Satellites(setup, seed, places_km, weather).run(self.env, self.skies))
        self.start(users(self.env, setup, seed, self.demand))

    def start(self, process: Process) -> None:
        """Add a process, which acts after those that are there."""
        self._processes.append(process)
        self.env.process(process)

    def close(self) -> None:
        """End the processes. They refer to each other, and would hold their arrays for long otherwise."""
        for process in self._processes:
            process.close()


class Simulation:
    """One run, advanced from outside. For a study it measures capacity, and takes no snapshots."""

    def __init__(self, setup: Setup, seed: int, *, for_study: bool = False) -> None:
        self.setup = setup = setup.drawn(seed)
        self.for_study = for_study
        self.places_km = setup.users.places_km(seed)
        self.payloads = [Payload(setup, spec, seed) for spec in setup.algorithms]
        scheduler = Scheduler(setup, ChannelTracker(setup, self.places_km), self.payloads, for_study)
        self._world = world = World(setup, seed, self.places_km)
        self.meter = PowerMeter(world.env, setup, self.payloads, snapshots=not for_study)
        reports = Mailbox(world.env)
        world.start(scheduler.run(world.skies, world.demand, reports))
        world.start(self.meter.run(reports))

    @property
    def done(self) -> bool:
        """Whether all cycles have been logged."""
        return self.meter.cycles == self.setup.cycles

    def advance(self, cycles: int = 1, enough: Callable[[], bool] = lambda: False) -> None:
        """Run up to `cycles` more; `enough` is asked after each. `meter.take_log` then has them."""
        target = min(self.meter.cycles + cycles, self.setup.cycles)
        if target > self.meter.cycles:
            try:
                self._world.env.run(self.meter.alarm(target, enough))
            except BaseException as error:
                original = original_of(error)
            else:
                if self.done:
                    self._world.close()
                return
            raise original


def original_of(error: BaseException) -> BaseException:
    """Return the error that a process raised. SimPy raises a copy, with that one as its cause."""
    cause = error.__cause__
    return cause if cause is not None and type(cause) is type(error) else error
