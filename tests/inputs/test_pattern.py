import gzip
import json
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from beamhop.errors import InputError
from sim.inputs.pattern import read_pattern
from sim.inputs.text import InputFile
from tests.inputs.test_formats import xlsx

ROWS = [(0, 38.5), (0.9, 35.5), (2, 18.5), (20, -4)]


def text(rows=ROWS, header="angle_deg,gain_dbi"):
    return header + "\n" + "".join(f"{angle},{gain}\n" for angle, gain in rows)


def read(data):
    return read_pattern(InputFile("p.csv", data.encode() if isinstance(data, str) else data))


FORMS = {
    "plain": text(),
    "theta": text(header="Theta [deg],Gain (dBi)"),
    "off-axis": text(header="Off-axis angle (°),Co-pol (dB)"),
    "greek": text(header="θ,G").encode("utf-16"),
    "words": text(header="Angle in degrees,Gain in dBi"),
    "semicolons": "Horn 3\n" + text().replace(",", ";").replace(".", ","),
    "savetxt": "# " + text().replace(",", " "),
    "gzip": gzip.compress(text().encode()),
    "workbook": xlsx({"cut": [["theta", "gain"], *ROWS]}),
    "json": json.dumps([{"angle": angle, "gain": gain} for angle, gain in ROWS]),
    "units in cells": text([(f"{angle}°", f"{gain} dBi") for angle, gain in ROWS]),
    "radians": text([(math.radians(angle), gain) for angle, gain in ROWS], "theta (rad),gain_dbi"),
    "linear": text([(angle, 10 ** (gain / 10)) for angle, gain in ROWS], "angle_deg,Gain (linear)"),
    "dBd": text([(angle, gain - 2.15) for angle, gain in ROWS], "angle_deg,gain_dbd"),
    "backwards": text(ROWS[::-1]),
    "a row twice": text([ROWS[0], *ROWS]),
    "both sides": text([(-angle, gain) for angle, gain in ROWS[:0:-1]] + ROWS),
    "one side longer": text([(-0.9, 35.5), *ROWS]),
    "the left side": text([(-angle, gain) for angle, gain in ROWS]),
    "a full turn": text(ROWS + [(360 - angle, gain) for angle, gain in ROWS[::-1]]),
    "a row of units": text(header="Angle,Gain\ndeg,dBi"),
    "other units in a row": text(
        [(math.radians(angle), 10 ** (gain / 10)) for angle, gain in ROWS], "Angle,Gain\n(rad),(linear)"
    ),
    "HFSS": text(header="Theta [deg],dB(RealizedGainTotal) [] - Freq='20GHz' Phi='0deg'"),
    "HFSS, linear": text([(angle, 10 ** (gain / 10)) for angle, gain in ROWS], "Theta[deg],mag(GainTotal)"),
    "CST": "Theta [deg.]  Phi   [deg.]  Abs(Grlz)[dBi   ]  Abs(Theta)[dBi   ]\n"
    + "-" * 70
    + "".join(f"\n   {angle:.3f}   90.000   {gain:.3e}   -7.0e+01" for angle, gain in ROWS),
    "a constant theta": "theta,phi,gain\n" + "".join(f"90,{angle},{gain}\n" for angle, gain in ROWS),
    "a constant azimuth": "az,el (deg),gain\n" + "".join(f"0,{angle},{gain}\n" for angle, gain in ROWS),
    "a constant phi": "phi,theta,gain\n" + "".join(f"90,{angle},{gain}\n" for angle, gain in ROWS),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_pattern(form, caplog):
    pattern = read(FORMS[form])
    assert_allclose(np.column_stack([pattern.angles_deg, pattern.gains_dbi]), ROWS, atol=1e-9)
    assert not caplog.text


REFUSED = {
    "line 4: the angles are out of order, as 0.9° follows 2°.*sort": text([ROWS[at] for at in (0, 2, 1, 3)]),
    "line 6: .*keep one cut": text(ROWS + ROWS),
    "line 3: 0° is given again": text([(0, 37), *ROWS]),
    "2° is given again": text([*ROWS[:3], (2, 10), (2, 5)]),
    "1° is given again": text([(0, 30)] + [(at, 28 - at - cut) for at in range(1, 20) for cut in (0, 0.5)]),
    "no nearer to boresight than 0.9°; add a row": text(ROWS[1:]),
    "only one angle": text(ROWS[:1]),
    "same at every angle": text([(0, 30), (90, 30)]),
    "end at 1.5708.*angle_rad": text([(0, 0), (0.1, -20), (1.5708, -40)], "theta,gain_db"),
    "38.5 dBi goes with about 2.2°.*angle_rad": text([(math.radians(angle), gain) for angle, gain in ROWS]),
    "line 5: .*is in radians, so call it angle_deg": text(header="angle_rad,gain_dbi"),
    "line 2: .*above 90.*gain_linear": text([(0, 7079), (2, 70)]),
    "between 0 and 1.*gain_linear": text([(0, 1), (1, 0.5), (9, 0.001)]),
    "negative.*call it gain_dbi": text(header="angle_deg,gain_linear"),
    "peaks at 20°.*change their sign": text([(angle, 38.5 - gain) for angle, gain in ROWS]),
    "peaks at 90°.*from the peak": text([(0, -5), (80, 10), (90, 30), (100, 10)]),
    "smooth the noise": text([(at / 100, -100 * (at % 2)) for at in range(1100)]),
    "there is only one angle": "theta,phi,gain\n5,0,20\n5,90,19\n5,180,20\n",
    "two columns are called": "Theta,dB(GainTotal) [] - Phi='0deg',dB(GainTotal) [] - Phi='90deg'\n0,1,1\n",
    'cannot be read in "V/m"': text(header="angle,gain\ndeg,V/m"),
    "ratios of power under gain_linear": text(header="theta,U"),
    "line 3: gain_dbi is empty": text([(0, 30), (1, ""), (9, 0)]),
    "no header has the columns angle_deg and gain_dbi": text(header="0,1"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_wrong_table_is_refused_with_the_remedy(message):
    with pytest.raises(InputError, match=f"^p.csv.*{message}"):
        read(REFUSED[message])


DOUBTFUL = {
    "read as degrees": text([(0, 0), (0.02, -3), (0.35, -40)], "theta,gain_db"),
    "where 50.0 dBi goes with about 0.59°; the gains look linear": text([(0, 50), (12, 25), (40, 0.4)]),
    "level off just above 0": text([(0, 8), (30, 4.5), (60, 0.7), (90, 0.05)]),
    "check the units of both columns": text([(0, 40), (10, 37), (40, -5)]),
    "read as dBi": text([(0, 30), (3, 27), (30, 2)], "angle_deg,gain"),
    "a cell's centre gets less": text([(0, 37), (0.3, 38.5), *ROWS[1:]]),
    "add rows for the sidelobes": text(ROWS[:2]),
}


@pytest.mark.parametrize("message", DOUBTFUL)
def test_a_doubt_draws_one_warning_even_if_a_worker_reads_the_file_again(message, caplog):
    file = InputFile("p.csv", DOUBTFUL[message].encode())
    read_pattern(file)
    read_pattern(pickle.loads(pickle.dumps(file)))
    assert [message in each for each in caplog.messages] == [True]


@pytest.mark.parametrize("both_sides", [False, True])
def test_two_rows_of_one_angle_make_a_step(both_sides, caplog):
    rows = [(0, 0), (2, -10), (2, -30), (9, -30)]
    pattern = read(text([(-angle, gain) for angle, gain in rows[:0:-1]] * both_sides + rows))
    assert_allclose(20 * np.log10(pattern.off_boresight(np.radians([1, 2, 2.00001]))), [-5, -10, -30])
    assert ["read as a step" in each for each in caplog.messages] == [True]


def test_sides_that_differ_give_their_mean_in_power(caplog):
    pattern = read(text([(-10, -20), (0, 0), (10, -30)]))
    assert_allclose(pattern.gains_dbi, [0, 10 * math.log10(0.0055)])
    assert "by 10.0 dB at ±10°" in caplog.text


@pytest.mark.parametrize(("heading", "peak", "null"), [("db", 0, "-Inf"), ("db", 0, -999), ("linear", 1, 0)])
def test_a_null_has_a_finite_depth(heading, peak, null):
    assert read(text([(0, peak), (3, null)], f"angle_deg,gain_{heading}")).gains_dbi.tolist() == [0, -120]


@settings(max_examples=60)
@given(data=st.data())
def test_a_damaged_table_is_refused_or_sound(mangled, data):
    try:
        pattern = read(data.draw(mangled([FORMS[form] for form in ("plain", "both sides", "a full turn")])))
    except InputError:
        return
    assert pattern.angles_deg[0] == 0
    assert (np.diff(pattern.angles_deg) > 0).all()
    assert np.isfinite(pattern.gains_dbi).all()


def test_a_mask_that_ends_at_0_dbi_is_not_taken_for_linear(caplog):
    assert read(text([(0, 35), (1.6, 32), (4, 15), (10, 15), (40, 0), (180, 0)])).gain_dbi == 35
    assert not caplog.messages
