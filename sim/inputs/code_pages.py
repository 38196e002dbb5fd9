"""Which legacy code page a text is in, judged by how likely each reading of its bytes is.

A list of a few names is too short for the statistics of running prose. So each reading is charged the bits
that it would take to spell in a language of its code page, and the cheapest wins.
"""

import functools
import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

_STRANGE_BITS = 20.0  # a character that the language does not use
_SIGN_BITS = 8.0
_MISFIT_BITS = 8.0  # a letter that does not suit its neighbour
_AT_HOME_BITS = 12.0  # credited to a code page that is in use at the site
_EXPECTED_WORD_BITS = 40.0
_SIGNS = "°±µ²·–—−‘’“”„«»…€£№ºª´\xa0\u3000、。，（）・－／："
_SAMPLE_BYTES = 8000
_SAMPLE_LINES = 10_000


class Region(NamedTuple):
    """A box on the map, which need only be rough."""

    south_deg: float
    north_deg: float
    west_deg: float
    east_deg: float

    def holds(self, latitude_deg: float, longitude_deg: float) -> bool:
        """Return whether the place lies in the box."""
        east_of_edge_deg = (longitude_deg - self.west_deg) % 360
        return (
            self.south_deg <= latitude_deg <= self.north_deg
            and east_of_edge_deg <= self.east_deg - self.west_deg
        )


class Block(NamedTuple):
    """A range of two-byte codes, and the bits that it takes to pick a character from it."""

    first: int
    last: int
    bits: float


@dataclass(frozen=True)
class CodePage:
    """An encoding, with either the alphabets or the blocks of everyday characters that are written in it."""

    codec: str
    name: str
    regions: Sequence[Region] = ()
    alphabets: Sequence[str] = ()  # each language's letters beyond ASCII, the commonest first
    blocks: Sequence[Block] = ()
    rarity_bits: float = 4.0  # against Windows-1252, when nothing else is known


_WESTERN = (
    *("éèâôêçîëàûïœùÿü", "üöäß", "áíóéñúü", "ãáçíéóâêúôõà", "àóíèçòéúïü", "àìòùèé"),
    *("øåæé", "äöåé"),
)
_CENTRAL = ("łóśąężńćź", "íáěýřčžšéůúňťď", "áčížšýéľúňťôďäóĺŕ", "áéóöőíúüű", "ăşţâî", "čšćžđ", "ëç")
_BALTIC = ("ėšžųūčąįę", "āēīšūļņķžčģ", "äõüöšž")
_CYRILLIC = (
    "аоиенрксвлтмудгпйбячьызшхжцюфщёэъ",
    "аоиенрвкіслтмудьгпйбячзшхжцїюєфщґў",
    "аоиернвкслтјдубмгпчцшћзжњљхђфџ",
)
_ARABIC = "الريمةنوبدسعتحقهكشفجطصزخغأضإىثذءظئآؤیکگپچژ"
_THAI = "านรอบงม่เกลสีัยดว้ทคหุพแิปตชขะูจโืใำธไภ์ึ็ศญถซผณษฉฝฐฎฏฒฟฑฤฮฆฬ๊๋ๆฯ"
_JAPAN = (Region(30, 46, 129.6, 146), Region(24, 30, 123, 143))
_RUSSIA = (
    Region(44, 78, 23, 60),
    Region(50, 78, 60, 190),
    Region(41, 46.2, 19, 28.6),
    Region(39, 50, 40, 80),
)
_WEST = (
    Region(-56, 84, -170, -13),
    Region(36, 72, -13, 13.8),
    Region(36, 48.5, 13.8, 17),
    Region(55, 72, 13.8, 20),
    Region(59.8, 72, 20, 30),
    Region(-35, 15, -18, 50),
)
_CHINA = (Region(18, 54, 73, 120), Region(26, 54, 120, 124.5), Region(40, 54, 124, 135))

