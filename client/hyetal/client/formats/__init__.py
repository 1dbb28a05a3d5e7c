"""Reading and writing rainfall files."""
