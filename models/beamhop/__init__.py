"""The physics and the algorithms of beam hopping: arrays in, arrays out.

`Problem`, `InputError` and the names in `beamhop.algorithms.__all__` are public. The rest may change.
"""

from typing import TYPE_CHECKING, Any

from beamhop.errors import InputError

if TYPE_CHECKING:
    from beamhop.problem import Problem

__all__ = ["InputError", "Problem"]


def __getattr__(name: str) -> Any:
    # Problem brings numba with it, which --help should not wait for.
    if name == "Problem":
        from beamhop.problem import Problem

        return Problem
    raise AttributeError(f"module 'beamhop' has no attribute {name!r}")
