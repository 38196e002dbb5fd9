"""Random streams. Each has a name, so that no stream depends on which others are in use."""

import numpy as np


def stream(seed: int, name: str) -> np.random.Generator:
    """Return the random generator that has this name under this seed."""
    sequence = np.random.SeedSequence(seed, spawn_key=tuple(name.encode()))
    return np.random.Generator(np.random.PCG64(sequence))


def realisation_seed(seed: int, realisation: int) -> int:
    """Return the seed under which a single run repeats that realisation.

    It is short enough for a spreadsheet to keep every digit.
    """
    sequence = np.random.SeedSequence([seed, realisation, 1])
    word = int(sequence.generate_state(1, np.uint64)[0])
    return word >> 15
