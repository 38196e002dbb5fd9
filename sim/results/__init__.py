"""Summing up, writing and reading results. docs/results.md describes the files."""
