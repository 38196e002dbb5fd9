"""Each MODCOD's efficiency follows from its frame, as ETSI EN 302 307-1 and -2 lay it out."""

from fractions import Fraction

import numpy as np
import pytest

from beamhop.link.rates import MODCODS

FRAME_BITS = 64_800
BASEBAND_HEADER_BITS = 80
PHYSICAL_HEADER_SYMBOLS = 90
# By bits a symbol. A code has the standard's LDPC identifier, so 20/30 is another code than 2/3.
CODES = {
    2: "1/4 13/45 1/3 2/5 9/20 1/2 11/20 3/5 2/3 3/4 4/5",
    3: "100/180 104/180 3/5",
    4: "90/180 96/180 100/180 18/30 28/45 23/36 20/30 2/3 25/36 13/18 3/4 140/180 4/5 5/6",
    5: "2/3 128/180 132/180 3/4 140/180 4/5",
    6: "128/180 132/180 7/9 4/5 5/6",
    8: "116/180 20/30 124/180 128/180 22/30 135/180",
}


def efficiency(bits_per_symbol, code):
    corrected_errors = 10 if code in ("2/3", "5/6") else 12
    bch_parity_bits = 16 * corrected_errors
    data_bits = FRAME_BITS * Fraction(code) - bch_parity_bits - BASEBAND_HEADER_BITS
    return float(data_bits / (FRAME_BITS // bits_per_symbol + PHYSICAL_HEADER_SYMBOLS))


def test_every_efficiency_is_its_frames_data_bits_over_its_symbols():
    expected = sorted(efficiency(bits, code) for bits, codes in CODES.items() for code in codes.split())
    assert [bits for _, bits in MODCODS] == pytest.approx(expected, abs=5e-7)


def test_each_modcod_needs_more_and_carries_more_than_the_last():
    assert (np.diff(MODCODS, axis=0) > 0).all()
