"""Slots with many illuminated beams, for which LAPACK's Cholesky factors beat the kernels' growing.

The formulas are those of precoding.py, for one sub-band and one group of beams at a time. A *group* is the
beams of one satellite and colour, which share a precoder.
"""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack
from threadpoolctl import ThreadpoolController

from beamhop.arrays import Complexes, Floats, Ints
from beamhop.kernels.dense.precoding import LEAST_NORM, ROUNDING
from beamhop.kernels.jit import kernel
from beamhop.link.allocation import Allocation
from beamhop.link.cycle import MOST_COLOURS, LinkSettings
from beamhop.link.matrices import Channel

_POOLS = ThreadpoolController()


@contextlib.contextmanager
def _on_one_thread() -> Iterator[None]:
    """BLAS's threads spin on a busy machine, and their number would change a seed's last digits."""
    with _POOLS.limit(limits=1, user_api="blas"):
        yield


class _Group(NamedTuple):
    """One group in one slot."""

    number: int
    panels: Ints  # its lit rows
    listeners: Ints  # the lit rows of its colour, its own first
    streams: Ints  # the rows for which its precoder is designed
    places: Ints | slice  # of the panels, among those


class _Precoder(NamedTuple):
    paths: Complexes  # H
    inverse: Complexes  # P
    factors: Floats  # that scale the rows of W


class FactoredSlots:
    """One cycle's slots. Each is given as (sub-band, row) shares, in which a dark row has only zeros."""

    def __init__(self, settings: LinkSettings, allocation: Allocation, known: Channel) -> None:
        self._settings = settings
        self._allocation = allocation
        self._known = known
        self._colours = settings.colours[allocation.beams]
        self._group_of_row = known.satellite_of_beam[allocation.beams] * MOST_COLOURS + self._colours
        self._of_cycle: dict[tuple[int, int], _Precoder] = {}

    @_on_one_thread()
    def powers(self, shares: Floats, channels: list[Channel]) -> tuple[Floats, Floats]:
        """Return the signal and the interference, each as (channel, sub-band, row)."""
        signal, total = np.zeros((2, len(channels), *shares.shape))
        for group in self._groups(np.flatnonzero(shares.any(axis=0))):
            for subband, roots in enumerate(np.sqrt(shares)):
                precoder = self._precoder(group, subband, roots)
                for place, channel in enumerate(channels):
                    u, v = self._sent(group, precoder, channel, subband, roots)
                    fields = np.vecdot(precoder.paths[group.places], v[: len(group.panels)])
                    signal[place, subband, group.panels] = abs(fields) ** 2
                    heard = np.vecdot(u, v[:, group.places]) - np.vecdot(v, v)
                    total[place, subband, group.listeners] += heard.real
        return signal, np.maximum(total - signal, 0)

    @_on_one_thread()
    def received_powers(self) -> Floats:
        """Return what `Link.received_powers` does."""
        rows, subbands = self._allocation.holders.shape
        powers = np.zeros((subbands, rows, rows))
        roots = np.ones(rows)
        for group in self._groups(np.arange(rows)):
            for subband in range(subbands):
                precoder = self._precoder(group, subband, roots)
                _, v = self._sent(group, precoder, self._known, subband, roots)
                fields = _product(v, precoder.paths.conj().T)
                powers[subband, group.listeners[:, None], group.streams] = abs(fields) ** 2
        return powers

    def _groups(self, lit: Ints) -> Iterator[_Group]:
        numbers = self._group_of_row[lit]
        for number in sorted(set(numbers.tolist())):
            panels = lit[numbers == number]
            others = lit[(numbers != number) & (self._colours[lit] == number % MOST_COLOURS)]
            listeners = np.concatenate([panels, others])
            if self._settings.precoder == "mmse":
                yield _Group(number, panels, listeners, streams=panels, places=slice(None))
            else:
                streams = np.flatnonzero(self._group_of_row == number)
                yield _Group(number, panels, listeners, streams, np.searchsorted(streams, panels))

    def _precoder(self, group: _Group, subband: int, roots: Floats) -> _Precoder:
        if self._settings.precoder == "mmse":
            return self._design(group.streams, subband, roots)
        if (group.number, subband) not in self._of_cycle:
            self._of_cycle[group.number, subband] = self._design(group.streams, subband, np.ones(len(roots)))
        return self._of_cycle[group.number, subband]

    def _design(self, rows: Ints, subband: int, roots: Floats) -> _Precoder:
        paths = self._paths(self._known, subband, roots, rows, rows, 1.0)
        inverse = _inverse(paths)
        squares = np.vecdot(inverse, inverse).real
        norms = np.maximum(inverse.diagonal().real - squares, squares * ROUNDING + LEAST_NORM)
        if self._settings.normalisation == "common":
            norms[:] = norms.max()
        return _Precoder(paths, inverse, 1 / np.sqrt(norms))

    def _sent(
        self, group: _Group, precoder: _Precoder, channel: Channel, subband: int, roots: Floats
    ) -> tuple[Complexes, Complexes]:
        """Return u and v, with a row for each listener."""
        factors = precoder.factors[group.places]
        u = self._paths(channel, subband, roots, group.listeners, group.panels, factors)
        return u, _product(u, precoder.inverse[group.places])

    def _paths(
        self, channel: Channel, subband: int, roots: Floats, rows: Ints, panels: Ints, factors: Floats | float
    ) -> Complexes:
        """Return H from some panels of one satellite, as `at_shares` leaves it, times their factors."""
        users = self._allocation.holders[rows, subband]
        beams = self._allocation.beams[panels]
        amplitudes = channel.amplitudes[channel.satellite_of_beam[beams[0]], users, subband]
        paths = np.empty((len(rows), len(panels)), np.complex128)
        _fill_paths(
            channel.gains, users, beams, amplitudes * (roots[rows] > 0), roots[panels] * factors, paths
        )
        return paths


@kernel
def _fill_paths(
    gains: Complexes, users: Ints, beams: Ints, of_rows: Floats, of_columns: Floats, paths: Complexes
) -> None:
    for row, user in enumerate(users):
        for column, beam in enumerate(beams):
            gain = gains[user, beam]
            scale = of_rows[row] * of_columns[column]
            paths[row, column] = complex(gain.real * scale, gain.imag * scale)


# BLAS keeps matrices by columns. So it is given transposes, and returns them, which costs no copy.
def _product(a: Complexes, b: Complexes) -> Complexes:
    product: Complexes = blas.zgemm(1, b.T, a.T).T
    return product


def _inverse(paths: Complexes, loading: float = 1.0) -> Complexes:
    """Return P = (HᴴH + I)⁻¹."""
    gram = blas.zherk(1, paths.T, lower=True)
    gram.T.reshape(-1)[:: len(gram) + 1] += loading
    factor, failed = lapack.zpotrf(gram, lower=True, clean=False, overwrite_a=True)
    if failed and loading < 1e300:  # rounding has swallowed I, which takes an SNR of some 150 dB
        return _inverse(paths, 1000 * loading)
    inverse: Complexes = lapack.zpotri(factor, lower=True, overwrite_c=True)[0].T
    _mirror(inverse)
    return inverse


@kernel
def _mirror(hermitian: Complexes) -> None:
    """Fill in what is under the diagonal."""
    for row in range(len(hermitian)):
        for column in range(row):
            hermitian[row, column] = hermitian[column, row].conjugate()
