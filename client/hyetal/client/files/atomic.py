"""Output that appears whole or not at all."""

import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hyetal.client.data.short_paths import ascii_path
from hyetal.core.errors import require
from hyetal.wire.file_names import is_reserved

_KEPT_LETTERS = 20  # of the name in the draft's: enough for the extension, and Windows allows a path only 259
_PAUSES = (0.05, 0.1, 0.25, 0.5, 1.0)


def check_destination(path: Path) -> None:
    require(not is_reserved(path.name), "", f"cannot write {path}: Windows does not allow that name for a file")
    require(path.parent.is_dir(), "", f"cannot write {path}: there is no directory {path.parent}")
    require(path.is_file() or not path.exists(), "", f"cannot write {path}: it is not a regular file")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a draft beside `path`, which takes its place on success and is removed otherwise."""
    check_destination(path)
    path = path.resolve()
    ending = "".join(letter if letter.isascii() else "_" for letter in path.name[-_KEPT_LETTERS:])
    draft = ascii_path(path.parent) / f".{secrets.token_hex(4)}.{ending}"
    try:
        yield draft
        _replace(draft, path)
    finally:
        with suppress(OSError):  # a draft that cannot be removed must not hide why the writing failed
            draft.unlink()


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
