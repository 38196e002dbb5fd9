"""The one error that blames the input, help in wording it, and the limit on a run's memory."""

from collections.abc import Sequence

MOST_MEMORY_GB = 4


class InputError(ValueError):
    """Something that the user can put right. The message names the cause and the remedy."""


def listed(items: Sequence[str], limit: int = 10) -> str:
    """Return "a, b, c", or "a, b and 5 more" beyond the limit."""
    more = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + more


def counted(count: int, noun: str) -> str:
    """Return "1 cycle" or "2,000 cycles"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def check_memory(size_bytes: float, what: str, remedy: str) -> None:
    """Raise an InputError if something would take more than the limit."""
    if size_bytes > MOST_MEMORY_GB * 1e9:
        raise InputError(
            f"{what} would take {size_bytes / 1e9:,.1f} GB, and the limit is {MOST_MEMORY_GB} GB; {remedy}"
        )
