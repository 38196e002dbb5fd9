"""The `frugal` algorithm and its parts. docs/algorithms.md says when to choose it."""
