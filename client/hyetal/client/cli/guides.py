"""`--guide` and the options that go with it."""

import contextlib
import dataclasses
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from hyetal.client.cli.flags import Reading, by_name, option
from hyetal.client.cli.terminal import progress, say, say_understood
from hyetal.client.files.inputs import Files
from hyetal.core.errors import require, within

if TYPE_CHECKING:
    from hyetal.v1.guides_pb2 import Guidance

_DESCRIBED_SITES = 10
_OPTIONS = ("name", "coordinates", *(field.name for field in dataclasses.fields(Reading)))


@dataclass(frozen=True)
class Guiding:
    guide: Annotated[
        list[Path] | None,
        option("A finer record or grid that says when the rain fell; may be repeated. A pattern is one guide.", "FILE"),
    ] = None
    guide_option: Annotated[
        list[str] | None,
        option("A guide's name, coordinates or reading option, such as stamp=end.", "[FILE:]NAME=VALUE"),
    ] = None
    trust: Annotated[
        list[str] | None, option("How well a guide agrees, 0 to 1. Default: measured.", "[GUIDE=]TRUST")
    ] = None

    def paths(self) -> list[Path]:
        return [path for each in self.guide or () for path in Files.of(each)]

    @contextlib.contextmanager
    def arguments(self) -> Iterator[dict[str, Any]]:
        """Those of the Python client. Grids can be read until the block ends."""
        require(self.guide or not self.guide_option, "--guide-option", "needs --guide")
        require(self.guide or not self.trust, "--trust", "needs --guide")
        guides: list[dict[str, Any]] = []
        points: dict[str, str] = {}
        with contextlib.ExitStack() as exits:
            for path, settings in self._settings().items():
                name, point = settings.pop("name", ""), settings.pop("coordinates", None)
                data, sites = _read(path, settings, exits)
                require(len(sites) == 1 or not (name or point), str(path), "has several sites; place them with --sites")
                name = (
                    name
                    or (len(sites) == 1 and sites[0])
                    or (
                        path.stem if path.exists() else re.sub(r"[*?]|\[.*?]", "", path.stem).strip("_-. ") or path.stem
                    )
                )
                guides.append({name: data})
                points |= {name: point} if point else {}
            given = {"guides": guides, "guide_coordinates": points, "trust": by_name(self.trust)}
            yield {name: value for name, value in given.items() if value}

    def _settings(self) -> dict[Path, dict[str, Any]]:
        """For each file. What is said of one file goes before what is said of all."""
        from hyetal.client.meaning.options import REPEATED

        said: dict[Path | None, dict[str, Any]] = {path: {} for path in (None, *(self.guide or ()))}
        with within("--guide-option"):
            for entry in self.guide_option or ():
                key, equals, value = entry.partition("=")
                file, _, name = key.rpartition(":")
                name = name.replace("-", "_")
                require(equals, "", f"{entry!r} is not NAME=VALUE or FILE:NAME=VALUE")
                require(name in _OPTIONS, "", f"{name!r} is none of {', '.join(_OPTIONS)}")
                require(not file or Path(file) in said, "", f"{file} is not given with --guide")
                own = said[Path(file) if file else None]
                require(name in REPEATED or name not in own, "", f"{key} is set twice")
                own[name] = [*own.get(name, ()), value] if name in REPEATED else _typed(name, value)
        return {path: said[None] | own for path, own in said.items() if path}


def _typed(name: str, text: str) -> Any:
    if name == "cumulative":
        require(text.lower() in ("true", "false"), name, "is true or false")
        return text.lower() == "true"
    return int(text) if name.endswith("_line") and text.isdecimal() else text


def _read(path: Path, settings: dict[str, Any], exits: contextlib.ExitStack) -> tuple[Any, list[str]]:
    """A table or a grid, and the names of its sites."""
    from hyetal.client.calls.guides import advised, options_given_by
    from hyetal.client.files.detection import is_grid
    from hyetal.client.files.readers import read_table
    from hyetal.client.meaning.options import GuideOptions, ReadOptions

    with options_given_by(how := f"--guide-option {path}:NAME=VALUE"), progress("Reading"):
        if is_grid(Files.of(path)[0]):
            from hyetal.client.files.grids import open_grid

            grid = exits.enter_context(open_grid(path, ReadOptions.for_grid(settings)))
            table, summary, warnings = grid.understood
        else:
            grid, (table, summary, warnings) = None, read_table(path, GuideOptions.of(settings))
    say_understood(path, summary, [advised(each, how) for each in warnings])
    return grid or table, list(table.sites())


def say_guidance(guidance: "Guidance") -> None:
    from hyetal.client.calls.guides import describe_counts

    if not 0 < len(guidance.sites) <= _DESCRIBED_SITES:
        say(describe_counts(guidance))
        return
    for each in guidance.sites:
        name = ", member ".join(filter(None, (each.site, each.input_member)))
        say(f"guides{' of ' * bool(name)}{name}: {each.description}")
