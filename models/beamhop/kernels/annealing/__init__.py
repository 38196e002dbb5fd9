"""The simulated annealing of `frugal`."""
