"""The one error that blames the input, and help in wording it."""

from collections.abc import Sequence


class InputError(ValueError):
    """Something that the user can put right. The message names the cause and the remedy."""


def listed(items: Sequence[str], limit: int = 10) -> str:
    """Return "a, b, c", or "a, b and 5 more" beyond the limit."""
    more = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + more


def counted(count: int, noun: str) -> str:
    """Return "1 cycle" or "2,000 cycles"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
