"""The physics and the algorithms of beam hopping: arrays in, arrays out.

The names in `__all__` and in `beamhop.algorithms.__all__` are public. The rest may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from beamhop.errors import InputError

if TYPE_CHECKING:
    from beamhop.link.precoding import mmse
    from beamhop.link.sinr import sinr
    from beamhop.problem import Problem

__all__ = ["InputError", "Problem", "mmse", "sinr"]
_HOMES = {"Problem": "beamhop.problem", "mmse": "beamhop.link.precoding", "sinr": "beamhop.link.sinr"}


def __getattr__(name: str) -> Any:
    # Imported when first used, so that --help does not wait for NumPy.
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'beamhop' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
