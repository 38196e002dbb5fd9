"""A table of an antenna's gain against the angle off boresight."""

import math
import re
from dataclasses import replace

import numpy as np

from beamhop.antenna.patterns import Tabulated
from beamhop.arrays import Floats
from beamhop.errors import InputError
from sim.inputs.tables.sheet import NoHeaderError, heading_key
from sim.inputs.tables.table import Table, read_table
from sim.inputs.tables.units import Quantity
from sim.inputs.text import InputFile, quoted

LIMIT_MB = 20.0
MAX_ROWS = 100_000
RELATIVE_PEAK_DB = 1.0  # a table that peaks no higher gives no gain of its own

_ANGLES = (
    *("angle", "off_axis_angle", "off_axis", "off_boresight_angle", "off_boresight", "angle_off_boresight"),
    *("angle_off_axis", "theta", "θ", "offset_angle", "offset", "psi", "ψ", "phi", "φ"),
    *("azimuth", "az", "elevation", "el", "winkel", "ángulo", "角度", "угол"),
)
_ANGLE = Quantity(
    _ANGLES,
    {"deg": ("degree", "degrees", "o"), "rad": ("radian", "radians")},
    {"deg": "deg", "degrees": "deg"},
)
_GAINS = (
    *("gain", "antenna_gain", "realized_gain", "realised_gain", "total_gain", "gain_total", "g", "gθ"),
    *("relative_gain", "normalized_gain", "normalised_gain", "rel_gain", "co_pol", "co_polar", "directivity"),
    *("pattern", "gewinn", "ganancia", "利得", "增益", "усиление"),
)
# HFSS and CST name a function of a quantity, as in dB(GainTotal) and Abs(Dir.)[dBi].
_SOLVED = (
    *("RealizedGainTotal", "GainTotal", "DirTotal", "Grlz", "Gain", "Dir"),
    *(f"{gain}{hand}" for gain in ("RealizedGain", "Gain", "Dir") for hand in ("RHCP", "LHCP")),
)
_FUNCTIONS = {"dB": "dBi", "dB10": "dBi", "dB10normalize": "dBi", "abs": "linear", "mag": "linear"}
_GAIN = Quantity(
    (*_GAINS, *_SOLVED[:3], *(f"Abs({name})" for name in _SOLVED)),
    {"dBi": ("dbic", "db"), "dBd": (), "linear": ("lin", "ratio", "abs")},
    {f"{function}({name})": unit for name in _SOLVED for function, unit in _FUNCTIONS.items()}
    | dict.fromkeys(("dbi", "db", "amplitudedb", "magnitudedb", "leveldb", "powerdb"), "dBi"),
)
_ALIASES = {"angle_deg": _ANGLE.aliases, "gain_dbi": _GAIN.aliases}
_IF_LINEAR = "if they are ratios of power, call the column gain_linear"
_DIPOLE_DBI = 2.15
_HIGHEST_DBI = 90
_DEPTH_DB = 120.0  # below the peak; programs write a null as -inf, -999 or 0
_MOST_SWING_DB = 100_000  # the compiled antenna keeps a cubic for each fraction of a decibel
_HALF_POWER_DB = 3.0
_SLIGHT_DB = 0.5
_SIDELOBES_DB = 15.0
_LEAST_EFFICIENCY = 0.002  # radians that are read as degrees leave 0.0003 of the true one
_MOST_EFFICIENCY = 4.0  # a flat-topped beam with no sidelobes has 1.5

_DECIMALS = 6  # of a degree; angles that are closer count as one
_STEP_DEG = 1e-7  # the width that a mask's step is given
_MOST_STEPS = 10
_LOPSIDED_DB = 1.0
_ONE_CUT = "keep one cut at one frequency"


