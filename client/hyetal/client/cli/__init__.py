"""The `hyetal` command."""
