"""The limit on the memory of a run."""

from beamhop.errors import InputError

MOST_MEMORY_GB = 4


def check_memory(size_bytes: float, what: str, remedy: str) -> None:
    """Raise an InputError if something would take more than the limit."""
    if size_bytes > MOST_MEMORY_GB * 1e9:
        raise InputError(
            f"{what} would take {size_bytes / 1e9:,.1f} GB, and the limit is {MOST_MEMORY_GB} GB; {remedy}"
        )
