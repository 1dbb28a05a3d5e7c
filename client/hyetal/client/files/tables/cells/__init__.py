"""From a file to columns of cells under their names."""