_CODE_PAGES = (
    CodePage("cp1252", "Windows-1252 (Western)", _WEST, _WESTERN, rarity_bits=0),
    CodePage(
        "cp1252",
        "Windows-1252 (Western)",
        [Region(61, 67, -25, -6)],
        ["ðíáóöúæýéþø", "äöõüšž"],
        rarity_bits=8,
    ),
    CodePage("cp1250", "Windows-1250 (Central European)", [Region(41, 55, 13.5, 29.7)], _CENTRAL),
    CodePage("cp1251", "Windows-1251 (Cyrillic)", _RUSSIA, _CYRILLIC, rarity_bits=2),
    CodePage(
        "cp1253", "Windows-1253 (Greek)", [Region(34, 42, 19, 34)], ["αορινλκετςμάίσυηπόγδέήύβχωφθώζξψϊΐϋ"]
    ),
    CodePage("cp1254", "Windows-1254 (Turkish)", [Region(35, 42.5, 26, 45)], ["ıüşçğöİâî"]),
    CodePage("cp1255", "Windows-1255 (Hebrew)", [Region(29, 33.5, 34, 36)], ["יוהרלאבתמנשעדקחפכגסםןטצזךףץ"]),
    CodePage("cp1256", "Windows-1256 (Arabic)", [Region(12, 38, -17, 70)], [_ARABIC]),
    CodePage("cp1257", "Windows-1257 (Baltic)", [Region(53.8, 59.8, 20.9, 28.3)], _BALTIC, rarity_bits=6),
    CodePage("cp874", "Windows-874 (Thai)", [Region(5, 21, 97, 106)], [_THAI]),
    CodePage("mac_roman", "Mac Roman", _WEST, _WESTERN, rarity_bits=7),
    CodePage("cp850", "DOS 850 (Western)", _WEST, _WESTERN, rarity_bits=8),
    CodePage(
        "iso8859_2", "ISO 8859-2 (Central European)", [Region(41, 55, 13.5, 29.7)], _CENTRAL, rarity_bits=8
    ),
    CodePage("cp866", "DOS 866 (Cyrillic)", _RUSSIA, _CYRILLIC, rarity_bits=8),
    CodePage("koi8_r", "KOI8-R (Cyrillic)", _RUSSIA, _CYRILLIC, rarity_bits=8),
    CodePage("gb18030", "GBK (Chinese)", _CHINA, blocks=[Block(0xB0A1, 0xD7F9, 11.5)], rarity_bits=1),
    CodePage(
        "cp950", "Big5 (Chinese)", [Region(21.5, 26.5, 113, 122.5)], blocks=[Block(0xA440, 0xC67E, 11.5)]
    ),
    CodePage("cp949", "EUC-KR (Korean)", [Region(33, 39, 124.5, 129.6)], blocks=[Block(0xB0A1, 0xC8FE, 10)]),
    CodePage(
        "cp932",
        "Shift-JIS (Japanese)",
        _JAPAN,
        blocks=[Block(0xA6, 0xDF, 6.5), Block(0x8140, 0x8396, 8), Block(0x889F, 0x9872, 10)],
        rarity_bits=2,
    ),
    CodePage(
        "euc_jp",
        "EUC-JP (Japanese)",
        _JAPAN,
        blocks=[Block(0xA4A1, 0xA5F6, 8), Block(0xB0A1, 0xCFD3, 11.5)],
        rarity_bits=16,  # at home too: without kana it cannot be told from GBK, which is far commoner
    ),
)


def likeliest_code_page(
    data: bytes, site_deg: tuple[float, float] | None = None, expected: Sequence[str] = ()
) -> CodePage | None:
    """Return the code page that reads `data` best, or None if none can read it.

    Code pages in use at the site are preferred, and so are those that give words in `expected`.
    """
    sample = _sample(data)
    words = {word.casefold() for word in expected if not word.isascii()}
    costs_bits = []
    for page in _CODE_PAGES:
        text = sample.decode(page.codec, "replace")
        bits = page.rarity_bits + _spelling_bits(text, page) + _MISFIT_BITS * _misfits(text)
        if site_deg and any(region.holds(*site_deg) for region in page.regions):
            bits -= _AT_HOME_BITS
        folded = text.casefold()
        bits -= _EXPECTED_WORD_BITS * sum(word in folded for word in words)
        costs_bits.append((bits, page))
    ranked = (page for _, page in sorted(costs_bits, key=lambda cost: cost[0]))
    return next((page for page in ranked if _can_read(page, data)), None)


