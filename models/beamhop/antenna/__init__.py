"""The antennas: their patterns, their steering and their footprints."""
