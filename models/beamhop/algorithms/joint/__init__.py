"""The `joint` algorithm. docs/power.md explains the method."""