def _sample(data: bytes) -> bytes:
    """Return the distinct cells that hold bytes beyond ASCII. No two-byte code holds these separators."""
    words: dict[bytes, bytes] = {}  # by their letters, as numbered names tell no more than one of them
    size = 0
    lines = (line for line in re.finditer(rb"[^\r\n]+", data) if not line[0].isascii())
    for line in itertools.islice(lines, _SAMPLE_LINES):
        for word in re.split(rb"[\t,;<>\"]", line[0]):
            letters = word.translate(None, b"0123456789")
            if not word.isascii() and letters not in words:
                words[letters] = word
                size += len(word)
            if size > _SAMPLE_BYTES:
                return b"\n".join(words.values())[: 2 * _SAMPLE_BYTES]
    return b"\n".join(words.values())


def _can_read(page: CodePage, data: bytes) -> bool:
    """Allow one broken character in a hundred, as where a cell was cut to a number of bytes."""
    text = data.decode(page.codec, "replace")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return text.count("\ufffd") <= beyond_ascii / 100


def _spelling_bits(text: str, page: CodePage) -> float:
    counts = Counter(letter for letter in text if not letter.isascii())
    if page.blocks:
        return sum(count * _block_bits(letter, page) for letter, count in counts.items())
    return min(
        sum(
            count * _letter_bits(letter, alphabet, "".join(page.alphabets))
            for letter, count in counts.items()
        )
        for alphabet in page.alphabets
    )


def _block_bits(letter: str, page: CodePage) -> float:
    code = int.from_bytes(letter.encode(page.codec, "replace"))
    if letter in _SIGNS:
        return _SIGN_BITS + 2
    # GBK fills the gaps between the rows of its everyday characters with rare ones.
    if page.codec in ("gb18030", "cp949") and code % 256 < 0xA1:
        return _STRANGE_BITS + 4
    return next((block.bits for block in page.blocks if block.first <= code <= block.last), _STRANGE_BITS)


@functools.lru_cache(maxsize=10_000)
def _letter_bits(letter: str, alphabet: str, neighbours: str) -> float:
    """Zipf's law prices the alphabet. A letter of a neighbouring language costs more, as lists mix them."""
    small = letter if letter in alphabet else letter.lower()
    if small in alphabet:
        return 2 + math.log2(alphabet.index(small) + 2) * 0.8 + (small != letter)
    if small in neighbours:
        return _STRANGE_BITS / 2
    return _SIGN_BITS if letter in _SIGNS else _STRANGE_BITS


def _misfits(text: str) -> int:
    """Count what no language writes, such as a capital after a small letter, or two scripts in one word."""
    shapes = "".join(map(_shape, text))
    rules = (
        "[aeo][EO]|[eo]A",  # a capital after a small letter
        "[AEO][EO][aeo]|[EO]A[aeo]",  # two capitals before a small letter
        "[eE]{3}",  # a run of accented Latin letters
        "[aA][oO]|[oO][aA]|ax|xa|(?<![Ax])Ax(?!x)",  # another script inside a Latin word
        "[a-zA-Z]-[a-zA-Z]",  # a sign inside a word
        "(?<![a-zA-Z])([eE]{1,2}|[oO])(?![a-zA-Z])",  # a word of accents alone, or of one letter
    )
    return sum(len(re.findall(f"(?={rule})", shapes)) for rule in rules)


@functools.lru_cache(maxsize=10_000)
def _shape(letter: str) -> str:
    """Return a for ASCII, e for accented Latin and o for other alphabets, in their case; x for East Asian."""
    if not letter.isalpha():
        return " " if letter.isascii() or letter in "’´–·\xa0" or letter > "\u0e00" else "-"
    if letter.isascii():
        return "A" if letter.isupper() else "a"
    if letter < "\u0250":
        return "E" if letter.isupper() else "e"
    if letter.isupper():
        return "O"
    return "o" if letter < "\u1100" or "ｦ" <= letter <= "ﾟ" else "x"  # half-width kana take one byte each
