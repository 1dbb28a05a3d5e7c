"""The files that make one input."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path

from hyetal.core.errors import require

GivenPaths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


class Files(tuple[Path, ...]):
    """At least one path. As text, it is what messages call the input."""

    @classmethod
    def of(cls, given: GivenPaths) -> "Files":
        """From paths and patterns. A name that exists is never a pattern."""
        found: dict[str, Path] = {}
        for each in [given] if isinstance(given, str | os.PathLike) else given:
            name = os.fspath(each)
            matches = _matches(Path(name))
            require(matches or not {"*", "?"} & set(name), name, "no file matches this pattern")
            for match in matches or [Path(name)]:
                found.setdefault(os.path.abspath(match), match)
        require(found, "", "no file is given")
        return cls(found.values())

    def __str__(self) -> str:
        more = len(self) - 1
        return str(self[0]) + f" and {more:,} more file{'s' * (more > 1)}" * bool(more)


def _matches(path: Path) -> list[Path]:
    """The directories that exist at the start of a pattern are taken as they are written."""
    if not set("*?[") & set(str(path)) or os.path.lexists(path):
        return [path]
    root = next((each for each in path.parents if os.path.isdir(each)), path.parent)
    return [root / name for name in sorted(glob.glob(str(path.relative_to(root)), root_dir=root, recursive=True))]
