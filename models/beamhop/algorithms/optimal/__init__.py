"""The `optimal` algorithm and its parts. docs/optimal.md explains the method."""
