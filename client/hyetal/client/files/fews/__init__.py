"""Delft-FEWS PI time series, as XML or JSON."""
