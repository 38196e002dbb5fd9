"""The `joint` algorithm. docs/algorithms.md explains the method."""
