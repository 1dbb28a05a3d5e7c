"""From a table's cells to its rain, with the unit and the flags."""
