"""The compiled twin of `Generator.standard_normal`.

It is the ziggurat of Marsaglia and Tsang (2000), with NumPy's layers and its use of each word's bits, so it
gives the same numbers. It gains by taking the words in blocks, and by not branching on the sign.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.np.random import _constants

from beamhop.arrays import Floats, Ints
from beamhop.kernels.jit import inline, kernel

_MOST_WORDS = 8192  # that are drawn at once
_LEAST_WORDS = 1  # so that a number which takes very many gets them in the end
_SPARE_WORDS = 16
_MANTISSA = 2**52 - 1
_TAIL = float(_constants.ziggurat_nor_r)  # where the lowest layer ends
_OVER_TAIL = float(_constants.ziggurat_nor_inv_r)


class _Layers(NamedTuple):
    widths: Floats  # over 2⁵²; the second half is the first with its sign turned
    cores: Ints  # a mantissa below this lies under the curve at any height
    heights: Floats


_LAYERS = _Layers(
    widths=np.append(_constants.wi_double, -_constants.wi_double),
    cores=_constants.ki_double.astype(np.int64),
    heights=_constants.fi_double.copy(),
)


class Normals:
    """The standard normal numbers of a PCG64 generator. It reads ahead, so it must be the only user."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._bits = rng.bit_generator
        self._words = np.empty(0, np.int64)

    def __call__(self, shape: tuple[int, ...]) -> Floats:
        """Return the next numbers."""
        numbers = np.empty(math.prod(shape))
        empty = numbers
        while len(empty):
            wanted = max(min(len(empty) + _SPARE_WORDS, _MOST_WORDS) - len(self._words), _LEAST_WORDS)
            fresh = self._bits.random_raw(wanted).view(np.int64)
            words = np.concatenate([self._words, fresh])
            filled, used = _fill(*_LAYERS, words, empty)
            empty = empty[filled:]
            self._words = words[used:]
        return numbers.reshape(shape)


@kernel
def _fill(widths: Floats, cores: Ints, heights: Floats, words: Ints, numbers: Floats) -> tuple[int, int]:
    """Fill `numbers` as far as the words go. Return how many are filled, and how many words that used."""
    filled = used = 0
    while filled < len(numbers) and used + 1 < len(words):
        word = words[np.uint64(used)]  # unsigned, it needs no sign test
        layer = word & 0xFF
        mantissa = (word >> 9) & _MANTISSA
        x = mantissa * widths[word & 0x1FF]
        if mantissa < cores[layer]:
            used += 1
        elif layer:
            height = heights[layer] + (heights[layer - 1] - heights[layer]) * _uniform(words[used + 1])
            used += 2
            if height >= math.exp(-0.5 * x * x):
                continue
        else:
            beyond, end = _beyond_tail(words, used + 1)
            if end < 0:
                break
            x = -(_TAIL + beyond) if (mantissa >> 8) & 1 else _TAIL + beyond
            used = end
        numbers[np.uint64(filled)] = x
        filled += 1
    return filled, used


@inline
def _beyond_tail(words: Ints, first: int) -> tuple[float, int]:
    """Return how far a number lies beyond `_TAIL`, and the next word's place, which is −1 if they ran out."""
    for at in range(first, len(words) - 1, 2):
        beyond = -_OVER_TAIL * math.log1p(-_uniform(words[at]))
        if -2 * math.log1p(-_uniform(words[at + 1])) > beyond * beyond:
            return beyond, at + 2
    return 0.0, -1


@inline
def _uniform(word: int) -> float:
    return ((word >> 11) & (2**53 - 1)) / 2**53
