"""CF NetCDF, of stations and of grids."""
