"""What an algorithm is given in each cycle."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, NoReturn, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beamhop.arrays import Bools, Floats, Ints
from beamhop.kernels import sinr as slots
from beamhop.kernels.matrices import KNOWN, ChannelMatrices
from beamhop.traffic.queues import Queues

Array = TypeVar("Array", bound=NDArray[Any])


class RunConstants(NamedTuple):
    """What stays the same for one algorithm through a run."""

    beam_centres_km: Floats
    slots: int
    max_lit: int
    rng: np.random.Generator
    queues: Queues
    memory: dict[Any, Any]


class Problem:
    """One cycle, as far as the scheduler knows it. Read-only; the costly members are worked out when asked.

    An algorithm answers with a boolean pattern of shape (beams, slots). Members that begin with an underscore
    are for the built-in algorithms, and may change.
    """

    cycle: int
    """Counted from 0, through the warm-up too."""
    elevation_deg: float
    """Of the satellite, from the site."""
    _constants: RunConstants
    _link: ChannelMatrices
    _beam_of_user: Ints
    _arrivals: Floats
    _waiting: Floats
    _last_delivered: Floats

    def __init__(
        self,
        frame: RunConstants,
        link: ChannelMatrices,
        elevation_deg: float,
        beam_of_user: Ints,
        arrivals: Floats,
        waiting: Floats,
    ) -> None:
        self.__dict__.update(
            cycle=frame.queues.cycle,
            elevation_deg=elevation_deg,
            _constants=frame,
            _link=link,
            _beam_of_user=beam_of_user,
            _arrivals=arrivals,
            _waiting=waiting,
            _last_delivered=frame.queues.delivered_bits,
        )

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(
            f"a Problem is read-only, so {name!r} cannot be set; keep state in problem.memory"
        )

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"a Problem is read-only, so {name!r} cannot be deleted")

    @property
    def beams(self) -> int:
        """All of them, active or not."""
        return len(self._constants.beam_centres_km)

    @property
    def slots(self) -> int:
        """In a cycle."""
        return self._constants.slots

    @property
    def max_lit(self) -> int:
        """The most beams that one slot may light; equal to `beams` when there is no cap."""
        return self._constants.max_lit

    @property
    def rng(self) -> np.random.Generator:
        """This algorithm's own random stream, made from the scenario's seed."""
        return self._constants.rng

    @property
    def memory(self) -> dict[Any, Any]:
        """A dict that lasts for this algorithm's run, in which a function can keep its state."""
        return self._constants.memory

    @cached_property
    def beam_centres_km(self) -> Floats:
        """(beam, 2): east and north of the site."""
        return _locked(self._constants.beam_centres_km.copy())

    @cached_property
    def active(self) -> Bools:
        """(beam,): whether bits wait there."""
        active = np.zeros(self.beams, dtype=bool)
        active[self._link.beams] = True
        return _locked(active)

    @cached_property
    def beam_of_user(self) -> Ints:
        """(user,): the beam that serves it."""
        return _locked(self._beam_of_user.copy())

    @cached_property
    def demand_bits(self) -> Floats:
        """(user,): all that waits."""
        return _locked(self._waiting.copy())

    @cached_property
    def due_bits(self) -> Floats:
        """(user,): what is lost after this cycle."""
        return _locked(self._current_queues().due_bits(self._arrivals))

    @cached_property
    def bits_by_deadline(self) -> Floats:
        """(user, cycles left): column 0 is `due_bits`, and a row sums to `demand_bits`."""
        return _locked(self._current_queues().bits_by_deadline(self._arrivals))

    @cached_property
    def last_delivered_bits(self) -> Floats:
        """(user,): what each got in the cycle before."""
        return _locked(self._last_delivered.copy())

    @cached_property
    def user_of_subband(self) -> Ints:
        """(sub-band, beam): who holds it, or -1 in a beam that is not active."""
        holders = np.full((self._link.holders.shape[1], self.beams), -1)
        holders[:, self._link.beams] = self._link.holders[: len(self._link.beams)].T
        return _locked(holders)

    @cached_property
    def received_powers(self) -> Floats:
        """(sub-band, beam, stream): over noise, at the sub-band's holder, with all active beams lit."""
        powers = np.zeros((self._link.holders.shape[1], self.beams, self.beams))
        slots.received_powers(self._link, powers)
        return _locked(powers)

    def slot_bits(self, lit: ArrayLike) -> Floats:
        """(user,): the bits that one slot can carry, for a boolean mask of beams."""
        return self._bits(as_mask(lit, (self.beams,), "slot_bits takes").reshape(-1, 1))

    def bits(self, pattern: ArrayLike) -> Floats:
        """(user,): the bits that a whole cycle can carry, for a (beams, slots) pattern. Not cut to demand."""
        return self._bits(as_mask(pattern, (self.beams, self.slots), "bits takes"))

    def _bits(self, pattern: Bools) -> Floats:
        out = np.empty((1, len(self._waiting)))
        slots.pattern_bits(self._link, pattern, KNOWN, out)
        bits: Floats = out[slots.BITS]
        return bits

    def _current_queues(self) -> Queues:
        if self._constants.queues.cycle != self.cycle:
            raise RuntimeError(
                f"cycle {self.cycle} is over; ask for a problem's deadlines during its own cycle"
            )
        return self._constants.queues


Algorithm = Callable[[Problem], ArrayLike]


def as_mask(given: ArrayLike, shape: tuple[int, ...], demand: str) -> Bools:
    """`given` as an array that the kernels take. All but booleans, or zeros and ones, is a ValueError."""
    try:
        mask = np.asarray(given)
    except ValueError:
        raise ValueError(f"{demand} booleans of shape {shape}, not rows of unequal length") from None
    if mask.shape != shape:
        found = f"shape {mask.shape}" if mask.ndim else repr(given)[:40]
        raise ValueError(f"{demand} booleans of shape {shape}, not {found}")
    if mask.dtype != bool and not (mask.dtype.kind in "iuf" and ((mask == 0) | (mask == 1)).all()):
        raise ValueError(f"{demand} booleans, or zeros and ones, not other values of type {mask.dtype}")
    return mask.astype(bool, order="C")


def _locked(array: Array) -> Array:
    """The array must be the problem's own: `ufunc.at`, for one, writes through the lock."""
    array.flags.writeable = False
    return array
