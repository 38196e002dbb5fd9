"""From a scenario's keys to the objects of the model."""

from beamhop.antenna.antenna import Antenna
from beamhop.arrays import Floats
from beamhop.channel.fading import Fading, cycle_correlation
from beamhop.geometry.cells import beam_centres_km
from beamhop.kernels.antenna import fastest_antenna
from beamhop.kernels.fading import CompiledFading
from beamhop.kernels.link import fastest_transmitter
from beamhop.kernels.queues import CompiledQueues
from beamhop.link.cycle import LinkSettings, Transmitter
from beamhop.link.rates import SHANNON, dvb_s2x_modcods
from beamhop.traffic.queues import Queues
from sim.build.precoder import checked_precoder
from sim.build.setup import Setup
from sim.scenario import derived
from sim.streams import stream


def centres_km(setup: Setup) -> Floats:
    """Return the centres of the cells."""
    return beam_centres_km(setup.scenario.beams.count, setup.scenario.beams.spacing_km)


def antenna(setup: Setup, places_km: Floats) -> Antenna:
    """Return the satellite's antenna, over users at these places."""
    return fastest_antenna(derived.pattern(setup.scenario), centres_km(setup), places_km)


def fading(setup: Setup, seed: int) -> Fading | None:
    """Return the fading of the run with this seed, if it has any."""
    link = setup.scenario.link
    if link.fading == "none":
        return None
    return CompiledFading(
        shape=(setup.user_count, link.subbands),
        environment=link.environment,
        frequency_ghz=link.frequency_ghz,
        correlation=cycle_correlation(setup.scenario.time.cycle_ms, link.coherence_ms),
        rng=stream(seed, "fading"),
        interpolated=link.k_factor == "interpolated",
    )


def queues(setup: Setup) -> Queues:
    """Return empty queues."""
    return CompiledQueues(setup.user_count, derived.deadline_cycles(setup.scenario))


def transmitter(setup: Setup) -> Transmitter:
    """Return a new transmitter, whose turns for the sub-bands start afresh."""
    scenario = setup.scenario
    link = scenario.link
    settings = LinkSettings(
        users=setup.user_count,
        beams=scenario.beams.count,
        subbands=link.subbands,
        slots=scenario.time.slots,
        hertz_seconds=link.subband_mhz * (derived.slot_us(scenario) - scenario.time.guard_us),
        precoder=checked_precoder(setup.precoder) if setup.precoder else link.precoder,
        normalisation=link.normalisation,
        modcods=dvb_s2x_modcods(link.roll_off, link.margin_db) if link.rate == "dvb_s2x" else SHANNON,
    )
    return fastest_transmitter(settings)
