from collections.abc import Callable

import pytest
from hypothesis import strategies as st

_SCRAPS = st.binary(max_size=3) | st.sampled_from(
    [
        b"nan",
        b"e999",
        b"9" * 400,
        b"\x1b[2J",
        b"\\ud800",
        *(bytes([byte]) for byte in b'\n\r\t ,;."-0<>[]{}=#&'),
    ]
)


@st.composite
def _mangled(draw: st.DrawFn, samples: list[str]) -> bytes:
    encoding = draw(st.sampled_from(["utf-8", "latin-1", "utf-8-sig", "utf-16"]))
    data = draw(st.sampled_from(samples)).encode(encoding)
    for _ in range(draw(st.integers(1, 3))):
        at = len(data) - draw(
            st.integers(0, len(data))
        )  # small draws are common, and should spare the header
        lost = draw(st.sampled_from([0, 1, 2, 10, 10_000]))
        data = data[:at] + draw(_SCRAPS) + data[at + lost :]
    return data


@pytest.fixture(scope="session")
def mangled() -> Callable[[list[str]], st.SearchStrategy[bytes]]:
    """One of the given texts, saved in some encoding, with pieces lost, changed or added."""
    return _mangled
