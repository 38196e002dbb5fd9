"""A chart once it is rendered, which can go from one process to another."""

import base64
import struct
from typing import NamedTuple

from sim import layout


class Picture(NamedTuple):
    """A chart's words and files. Where a figure would say nothing, the files are empty."""

    section: str  # of the page
    name: str
    title: str
    caption: str
    png: bytes
    pdf: bytes

    @property
    def path(self) -> str:
        """Where its files go in the folder, without their ending."""
        return f"{layout.FIGURES}/{self.name}"

    @property
    def source(self) -> str:
        """The PNG as base64."""
        return base64.b64encode(self.png).decode()

    @property
    def size(self) -> tuple[int, ...]:
        """The width and the height in the PNG's header."""
        return struct.unpack(">II", self.png[16:24])
