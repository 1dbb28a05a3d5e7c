"""Many files as one input: what stations and grids share, and what each does alone."""
