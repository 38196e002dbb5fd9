"""What an algorithm is given in each cycle."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, NoReturn, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beamhop.arrays import Bools, Complexes, Floats, Ints, sums_by
from beamhop.errors import check_memory
from beamhop.link.cycle import Link
from beamhop.link.matrices import Channel
from beamhop.power import PowerModel
from beamhop.shares import Illumination, as_illumination, beam_shares
from beamhop.traffic.queues import Queues

Array = TypeVar("Array", bound=NDArray[Any])


class RunConstants(NamedTuple):
    """What stays the same for one algorithm from cycle to cycle. Only a new sky or plan changes any of it."""

    beam_centres_km: Floats
    slots: int
    max_beams: int
    max_share_sum: float
    power: PowerModel
    rng: np.random.Generator
    queues: Queues
    memory: dict[Any, Any]
    satellite_numbers: Sequence[int] = (0,)
    plan_cycles: int = 1


class Traffic:
    """The bits that wait in one cycle, as an algorithm and an allocation both see them."""

    cycle: int
    """The number of the cycle, counted from 0 and through the warm-up too."""
    _constants: RunConstants
    _beam_of_user: Ints
    _waiting: Floats
    _last_delivered: Floats

    def __init__(self, constants: RunConstants, beam_of_user: Ints, waiting: Floats) -> None:
        own = self.__dict__  # past `__setattr__`
        own["cycle"] = constants.queues.cycle
        own["_constants"] = constants
        own["_beam_of_user"] = beam_of_user
        own["_waiting"] = waiting
        own["_last_delivered"] = constants.queues.delivered_bits

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(
            f"a Problem is read-only, so {name!r} cannot be set; keep state in problem.memory"
        )

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"a Problem is read-only, so {name!r} cannot be deleted")

    @property
    def beams(self) -> int:
        """The number of beams, active or not."""
        return len(self._constants.beam_centres_km)

    @property
    def rng(self) -> np.random.Generator:
        """This algorithm's own random stream, made from the scenario's seed."""
        return self._constants.rng

    @property
    def memory(self) -> dict[Any, Any]:
        """A dict that lasts for this algorithm's run, in which a function can keep its state."""
        return self._constants.memory

    @property
    def classes(self) -> tuple[str, ...]:
        """The names of the classes of traffic, by deadline and then by name: their order at a tie."""
        return tuple(own.name for own in self._constants.queues.classes)

    @property
    def deadline_cycles(self) -> tuple[int, ...]:
        """The number of cycles in which a bit of each class may be sent."""
        return tuple(own.deadline_cycles for own in self._constants.queues.classes)

    @cached_property
    def beam_of_user(self) -> Ints:
        """The beam that serves each user."""
        return _locked(self._beam_of_user.copy())

    @cached_property
    def demand_bits(self) -> Floats:
        """All the bits that wait for each user."""
        return _locked(self._waiting.copy())

    @cached_property
    def due_bits(self) -> Floats:
        """The bits that each user loses if they are not sent in this cycle."""
        return _locked(self._current_queues().due_bits())

    @cached_property
    def bits_by_class(self) -> Floats:
        """The waiting bits as (class, user, cycles left), as far as the longest deadline."""
        return _locked(self._current_queues().bits_by_class())

    @cached_property
    def last_delivered_bits(self) -> Floats:
        """The bits that each user got in the cycle before."""
        return _locked(self._last_delivered.copy())

    def _current_queues(self) -> Queues:
        if self._constants.queues.cycle != self.cycle:
            raise RuntimeError(
                f"cycle {self.cycle} is over; ask for a problem's deadlines during its own cycle"
            )
        return self._constants.queues


class AllocationProblem(Traffic):
    """What an allocation of one's own is given, to choose the holder of each (sub-band, beam). Read-only."""

    _known: Channel

    def __init__(self, constants: RunConstants, known: Channel, beam_of_user: Ints, waiting: Floats) -> None:
        super().__init__(constants, beam_of_user, waiting)
        self.__dict__["_known"] = known

    @cached_property
    def snr(self) -> Floats:
        """The known SNR of each (user, sub-band) from the user's own beam at full power, as a ratio."""
        return _locked(self._known.own_snr(self._beam_of_user).copy())


