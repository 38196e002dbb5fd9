"""The compiled twin of `PowerModel`, for beams that are only switched."""

from functools import cached_property

import numpy as np

from beamhop.arrays import Bools, Ints
from beamhop.kernels.jit import kernel
from beamhop.power import BeamPowers, Consumption, PowerModel
from beamhop.shares import Illumination


class CompiledPower(PowerModel):
    """It counts the illuminated beams, where the plain model prices each."""

    def consumption(self, pattern: Illumination, satellite_of_beam: Ints, payloads: int) -> Consumption:
        """Return what `PowerModel.consumption` does. Two counts settle one satellite's, so it is kept."""
        if payloads != 1 or pattern.dtype != bool:
            return super().consumption(pattern, satellite_of_beam, payloads)
        counts = _count(pattern, satellite_of_beam, 0, self._in_slot)
        if counts not in self._by_counts:
            self._by_counts[counts] = super().consumption(pattern, satellite_of_beam, payloads)
        return self._by_counts[counts]

    @cached_property
    def _by_counts(self) -> dict[tuple[int, int], Consumption]:
        return {}

    @cached_property
    def _in_slot(self) -> Ints:
        return np.empty(self.slots, np.int64)

    def _of_beams(self, pattern: Illumination, satellite_of_beam: Ints, payloads: int) -> BeamPowers:
        if pattern.dtype != bool:
            return super()._of_beams(pattern, satellite_of_beam, payloads)
        mean_w = []
        peak_w = []
        lit_slots = 0
        for satellite in range(payloads):
            own, most = _count(pattern, satellite_of_beam, satellite, self._in_slot)
            mean_w.append(self.beam_w * own / self.slots)
            peak_w.append(self.beam_w * most)
            lit_slots += own
        return mean_w, peak_w, self.radiated_w(lit_slots), lit_slots


@kernel
def _count(pattern: Bools, satellite_of_beam: Ints, satellite: int, in_slot: Ints) -> tuple[int, int]:
    """Return a satellite's illuminated beam-slots, and the most beams in one slot."""
    for slot in range(len(in_slot)):
        in_slot[slot] = 0
    for beam in range(len(pattern)):
        if satellite_of_beam[beam] == satellite:
            for slot in range(len(in_slot)):
                in_slot[slot] += pattern[beam, slot]
    total = most = 0
    for beams in in_slot:
        total += beams
        most = max(most, beams)
    return total, most
