"""Output that appears whole or not at all."""

import secrets
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hyetal.client.data.short_paths import ascii_path
from hyetal.client.files.zarr_stores import copy_to_zarr, is_zarr, require_zarr
from hyetal.core.errors import require
from hyetal.wire.file_names import is_reserved

_KEPT_LETTERS = 20  # of the name in the draft's: enough for the extension, and Windows allows a path only 259
_PAUSES = (0.05, 0.1, 0.25, 0.5, 1.0)


def check_destination(path: Path) -> None:
    require(not is_reserved(path.name), "", f"cannot write {path}: Windows does not allow that name for a file")
    require(path.parent.is_dir(), "", f"cannot write {path}: there is no directory {path.parent}")
    if path.suffix.lower() == ".zarr":
        require_zarr()
        require(is_zarr(path) or not path.exists(), "", f"cannot write {path}: it exists, and is no Zarr store")
    else:
        require(path.is_file() or not path.exists(), "", f"cannot write {path}: it is not a regular file")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a draft beside `path`, which takes its place on success and is removed otherwise.

    The draft of a Zarr store is a NetCDF file.
    """
    check_destination(path)
    is_store, path = path.suffix.lower() == ".zarr", path.resolve()
    ending = "".join(letter if letter.isascii() else "_" for letter in path.name[-_KEPT_LETTERS:])
    draft = ascii_path(path.parent) / f".{secrets.token_hex(4)}.{ending}"
    try:
        yield draft
        (_replace_store if is_store else _replace)(draft, path)
    finally:
        with suppress(OSError):  # a draft that cannot be removed must not hide why the writing failed
            draft.unlink()


def _replace_store(draft: Path, path: Path) -> None:
    """A directory cannot take another's place in one move, so the old one steps aside first."""
    new, old = Path(f"{draft}.new"), Path(f"{draft}.old")
    try:
        copy_to_zarr(draft, new)
        if path.exists():
            _replace(path, old)
        _replace(new, path)
    finally:
        if old.exists() and not path.exists():
            old.replace(path)
        for each in (new, old):
            shutil.rmtree(each, ignore_errors=True)


def _replace(draft: Path, path: Path) -> None:
    """Windows moves no file that is open, and its virus scanners open each new one for a moment."""
    if sys.platform != "win32":
        draft.replace(path)
        return
    for pause in _PAUSES:
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(pause)
    try:
        draft.replace(path)
    except PermissionError as error:
        cause = "cannot be replaced: it is open in another program, or read-only"
        raise PermissionError(error.errno, cause, str(path)) from None