def read_pattern(file: InputFile) -> Tabulated:
    """Return the pattern of a table. A cut through both sides of the beam is folded about 0°."""
    try:
        table = _with_swept_angle(read_table(file, _ALIASES, [tuple(_ALIASES)], MAX_ROWS, keep_unused=True))
    except NoHeaderError as error:
        raise InputError(
            f"{error} (radians go under angle_rad, and ratios of power under gain_linear)"
        ) from None
    table.note_unused()
    table, gain_unit = _GAIN.split(table, "gain_dbi")
    angles_deg, gains_db = _rising(table, _angles_deg(table), _gains_db(table, gain_unit))
    _check_peak(table, angles_deg, gains_db)
    pattern = Tabulated(*_folded(table.file, angles_deg, gains_db))
    _check_width(table, pattern, gain_unit)
    _check_sidelobes(table.file, pattern)
    return pattern


def _with_swept_angle(table: Table) -> Table:
    """Return the table with the angle that varies, where a constant one names the plane of the cut."""
    heading = table.headings["angle_deg"]
    cells = table.columns["angle_deg"]
    is_cone = re.match("theta|θ", heading_key(heading)) and not re.match(r"-?90(?!\d)|1[.,]57", cells[0])
    if len(set(cells)) > 1 or is_cone:  # a cone about boresight is no cut through the beam
        return table
    for other, swept in table.unused.items():
        if heading_key(other) in _ANGLE.aliases and len(set(swept)) > 1:
            unused = {name: kept for name, kept in table.unused.items() if name != other} | {heading: cells}
            table = replace(table, headings=table.headings | {"angle_deg": other}, unused=unused)
            return table.with_column("angle_deg", swept)
    return table


def _angles_deg(table: Table) -> Floats:
    heading = table.headings["angle_deg"]
    table, unit = _ANGLE.split(table, "angle_deg")
    if unit == "rad":
        remedy = f"{quoted(heading)} is in radians, so call it angle_deg if these are degrees"
        return np.clip(np.degrees(table.numbers("angle_deg", -3.15, 6.3, remedy)), -180, 360)
    angles = table.numbers("angle_deg", -180, 360, "give the angle off boresight in degrees")
    widest = abs(angles).max()
    is_turn = any(math.isclose(widest, math.pi * part, rel_tol=1e-3) for part in (0.5, 1, 2))
    remedy = "if they are radians, call the column angle_rad"
    if is_turn and not unit:
        cause = f"the angles end at {widest:g}, and {quoted(heading)} names no unit"
        raise table.file.error(f"{cause}; {remedy}, and else angle_deg", table.header_line)
    if is_turn or (not unit and 0 < widest < math.tau):
        table.file.warn(f"the angles end at {widest:g}, and are read as degrees; {remedy}", table.header_line)
    return angles


def _gains_db(table: Table, unit: str) -> Floats:
    heading = table.headings["gain_dbi"]
    if unit == "linear":
        remedy = f"{quoted(heading)} is a ratio of powers, so call it gain_dbi if these are decibels"
        ratios = table.numbers("gain_dbi", 0, 10 ** (_HIGHEST_DBI / 10), remedy)
        gains_db = 10 * np.log10(np.maximum(ratios, 1e-99))
    else:
        gains_db = _decibels(table) + (_DIPOLE_DBI if unit == "dBd" else 0)
    floored_db: Floats = np.maximum(gains_db, gains_db.max() - _DEPTH_DB)
    return floored_db


def _decibels(table: Table) -> Floats:
    null = re.compile(r"[-−](inf|infinity|∞)( ?dbi?)?", re.IGNORECASE)
    cells = ["-999" if null.fullmatch(cell) else cell for cell in table.columns["gain_dbi"]]
    gains_db = table.with_column("gain_dbi", cells).numbers(
        "gain_dbi", -1e4, _HIGHEST_DBI, f"give the gains in dBi or, {_IF_LINEAR}"
    )
    if 0 <= gains_db.min() < gains_db.max() <= RELATIVE_PEAK_DB:
        cause = "all gains lie between 0 and 1, so they cannot be decibels"
        raise table.file.error(f"{cause}; {_IF_LINEAR}, and if they are fields, square them first")
    return gains_db


