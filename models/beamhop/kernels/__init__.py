"""The compiled twins of the plain model, and all that numba needs."""
