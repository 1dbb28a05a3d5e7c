"""Statistics of series and ensembles, beside those of observations."""
