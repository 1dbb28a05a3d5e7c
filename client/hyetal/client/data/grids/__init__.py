"""The shape of xarray's grids: their dimensions, times, cells and tiles."""
