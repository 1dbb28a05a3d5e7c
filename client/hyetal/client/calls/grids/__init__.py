"""Grids, as tiles of cells. Each tile is one Disaggregate call, and all of them share a seed."""
