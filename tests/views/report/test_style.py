import io
import itertools
import subprocess
import sys
import warnings

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.font_manager import fontManager
from matplotlib.image import imread

from sim.assembly.algorithms import BUILT_IN
from sim.views.report import fonts, style
from sim.views.report.quantities import QUANTITIES, of_key

# On linear RGB: full colour vision, then protanopia and deuteranopia after Viénot, Brettel and Mollon.
VISIONS = [
    np.eye(3),
    [[0.11238, 0.88762, 0], [0.11238, 0.88762, 0], [0.00401, -0.00401, 1]],
    [[0.29275, 0.70725, 0], [0.29275, 0.70725, 0], [-0.02234, 0.02234, 1]],
]
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def lab(colour, vision):
    rgb = np.array(to_rgb(colour))
    linear = np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    xyz = TO_XYZ @ np.clip(vision @ linear, 0, 1) / TO_XYZ.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def titled(text):
    with style.styled():
        figure, (axes,) = style.panels(1, 1)
        axes.set_title(text)
        return imread(io.BytesIO(style.rendered(figure)[0]))


def test_a_built_in_looks_the_same_in_any_company():
    assert set(style.BUILT_IN) == set(BUILT_IN)
    assert style.looks(["mine", "full", "geo"])["geo"] == style.looks(["geo"])["geo"]


def test_twenty_algorithms_of_ones_own_all_differ():
    assert len(set(style.looks([*BUILT_IN, *map(str, range(20))]).values())) == len(BUILT_IN) + 20


@pytest.mark.parametrize("vision", VISIONS)
def test_the_colours_stay_apart_for_colour_blind_readers(vision):
    colours = [look.colour for look in style.looks([*BUILT_IN, *"abcd"]).values()]
    for pair in itertools.combinations(colours, 2):
        assert np.linalg.norm(lab(pair[0], vision) - lab(pair[1], vision)) > 15, pair


@pytest.mark.slow
def test_dollars_are_drawn_and_not_parsed():
    assert (titled(r"$\nonsense{$") != titled("")).any()


@pytest.mark.slow
def test_japanese_is_drawn_with_a_font_of_the_system():
    if not {font.name for font in fontManager.ttflist} & set(fonts._CJK):
        pytest.skip("no CJK font is installed")
    assert (titled("東京") != titled("大阪")).any()  # boxes would be alike


@pytest.mark.slow
def test_without_such_a_font_nothing_is_said(monkeypatch, caplog):
    monkeypatch.setattr(fonts, "_CJK", ("No Such Font",))
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        titled("東京 दिल्ली")
    assert not said and not caplog.records


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "values", "text"),
    [
        ("power_w", (1234.5, 20.2), "1,234 ± 20"),
        ("outage", (4e-7,), "0.00004"),
        ("outage", (0.0, 0.0), "0"),
        ("saving_vs_full", (-1e-16,), "0"),
        ("mean_delay_ms", (None,), "–"),
    ],
)
def test_numbers_keep_three_figures(key, values, text):
    assert QUANTITIES[key].text(*values) == text


def test_a_swept_key_gets_its_unit():
    labels = [
        of_key(key).label for key in ("link.frequency_ghz", "orbit.min_elevation_deg", "link.split_power")
    ]
    assert labels == ["Frequency (GHz)", "Elevation mask (°)", "Split power"]


@pytest.mark.slow
@pytest.mark.parametrize("text", ["AVATAR, office: −12.5 ± 3°", "Zürich, Αθήνα"])
def test_the_short_font_draws_what_the_whole_one_does(text, monkeypatch, tmp_path, caplog):
    monkeypatch.setenv("BEAMHOP_CACHE", str(tmp_path))
    with_short = fonts.families()
    picture = titled(text)
    assert len(list(tmp_path.glob("*.ttf"))) == 2
    for path in tmp_path.glob("*.ttf"):
        kept = path.read_bytes()
        path.unlink()
        path.write_bytes(b"damaged")
        assert fonts.families() == with_short and path.read_bytes() == kept
    (tmp_path / "file").touch()
    monkeypatch.setenv("BEAMHOP_CACHE", str(tmp_path / "file"))  # where nothing can be kept
    assert fonts.families() == with_short[1:] and not caplog.records
    assert (titled(text) == picture).all()


@pytest.mark.slow
def test_a_report_does_without_the_compiler():
    script = "import sys, sim.views.report; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