def _check_peak(table: Table, angles_deg: Floats, gains_db: Floats) -> None:
    if gains_db.min() == gains_db.max():
        raise table.file.error("the gain is the same at every angle, so there is no beam; check the column")
    dip_db = gains_db.max() - np.interp(0, angles_deg, gains_db)
    cause = f"the gain peaks at {angles_deg[gains_db.argmax()]:g}°, {dip_db:.1f} dB above that at 0°"
    if dip_db >= _HALF_POWER_DB:
        raise table.file.error(
            f"{cause}, so a beam would miss its cell; measure the angles from the peak or, if these are "
            "losses, change their sign"
        )
    if dip_db > _SLIGHT_DB:
        table.file.warn(
            f"{cause}, so a cell's centre gets less than the antenna's gain; if that is not meant, measure "
            "the angles from the peak"
        )


def _check_width(table: Table, pattern: Tabulated, unit: str) -> None:
    """Hold the beam's width against its gain. Radians make it too narrow, and ratios read as dB too wide."""
    if pattern.gain_dbi <= RELATIVE_PEAK_DB:
        return
    # An even disc has a gain of (πD/λ)², and a half-power width of 1.029·λ/D.
    even_deg = math.degrees(1.029 * math.pi / 10 ** (pattern.gain_dbi / 20))
    usual = f"{pattern.gain_dbi:.1f} dBi goes with about {even_deg:.2g}°"
    half_power_dbi = pattern.gain_dbi - _HALF_POWER_DB
    width_deg = 0.0
    if (outside := np.flatnonzero(pattern.gains_dbi < half_power_dbi)).size:
        edge = [outside[0], max(outside[0] - 1, 0)]
        width_deg = 2 * float(np.interp(half_power_dbi, pattern.gains_dbi[edge], pattern.angles_deg[edge]))
        most_deg = 2 * pattern.angles_deg[outside[0]]
        if (most_deg / even_deg) ** 2 < _LEAST_EFFICIENCY:
            raise table.file.error(
                f"the beam is at most {most_deg:.2g}° wide, where {usual}; if the angles are radians, call "
                "the column angle_rad, and if the gains are relative, make their peak 0 dB",
                table.header_line,
            )
    may_be_linear = unit in ("", "dBi") and pattern.gains_dbi.min() >= 0
    if may_be_linear and not unit:
        cause = f"{quoted(table.headings['gain_dbi'])} names no unit, and the gains are read as dBi"
        table.file.warn(f"{cause}; {_IF_LINEAR}, and else gain_dbi", table.header_line)
    elif (width_deg / even_deg) ** 2 > _MOST_EFFICIENCY:
        remedy = (
            f"the gains look linear, so {_IF_LINEAR}" if may_be_linear else "check the units of both columns"
        )
        table.file.warn(f"the beam is {width_deg:.3g}° wide, where {usual}; {remedy}", table.header_line)
    elif may_be_linear and 0 < pattern.gains_dbi[-1] < 0.5 and (pattern.gains_dbi < 1).mean() > 0.25:
        table.file.warn(
            f"the gains look linear, as they level off just above 0; {_IF_LINEAR}", table.header_line
        )


def _check_sidelobes(file: InputFile, pattern: Tabulated) -> None:
    swing_db = abs(np.diff(pattern.gains_dbi)).sum()
    if swing_db > _MOST_SWING_DB:
        raise file.error(
            f"the gain rises and falls by {swing_db:,.0f} dB in all, and the limit is {_MOST_SWING_DB:,} dB; "
            "smooth the noise, or give the envelope of the sidelobes"
        )
    down_db = pattern.gain_dbi - pattern.gains_dbi[-1]
    if down_db < _SIDELOBES_DB and pattern.angles_deg[-1] < 90:
        file.warn(
            f"the table ends at {pattern.angles_deg[-1]:g}°, only {down_db:.1f} dB below its peak, and that "
            "gain holds at all wider angles; add rows for the sidelobes"
        )


