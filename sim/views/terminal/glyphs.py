"""Small pictures made of characters. Each is a list of `height` lines of `width`, and needs no colour."""

import math

import numpy as np
from numpy.typing import NDArray

from beamhop.arrays import Bools, Floats, Ints, ratio

SHADES = "·░▒▓█"
_SHADE_FROM = (1e-9, 0.15, 0.35, 0.7)  # of the time illuminated
SHARE_KEY = "▂2 ▄6 ▆25 █100 %"
_BARS = np.array(list(" ▁▂▃▄▅▆▇█"))
_BRAILLE_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
_QUADRANTS = np.array(list(" ▘▝▀▖▌▞▛▗▚▐▜▄▙▟█"))


def bars(values: Floats, top: float, height: int) -> list[str]:
    """Return a bar chart with a column for each value, from 0 to `top`.

    NaN is blank; any other value shows at least a baseline.
    """
    eighths = np.where(np.isnan(values), 0, np.maximum(np.round(values / top * height * 8), 1)).astype(int)
    return ["".join(_BARS[np.clip(eighths - 8 * level, 0, 8)]) for level in range(height - 1, -1, -1)]


def path(elevation_deg: Floats, now: int, width: int, height: int) -> list[str]:
    """Return a plot of elevation against time, solid up to the satellite at sample `now`, then dotted."""
    sample = np.flatnonzero(~np.isnan(elevation_deg))
    x = sample * 2 * width // len(elevation_deg)
    y = dot_row(elevation_deg[sample], height)
    shown = (sample <= now) | ((np.diff(x, prepend=-1) > 0) & (x % 2 == 0))
    codes = np.zeros((height, width), dtype=int)
    np.bitwise_or.at(codes, (y[shown] // 4, x[shown] // 2), _BRAILLE_BITS[y[shown] % 4, x[shown] % 2])
    canvas = [[chr(0x2800 + code) if code else " " for code in line] for line in codes.tolist()]
    for row, column in zip(y[sample == now] // 4, x[sample == now] // 2, strict=True):
        canvas[row][column] = "◆"
    return ["".join(line) for line in canvas]


def dot_row(elevation_deg: Floats, height: int) -> Ints:
    """Return each elevation's row of Braille dots, from the top. A line of text has four rows."""
    return np.round((1 - np.maximum(elevation_deg, 0) / 90) * (4 * height - 1)).astype(np.int64)


def shades(shares: Floats) -> NDArray[np.str_]:
    """Return a character for each share from 0 to 1. Only 0 has the faintest."""
    letters: NDArray[np.str_] = np.array(list(SHADES))[np.searchsorted(_SHADE_FROM, shares, "right")]
    return letters


def pattern(lit: Bools, width: int, height: int) -> list[str]:
    """Return an illumination pattern, with beams across and slots down.

    One that is too large is drawn in quarter cells, each filled if any part of it is illuminated.
    With still more beams nearly all would be filled, so each character is shaded by its share instead.
    """
    beams, slots = lit.shape
    if beams <= width and slots <= height:
        if 3 * beams <= width and 2 * slots <= height:
            cells = [("▄▄ ", "   "), ("██ ", "·  ")]
        elif 2 * beams <= width:
            cells = [("■ ", "· ")]
        else:
            cells = [("■", "·")]
        lines = ["".join(on if cell else off for cell in slot) for slot in lit.T for on, off in cells]
    elif beams > 4 * width:
        shares = _means(_means(lit.astype(float), width).T, height)
        lines = ["".join(line) for line in shades(shares).repeat(height // len(shares), axis=0)]
    else:
        dots = lit.T
        for axis, room in enumerate((2 * height, 2 * width)):
            size = dots.shape[axis]
            starts = np.arange(0, size, math.ceil(size / room))
            dots = np.logical_or.reduceat(dots, starts, axis)
        dots = dots.repeat(2 if len(dots) <= height else 1, axis=0)
        dots = np.pad(dots, [(0, size % 2) for size in dots.shape]).astype(int)
        codes = dots[::2, ::2] + 2 * dots[::2, 1::2] + 4 * dots[1::2, ::2] + 8 * dots[1::2, 1::2]
        lines = ["".join(line) for line in _QUADRANTS[codes]]
    return [line.ljust(width) for line in lines + [""] * (height - len(lines))]


def share_pattern(shares: Floats, width: int, height: int) -> list[str]:
    """Return shares of power as bars, with beams across and slots down. Each step of height is 3 dB.

    Beams and slots that must share a character show the mean of those that are illuminated.
    """
    sums, counts = (_means(_means(values, width).T, height) for values in (shares, np.sign(shares)))
    eighths = np.round(np.log2(np.where(sums > 0, ratio(sums, counts), 1))).astype(int) + 8
    cells = np.where(sums > 0, _BARS[np.clip(eighths, 1, 8)], "·")
    slots, beams = cells.shape
    step = min(width // beams, 3)
    lines = []
    for slot in cells.tolist():
        line = "".join((cell if cell == "·" else cell * max(step - 1, 1)).ljust(step) for cell in slot)
        lines += ["", line] if 2 * slots <= height else [line]
    return [line.ljust(width) for line in lines + [""] * (height - len(lines))]


def _means(values: Floats, most: int) -> Floats:
    """Return the means of even groups of rows, of which there are at most `most`."""
    count = min(len(values), most)
    edges = np.arange(count + 1) * len(values) // count
    means: Floats = np.add.reduceat(values, edges[:-1]) / np.diff(edges)[:, None]
    return means
