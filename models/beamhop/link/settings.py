"""What stays the same in the link from cycle to cycle."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from beamhop.arrays import Ints, Records
from beamhop.link.precoding import Normalisation, Precoder
from beamhop.link.rates import SHANNON

MOST_COLOURS = 4


@dataclass(frozen=True, eq=False)
class LinkSettings:
    """The link's dimensions and methods."""

    users: int
    colours: Ints  # of each beam
    subbands: int
    slots: int
    hertz_seconds: float  # of one sub-band in one slot
    precoder: str | Precoder = "mmse"  # one of `PRECODERS`, or a function
    normalisation: Normalisation = "per_panel"
    modcods: Records = field(default_factory=lambda: SHANNON)
    allocation: Literal["round_robin", "by_need"] = "round_robin"
    max_lit: int | None = None  # of a satellite; it tells an allocation by need how many slots a beam may get

    @cached_property
    def beams(self) -> int:
        """The number of beams."""
        return len(self.colours)

    @cached_property
    def shares_subbands(self) -> bool:
        """Whether users may share a sub-band in time. A precoder needs one user in each beam."""
        return self.allocation == "by_need" and self.precoder == "none"
