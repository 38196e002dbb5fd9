"""Keep a generated part of a page up to date."""

from collections.abc import Iterable
from pathlib import Path

from tools import ROOT


def replace_part(page: Path, name: str, lines: Iterable[str]) -> None:
    """Replace what lies between the comments `<!-- NAME -->` and `<!-- /NAME -->` with the lines."""
    start = f"<!-- {name} -->"
    end = f"<!-- /{name} -->"
    before, _, rest = page.read_text("utf-8").partition(start)
    _, found, after = rest.partition(end)
    if not found:
        raise SystemExit(f"{page} has no part between {start} and {end}")
    page.write_text("\n".join([before + start, *lines, end + after]), "utf-8")


def page_with(name: str) -> Path:
    """Return the page of the manual that has the generated part of this name."""
    pages = [page for page in (ROOT / "docs").rglob("*.md") if f"<!-- {name} -->" in page.read_text("utf-8")]
    if len(pages) != 1:
        raise SystemExit(f"{len(pages)} pages have a part <!-- {name} -->; put it in exactly one")
    return pages[0]
