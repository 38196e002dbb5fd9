"""From the rows of a cut through an antenna's pattern to one side of it, with angles that rise from 0."""

import numpy as np

from beamhop.arrays import Floats
from sim.inputs.table import Table
from sim.inputs.text import InputFile

_DECIMALS = 6  # of a degree; angles that are closer count as one
_STEP_DEG = 1e-7  # the width that a mask's step is given
_MOST_STEPS = 10
_LOPSIDED_DB = 1.0
_ONE_CUT = "keep one cut at one frequency"


def rising(table: Table, angles_deg: Floats, gains_db: Floats) -> tuple[Floats, Floats]:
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


def folded(file: InputFile, angles_deg: Floats, gains_db: Floats) -> tuple[Floats, Floats]:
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
