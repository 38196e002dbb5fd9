"""What stays the same in the link from cycle to cycle."""

from typing import Literal, NamedTuple

from beamhop.arrays import Ints, Records
from beamhop.link.precoding import Normalisation, Precoder
from beamhop.link.rates import SHANNON


class LinkSettings(NamedTuple):
    """The link's dimensions and methods."""

    users: int
    colours: Ints  # of each beam
    subbands: int
    slots: int
    hertz_seconds: float  # of one sub-band in one slot
    precoder: str | Precoder = "mmse"  # one of `PRECODERS`, or a function
    normalisation: Normalisation = "per_panel"
    modcods: Records = SHANNON
    allocation: Literal["round_robin", "by_need"] = "round_robin"
    max_lit: int | None = None  # which tells an allocation by need how many slots a beam can count on

    @property
    def beams(self) -> int:
        """The number of beams."""
        return len(self.colours)

    @property
    def shares_subbands(self) -> bool:
        """Whether users may share a sub-band in time. A precoder needs one user in each beam."""
        return self.allocation == "by_need" and self.precoder == "none"
