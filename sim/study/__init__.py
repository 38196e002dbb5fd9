"""Studies: independent realisations of a scenario, at each point of a sweep."""
