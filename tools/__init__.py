"""The developers' tools. Run one from the root of a clone, as in `python -m tools.docs.references`."""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

sys.path.insert(0, str(ROOT / "models"))  # a checkout runs its own models, whatever else is installed
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are tiny; idle threads only spin
