"""beamhop's simulator."""

import sys
from pathlib import Path

# A checkout runs its own models, whatever else is installed.
_MODELS = Path(__file__).resolve().parent.parent / "models"
if (_MODELS / "beamhop" / "__init__.py").is_file() and str(_MODELS) not in sys.path:
    sys.path.insert(0, str(_MODELS))
