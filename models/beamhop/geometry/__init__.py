"""The Earth, the cells on it, look angles and the array's frame."""
