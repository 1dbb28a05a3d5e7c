"""Output that appears whole or not at all."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hyetal.core.errors import require


def check_destination(path: Path) -> None:
    require(path.parent.is_dir(), "", f"cannot write {path}: there is no directory {path.parent}")
    require(path.is_file() or not path.exists(), "", f"cannot write {path}: it is not a regular file")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a draft beside `path`, which takes its place on success and is removed otherwise."""
    check_destination(path)
    path = path.resolve()
    draft = path.with_name(f".{secrets.token_hex(4)}.{path.name[-100:]}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
