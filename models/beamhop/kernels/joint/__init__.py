"""The search of `joint` for shares of power."""
