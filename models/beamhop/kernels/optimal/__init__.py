"""The compiled parts of `optimal`. docs/optimal.md explains the method."""
