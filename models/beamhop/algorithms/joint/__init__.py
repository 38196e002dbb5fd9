"""The `joint` algorithm. docs/algorithms.md says when to choose it."""
