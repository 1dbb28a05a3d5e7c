"""The hydrology: arrays in, arrays out, with no knowledge of transport or files."""
