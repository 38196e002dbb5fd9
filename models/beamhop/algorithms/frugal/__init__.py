"""The `frugal` algorithm and its parts. docs/algorithms.md explains the method."""
