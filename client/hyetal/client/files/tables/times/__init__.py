"""From a table's cells to its times."""