def _rising(table: Table, angles_deg: Floats, gains_db: Floats) -> tuple[Floats, Floats]:
    """Return the angles and the gains of the table's rows, such that the angles rise through 0.

    The rows may run backwards, or round from 0° to 360°. Two rows of one angle make a step.
    """
    angles_deg = angles_deg.round(_DECIMALS)
    if np.ptp(angles_deg) == 0:
        raise table.error("there is only one angle; give the gain from 0° out to the sidelobes", 0)
    direction = -1 if np.sign(np.diff(angles_deg)).sum() < 0 else 1
    backwards = np.flatnonzero(direction * np.diff(angles_deg) < 0)
    if backwards.size:
        row = backwards[0] + 1
        raise table.error(
            f"the angles are out of order, as {angles_deg[row]:g}° follows {angles_deg[row - 1]:g}°; "
            f"correct it or sort the rows by angle, and {_ONE_CUT}",
            row,
        )
    rows = np.arange(len(angles_deg))[::direction]
    if angles_deg.max() > 180:
        rows = rows[angles_deg[rows] < angles_deg.min() + 360]  # a full turn repeats its first row
        angles_deg = np.where(angles_deg > 180, angles_deg - 360, angles_deg).round(_DECIMALS)
        rows = rows[np.argsort(angles_deg[rows], kind="stable")]
    is_new = (np.diff(angles_deg[rows]) != 0) | (np.diff(gains_db[rows]) != 0)
    rows = rows[np.append(True, is_new)]
    if not angles_deg.min() <= 0 <= angles_deg.max():
        row = abs(angles_deg).argmin()
        cause = f"the angles come no nearer to boresight than {angles_deg[row]:g}°"
        raise table.error(f"{cause}; add a row with the gain at 0°", row)
    return _with_steps(table, rows.tolist(), angles_deg[rows]), gains_db[rows]


def _folded(file: InputFile, angles_deg: Floats, gains_db: Floats) -> tuple[Floats, Floats]:
    """Return the angles from 0 and their gains. Where a cut has both sides, that is their mean in power."""
    if angles_deg[0] == 0:
        return abs(angles_deg), gains_db
    off_deg = np.unique(np.append(0, abs(angles_deg)))
    sides_db = np.array([np.interp(side * off_deg, angles_deg, gains_db, np.nan, np.nan) for side in (-1, 1)])
    apart_db = np.nan_to_num(abs(sides_db[0] - sides_db[1]))
    if apart_db.max() > _LOPSIDED_DB:
        file.warn(
            f"the cut's sides differ, by {apart_db.max():.1f} dB at ±{off_deg[apart_db.argmax()]:g}°, "
            "and their mean in power is used; to use one side, remove the other"
        )
    return off_deg, 10 * np.log10(np.nanmean(10 ** (sides_db / 10), axis=0))


def _with_steps(table: Table, rows: list[int], angles_deg: Floats) -> Floats:
    """Return the angles with the outer row of each step moved a little outwards."""
    steps = np.flatnonzero(np.diff(angles_deg) == 0)
    if not steps.size:
        return angles_deg
    is_wrong = (angles_deg[steps] == 0) | np.isin(steps - 1, steps) | (steps.size > _MOST_STEPS)
    at = steps[is_wrong.argmax()]
    cause = f"{angles_deg[at]:g}° is given again with another gain"
    if is_wrong.any():
        raise table.error(f"{cause}; give each angle once, and {_ONE_CUT}", rows[at + 1])
    message = f"{cause}, which is read as a step ({steps.size} in all); if it is none, {_ONE_CUT}"
    table.file.warn(message, table.lines[rows[at + 1]])
    moved_deg = angles_deg.copy()
    moved_deg[steps + (angles_deg[steps] > 0)] += _STEP_DEG * np.sign(angles_deg[steps])
    return moved_deg
