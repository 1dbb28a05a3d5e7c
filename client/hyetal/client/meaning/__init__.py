"""From the numbers that a reader found to depths in mm, for stations and grids."""
