"""The processes, wired together. A run, an episode and `sim.problem` all drive these.

Within one instant the weather changes first, then the satellites and the users publish, then the scheduler
decides and sends, and last the meter counts. The mailboxes keep that order but for its first step, which
holds because the weather's timeouts are always the older ones.
"""

import dataclasses
from collections.abc import Callable, Iterator

import numpy as np
import simpy

from beamhop.algorithms import Frugal
from beamhop.arrays import Floats
from beamhop.example import example_problem
from beamhop.kernels.revisits import Revisits
from beamhop.problem import Problem
from sim.assembly import payload
from sim.assembly.algorithms import BUILT_IN, AlgorithmSpec
from sim.assembly.serving import serving
from sim.assembly.setup import Setup
from sim.assembly.traffic import new_bits
from sim.engine import Mailbox, Process
from sim.engine.log import Logbook
from sim.engine.meter import Listener, PowerMeter
from sim.engine.payload import Payload
from sim.engine.satellites import Air, Satellites
from sim.engine.scene import Scenes
from sim.engine.scheduler import Agent, Decider, scheduler
from sim.scenario import derived
from sim.streams import stream

_loaded: set[str] = set()


def users(env: simpy.Environment, arrivals: Iterator[Floats], cycle_us: int, demand: Mailbox) -> Process:
    """Publish the users' new bits, one block of cycles after another, each at its first cycle."""
    for block in arrivals:
        demand.put(block)
        yield env.timeout(len(block) * cycle_us)


class Simulation:
    """One run, advanced from outside. For a study it measures capacity, and takes no snapshots.

    With a `listener`, that gets each cycle in place of the `logbook`, and the `agent` stands in for the one
    algorithm. `plan_cycles` replaces how often the scenario has that asked.
    """

    def __init__(
        self,
        setup: Setup,
        seed: int,
        *,
        for_study: bool = False,
        listener: Listener | None = None,
        plan_cycles: int | None = None,
    ) -> None:
        self.setup = setup = setup.drawn(seed)
        self.for_study = for_study
        self.places_km = setup.users.places_km(seed)
        self._env = env = simpy.Environment()
        self.agent = Agent(env)
        self.payloads = [Payload(setup, spec, seed) for spec in setup.algorithms]
        self.serving = serving(setup, self.places_km, [own.queues for own in self.payloads])
        self.deciders = [self.agent if listener else Decider(spec) for spec in setup.algorithms]
        self.meter = PowerMeter(env, setup.scenario.time.cycle_s, self.payloads)
        self.logbook = Logbook(setup, self.payloads, takes_snapshots=not for_study)
        skies, demand, records = Mailbox(env), Mailbox(env), Mailbox(env)
        scenes = Scenes(setup, self.places_km, measures_capacity=for_study)
        air = Air(setup.atmosphere)
        self._processes = [
            Satellites(setup, seed, self.places_km, self.serving, air).run(env, skies),
            users(env, new_bits(setup, seed, self.places_km), setup.scenario.time.cycle_us, demand),
            scheduler(
                env,
                setup,
                scenes,
                self.payloads,
                self.deciders,
                plan_cycles=plan_cycles or derived.plan_cycles(setup.scenario),
                skies=skies,
                demand=demand,
                records=records,
            ),
            self.meter.run(records, listener or self.logbook.add),
        ]
        if weather := setup.atmosphere.weather:
            levels = weather.levels(stream(seed, "rain"))
            self._processes.insert(
                0, air.run(env, levels, setup.warmup_cycles * setup.scenario.time.cycle_us)
            )
        for process in self._processes:
            env.process(process)

    @property
    def done(self) -> bool:
        """Whether all cycles have been counted."""
        return self.meter.cycles == self.setup.cycles

    def advance(self, cycles: int = 1, enough: Callable[[], bool] = lambda: False) -> None:
        """Run up to `cycles` more; `enough` is asked after each. The logbook then has them."""
        target = min(self.meter.cycles + cycles, self.setup.cycles)
        if target > self.meter.cycles:
            self._drive(lambda: self._env.run(self.meter.alarm(target, enough)))

    def next_problem(self) -> Problem | None:
        """Run until the agent is asked, and return its problem; or to the end, and return None."""
        self._drive(self._step_to_problem)
        return self.agent.problem

    def close(self) -> None:
        """End the processes. They refer to each other, and would hold their arrays for long otherwise."""
        for process in self._processes:
            process.close()

    def _step_to_problem(self) -> None:
        while self.agent.problem is None and self.meter.cycles < self.setup.cycles:
            self._env.step()

    def _drive(self, run: Callable[[], object]) -> None:
        try:
            run()
        except BaseException as error:
            cause = error.__cause__  # SimPy raises a copy, with the process's own error as its cause
            original = cause if cause is not None and type(cause) is type(error) else error
        else:
            if self.done:
                self.close()
            return
        raise original


def problem_at(setup: Setup, seed: int, cycle: int) -> Problem | None:
    """Return the first algorithm's problem in this cycle had its queues been empty, or None in a gap.

    Every earlier cycle is run too, so that it is the same users' turn for the sub-bands as in the run.
    """
    setup = dataclasses.replace(setup, algorithms=setup.algorithms[:1], cycles=cycle + 1)
    simulation = Simulation(setup, seed, listener=lambda *_: queues.clear(), plan_cycles=1)
    queues = simulation.payloads[0].queues
    while (problem := simulation.next_problem()) and problem.cycle < setup.warmup_cycles + cycle:
        simulation.agent.answer(np.zeros((problem.beams, problem.slots), dtype=bool))
    simulation.close()
    return problem


def preload(setup: Setup) -> None:
    """Load what this process has not loaded yet. A user's code is never called, since it may keep state."""
    names = ["full"]
    if payload.is_sparse(setup.scenario):  # these have kernels of their own there
        names += ["greedy", *{spec.own_name for spec in setup.algorithms} & {"max_weight"}]
    engine = f"engine with {setup.scenario.antenna.pattern} and {names}"
    if engine not in _loaded and setup.precoder is setup.handover is setup.allocation is None:
        specs = tuple(AlgorithmSpec(name, {}, BUILT_IN[name], name) for name in names)
        simulation = Simulation(dataclasses.replace(setup, algorithms=specs, warmup_cycles=0), 0)
        simulation.advance()
        Revisits(1).add(np.ones((1, 1, 1), dtype=bool), [np.zeros(1, np.int64)])
        _loaded.add(engine)
    for spec in setup.algorithms:
        if spec.is_built_in and repr(spec) not in _loaded:
            spec.make()(example_problem())
            if spec.sets_shares and spec.needs_kernels:  # joint falls back on it in overload
                Frugal()(example_problem())
            _loaded.add(repr(spec))
