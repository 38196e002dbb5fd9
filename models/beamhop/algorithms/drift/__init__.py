"""Drift plus penalty with interference: the algorithm for bits that can wait."""
