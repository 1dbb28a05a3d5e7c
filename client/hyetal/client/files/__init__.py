"""Readers, which find times, values and what a file says of them, and writers."""
