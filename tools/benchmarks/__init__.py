"""The cases of tools/benchmark.py. Each module has `cases`: functions that yield rows."""
