"""beamhop's simulator. The names in `__all__` are public; the modules under them may change."""

import importlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

# A checkout runs its own models, whatever else is installed.
_MODELS = Path(__file__).resolve().parent.parent / "models"
if (_MODELS / "beamhop" / "__init__.py").is_file():
    sys.path.insert(0, str(_MODELS))

if sys.modules.get("gymnasium"):  # so that `gymnasium.make` knows the environments
    importlib.import_module("sim.learning")

if TYPE_CHECKING:
    from sim.api import load, problem, run
    from sim.learning.environment import Environment as Environment
    from sim.results.reading import Results, read
    from sim.scenario.schema import Scenario

# `Environment` is public too. It needs an extra, without which `from sim import *` must still work.
__all__ = ["Results", "Scenario", "load", "problem", "read", "run"]
_HOMES = {
    "Environment": "sim.learning.environment",
    "Results": "sim.results.reading",
    "Scenario": "sim.scenario.schema",
    "load": "sim.api",
    "problem": "sim.api",
    "read": "sim.results.reading",
    "run": "sim.api",
}


def __getattr__(name: str) -> Any:
    # Imported when first used, so that --help answers at once.
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'sim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
