"""From a scenario's keys to the objects of the model that one run uses."""

import dataclasses
import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from beamhop.antenna.antenna import Antenna, scan_loss_db, terminal_field
from beamhop.antenna.patterns import Bessel
from beamhop.arrays import Floats, Ints
from beamhop.channel.atmosphere import LossTable, slant_paths
from beamhop.channel.fading import Fading, cycle_correlation
from beamhop.channel.shadowing import Shadowing
from beamhop.geometry.cells import nearest_beam
from beamhop.geometry.earth import paired_sight_lines, to_space_km
from beamhop.kernels.antenna import fastest_antenna
from beamhop.kernels.fading import CompiledFading
from beamhop.kernels.paths import compiled_slant_paths, compiled_terminal_field
from beamhop.kernels.power import CompiledPower
from beamhop.kernels.queues import CompiledQueues
from beamhop.kernels.sparse.couplings import aperture_of
from beamhop.kernels.sparse.link import SparseAntenna
from beamhop.kernels.transmitter import fastest_transmitter
from beamhop.link.cycle import LinkSettings
from beamhop.link.rates import SHANNON, dvb_s2x_modcods
from beamhop.link.transmitter import Transmitter
from beamhop.power import PowerModel
from beamhop.traffic.queues import Queues, TrafficClass
from sim.assembly import payload
from sim.assembly.algorithms import checked_precoder
from sim.assembly.setup import Setup
from sim.scenario import derived
from sim.scenario.classes import traffic_classes

_SITE_KM = np.zeros((1, 2))
_LARGEST_TABULATED = (
    3000  # wavelengths round a dish; a larger one's table of sidelobes costs more than it saves
)


def antenna(setup: Setup, places_km: Floats) -> Antenna:
    """Return the satellite's antenna, over users at these places."""
    pattern = payload.pattern(setup.scenario)
    is_sparse = payload.is_sparse(setup.scenario) and aperture_of(pattern) is not None
    steered = (SparseAntenna if is_sparse else fastest_antenna)(pattern, setup.cells.centres_km, places_km)
    if derived.keeps_cells(setup.scenario):
        steered.kept_beams = nearest_beam(setup.cells.centres_km, places_km)
    return steered


def fading(setup: Setup, rng: np.random.Generator) -> Fading | None:
    """Return the fading from one satellite, if there is any."""
    link = setup.scenario.link
    if link.fading == "none":
        return None
    return CompiledFading(
        shape=(setup.user_count, link.subbands),
        environment=link.environment,
        frequency_ghz=link.frequency_ghz,
        correlation=cycle_correlation(setup.scenario.time.cycle_ms, link.coherence_ms),
        rng=rng,
        interpolated=link.k_factor == "interpolated",
    )


def terminal(setup: Setup) -> Callable[[Floats, Floats, Ints], Floats] | None:
    """Return `terminal_field` for the terminal's pattern, unless that is isotropic."""
    dish_m = setup.scenario.link.terminal_dish_m
    if not dish_m:
        return None
    dish = Bessel(dish_m, payload.wavelength_m(setup.scenario))
    return functools.partial(
        compiled_terminal_field if dish.size < _LARGEST_TABULATED else terminal_field, dish
    )


def terminal_offsets_db(setup: Setup) -> Floats | None:
    """Return by how much each user's own G/T exceeds the scenario's, if any user has one."""
    own_db_k = setup.users.g_over_t_db_k
    if own_db_k is None:
        return None
    return np.nan_to_num(own_db_k - payload.budget(setup.scenario).g_over_t_db_k)


def shadowing(setup: Setup) -> Shadowing | None:
    """Return the shadowing, if there is any."""
    link = setup.scenario.link
    if link.shadowing == "none":
        return None
    return Shadowing(link.environment, link.frequency_ghz, always_los=link.shadowing == "los")


def power(setup: Setup) -> PowerModel:
    """Return the model of the payload's power."""
    return CompiledPower(**dataclasses.asdict(payload.power_model(setup.scenario)))


def queues(setup: Setup) -> Queues:
    """Return empty queues."""
    classes = [
        TrafficClass(
            name=own.name,
            deadline_cycles=own.deadline_cycles,
            buffer_bits=own.buffer_bits,
            packet_bits=own.packet_bits if own.model == "poisson" else 0,
        )
        for own in traffic_classes(setup.scenario)
    ]
    return CompiledQueues(setup.user_count, classes)


def transmitter(setup: Setup) -> Transmitter:
    """Return a new transmitter, whose turns for the sub-bands start afresh."""
    scenario = setup.scenario
    link = scenario.link
    settings = LinkSettings(
        users=setup.user_count,
        colours=setup.cells.colours,
        subbands=link.subbands,
        slots=scenario.time.slots,
        hertz_seconds=payload.hertz_seconds(scenario),
        precoder=checked_precoder(setup.precoder) if setup.precoder else link.precoder,
        normalisation=link.normalisation,
        modcods=dvb_s2x_modcods(link.roll_off, link.margin_db) if link.rate == "dvb_s2x" else SHANNON,
        allocation="by_need" if link.allocation == "by_need" else "round_robin",
        max_lit=payload.max_lit(scenario) or payload.max_beams(scenario),
    )
    return fastest_transmitter(settings)


class Paths(NamedTuple):
    """Each is (position of the satellite, point on the ground)."""

    range_km: Floats
    elevation_deg: Floats
    atmosphere_db: Floats
    snr_db: Floats  # on boresight, before shadowing and fading; −∞ below the horizon


class PathModel:
    """Free space, the atmosphere and scan loss on the way to some places, under one scenario's budget."""

    def __init__(self, setup: Setup, places_km: Floats = _SITE_KM, *, compiled: bool = False) -> None:
        self._slant_paths = compiled_slant_paths if compiled else slant_paths
        self.points_km = to_space_km(places_km)
        self._atmosphere = setup.atmosphere
        self._budget = payload.budget(setup.scenario)
        self._scan_loss_exponent = setup.scenario.antenna.scan_loss_exponent
        self._cells = np.zeros(len(places_km), np.int64)  # whose climate each place has
        if setup.atmosphere.by_cell:
            self._cells = nearest_beam(setup.cells.centres_km, places_km)

    def paths(self, positions_km: Floats, losses: LossTable | None = None) -> Paths:
        """Return the paths from each of a satellite's positions to each place; by default, typical ones."""
        losses = losses or self._atmosphere.typical
        return self._with_snr(*self._slant_paths(positions_km, self.points_km, losses, self._cells))

    def paired(self, positions_km: Floats, places: Ints, losses: LossTable) -> Paths:
        """Return the paths to some of the places, each from (..., place, 3) positions of its own."""
        range_km, elevation_deg = paired_sight_lines(positions_km, self.points_km[places])
        return self._with_snr(range_km, elevation_deg, losses.loss_db(elevation_deg, self._cells[places]))

    def _with_snr(self, range_km: Floats, elevation_deg: Floats, atmosphere_db: Floats) -> Paths:
        snr_db = self._budget.snr_db(range_km, atmosphere_db)
        if self._scan_loss_exponent:
            snr_db -= scan_loss_db(self._scan_loss_exponent, range_km, elevation_deg)
        snr_db[elevation_deg < -1e-6] = -np.inf
        return Paths(range_km, elevation_deg, atmosphere_db, snr_db)
