"""The Earth, the cells on it, look angles and footprints."""