class Problem(Traffic):
    """One cycle, as far as the scheduler knows it. Read-only; the costly members are worked out when asked.

    An algorithm answers with a pattern of shape (beams, slots): booleans, or each beam's share of its full
    power. Shares may also be (beams, slots, sub-bands). Members that begin with an underscore are for the
    built-in algorithms, and may change.
    """

    elevation_deg: float
    """The satellite's elevation at the site or, if each cell has its own satellite, the cells' mean."""
    _link: Link

    def __init__(
        self, constants: RunConstants, link: Link, elevation_deg: float, beam_of_user: Ints, waiting: Floats
    ) -> None:
        super().__init__(constants, beam_of_user, waiting)
        self.__dict__["elevation_deg"] = elevation_deg
        self.__dict__["_link"] = link

    def __repr__(self) -> str:
        return (
            f"<Problem of cycle {self.cycle} at {self.elevation_deg:.1f}°: {len(self._waiting)} users, "
            f"{len(self._link.beams)} of {self.beams} beams active, {self.slots} slots>"
        )

    @property
    def slots(self) -> int:
        """The number of slots in a cycle."""
        return self._constants.slots

    @property
    def plan_cycles(self) -> int:
        """The cycles for which the answer will hold, this one included, unless a cell changes satellite."""
        return self._constants.plan_cycles

    @property
    def max_lit(self) -> int:
        """The most beams that a satellite may illuminate at full power in a slot; with no limit, `beams`."""
        return most_at_full_power(self._constants.max_beams, self._constants.max_share_sum)

    @property
    def max_beams(self) -> int:
        """The most beams that a satellite may illuminate in a slot, whatever their shares."""
        return self._constants.max_beams

    @property
    def max_share_sum(self) -> float:
        """The most that a satellite's shares may add up to in a slot; with no limit, infinity."""
        return self._constants.max_share_sum

    @cached_property
    def beam_centres_km(self) -> Floats:
        """Each cell's centre as (beam, 2), east and north of the site."""
        return _locked(self._constants.beam_centres_km.copy())

    @cached_property
    def colour_of_beam(self) -> Ints:
        """Each beam's colour, from 0. Beams of different colours do not interfere."""
        return _locked(self._link.settings.colours.copy())

    @cached_property
    def satellite_of_beam(self) -> Ints:
        """Each beam's satellite, counted from 0 within this cycle, or -1 for a cell that has none."""
        return _locked(self._link.true.satellite_of_beam.copy())

    @cached_property
    def satellite_numbers(self) -> Ints:
        """The number that each of this cycle's satellites keeps through the run."""
        return _locked(np.array(self._constants.satellite_numbers, np.int64))

    @cached_property
    def active(self) -> Bools:
        """Whether each beam has a satellite, and bits that wait."""
        active = np.zeros(self.beams, dtype=bool)
        active[self._link.beams] = True
        return _locked(active)

    @cached_property
    def bits_by_deadline(self) -> Floats:
        """The waiting bits as (user, cycles left). Column 0 is `due_bits`; a row sums to `demand_bits`."""
        bits = self._current_queues().bits_by_class()
        summed: Floats = bits[0] if len(bits) == 1 else bits.sum(axis=0)
        return _locked(summed)

    @cached_property
    def user_of_subband(self) -> Ints:
        """The user who holds most of each (sub-band, beam), or -1 in a beam that is not active."""
        allocation = self._link.allocation
        held = allocation.holders
        if self._link.settings.shares_subbands:
            held = np.take_along_axis(held, allocation.largest_holdings(self._link.settings.subbands), axis=1)
        holders = np.full((self._link.settings.subbands, self.beams), -1)
        holders[:, self._link.beams] = held.T
        return _locked(holders)

    @cached_property
    def subbands_of_user(self) -> Floats:
        """How many sub-bands each user holds, perhaps in part. A user with none can be sent nothing."""
        allocation = self._link.allocation
        return _locked(sums_by(allocation.holders.ravel(), allocation.fractions.ravel(), len(self._waiting)))

    @cached_property
    def channel(self) -> Complexes:
        """The known H at full power and over noise, eq. (15), as (sub-band, beam, beam).

        Row b is the user who holds the sub-band in beam b. A beam that is not active has zeros.
        """
        self._check_square("channel")
        return _locked(self._link.over_all_beams(self._link.known_matrices))

    @cached_property
    def received_powers(self) -> Floats:
        """|HW|² as (sub-band, beam, stream), at the sub-band's holder, with all active beams illuminated."""
        self._check_square("received_powers")
        return _locked(self._link.over_all_beams(self._link.received_powers()))

    def slot_bits(self, lit: ArrayLike) -> Floats:
        """Return the bits that one slot can carry to each user, for the booleans or shares of its beams."""
        slot = as_illumination(lit, (self.beams,), self._link.settings.subbands, "slot_bits takes")
        return self._link.expected_bits(slot.reshape(self.beams, 1, *slot.shape[1:]))

    def bits(self, pattern: ArrayLike) -> Floats:
        """Return the bits that a pattern can carry to each user, whatever its demand."""
        return self._link.expected_bits(self._checked(pattern, "bits takes"))

    def power_w(self, pattern: ArrayLike) -> float:
        """Return the mean power that the payload would draw under a pattern."""
        power = self._constants.power
        shares = beam_shares(self._checked(pattern, "power_w takes"))
        served = self._link.true.satellite_of_beam >= 0
        return power.mean_w(float(power.shares_w(shares[served]).sum()), self._link.satellites)

    def _check_square(self, member: str) -> None:
        size_bytes = 48 * self._link.settings.subbands * self.beams**2  # with what it is made from
        check_memory(
            size_bytes, f"problem.{member} for {self.beams:,} beams", "use problem.slot_bits instead"
        )

    def _checked(self, pattern: ArrayLike, demand: str) -> Illumination:
        return as_illumination(pattern, (self.beams, self.slots), self._link.settings.subbands, demand)


Algorithm = Callable[[Problem], ArrayLike]


def most_at_full_power(max_beams: int, max_share_sum: float) -> int:
    """Return the most beams that both limits let a slot illuminate at full power."""
    return max_beams if max_share_sum >= max_beams else int(max_share_sum + 1e-9)


def _locked(array: Array) -> Array:
    """The array must be the problem's own: `ufunc.at`, for one, writes through the lock."""
    array.flags.writeable = False
    return array
