"""The figures' typefaces.

Each PDF embeds the letters that it uses, and cutting those from a whole font takes as long as drawing the
figure. So a cached copy with only the usual letters comes first, and the whole font serves the rest.
"""

import hashlib
import io
import logging
from pathlib import Path
from typing import Final

from matplotlib.font_manager import FontEntry, FontProperties, fontManager

from beamhop import cache, sources

_SANS = ("Arial", "Liberation Sans")
_OWN = "DejaVu Sans"  # which comes with Matplotlib
_CJK = (
    *("Noto Sans CJK JP", "Noto Sans JP", "Source Han Sans", "Hiragino Sans", "Yu Gothic", "Meiryo"),
    *("MS Gothic", "IPAexGothic", "IPAGothic", "Droid Sans Fallback", "Arial Unicode MS"),
)
_USUAL_LETTERS = "".join(map(chr, range(0x20, 0x7F))) + "°±µ×–−…"
_STYLES: Final = ("normal", "italic")


def families() -> list[str]:
    """Return the families in which Matplotlib is to look for each letter, in order."""
    installed = {font.name for font in fontManager.ttflist}
    sans = [name for name in _SANS if name in installed][:1]
    cjk = [name for name in _CJK if name in installed][:1]
    whole = [*sans, _OWN, *cjk]
    return [*_short_family(whole[0]), *whole]


def _short_family(family: str) -> list[str]:
    """Return the name of a family's short copy, or none if the cache cannot hold one."""
    wholes = [Path(fontManager.findfont(FontProperties(family=[family], style=style))) for style in _STYLES]
    paths = [path for source in wholes if (path := _short_copy(source))]
    if len(paths) < len(wholes):
        return []
    name = f"{family} {_digest(repr(paths).encode())}"
    if all(font.name != name for font in fontManager.ttflist):
        for path, style in zip(paths, _STYLES, strict=True):
            fontManager.ttflist.append(FontEntry(str(path), name=name, style=style, size="scalable"))
    return [name]


def _short_copy(source: Path) -> Path | None:
    if source.suffix.lower() != ".ttf":  # a collection has several faces
        return None
    whole = source.read_bytes()
    recipe = repr(sources.digests(__name__)).encode()
    return cache.file(f"font-{_digest(whole + recipe)}.ttf", lambda: _shortened(whole))


def _shortened(whole: bytes) -> bytes:
    from fontTools import subset

    options = subset.Options(name_IDs=["*"], notdef_outline=True, legacy_kern=True, glyph_names=True)
    options.layout_scripts = ["DFLT", "latn"]
    options.drop_tables += ["MATH"]
    font = subset.load_font(io.BytesIO(whole), options)
    subsetter = subset.Subsetter(options)
    subsetter.populate(text=_USUAL_LETTERS)
    log = logging.getLogger(subset.__name__)
    was_disabled, log.disabled = log.disabled, True  # it warns of each table that it drops
    try:
        subsetter.subset(font)
    finally:
        log.disabled = was_disabled
    short = io.BytesIO()
    font.save(short)
    return short.getvalue()


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]
