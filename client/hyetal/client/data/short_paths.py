"""Paths for the NetCDF library, which on Windows fails on a directory with a letter outside ASCII."""

import ctypes
import sys
from pathlib import Path

_LONGEST_PATH = 2**15


def ascii_path(path: Path) -> Path:
    """An existing `path` by its ASCII alias, where it needs one and Windows keeps one. Otherwise `path` itself."""
    if sys.platform == "win32" and not str(path.absolute()).isascii():
        alias = ctypes.create_unicode_buffer(_LONGEST_PATH)
        if ctypes.windll.kernel32.GetShortPathNameW(str(path.absolute()), alias, _LONGEST_PATH):
            return Path(alias.value)
    return path
