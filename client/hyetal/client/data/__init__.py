"""Rain in memory: tables, times and places, and pandas objects to and from them."""
