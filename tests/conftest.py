import os
from pathlib import Path

from hypothesis import HealthCheck, settings

# Tests leave the user's own cache alone, and share one of their own so that kernels compile once.
os.environ.setdefault("BEAMHOP_CACHE", str(Path(__file__).parents[1] / ".test_cache"))

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
