"""The Python client of Hyetal."""

import importlib
import sys
import types
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hyetal.client.asynchronous import AsyncClient, AsyncStream
    from hyetal.client.calls.evaluation import Evaluation
    from hyetal.client.calls.models import Model, define_model, join_models, load_model
    from hyetal.client.calls.results import Chunk
    from hyetal.client.client import Client, Stream, design_storms
    from hyetal.client.errors import HyetalError, HyetalWarning
    from hyetal.client.files.readers import read_file
    from hyetal.client.files.tables.design.reader import read_design_table
    from hyetal.client.files.writers import write_file
    from hyetal.client.report.design_storms import draw_design_storms
    from hyetal.client.report.page import write_report

# Loaded on first use, so that the command line can start its server before it imports pandas.
_NAMES = {
    "asynchronous": ("AsyncClient", "AsyncStream"),
    "calls.evaluation": ("Evaluation",),
    "calls.models": ("Model", "define_model", "join_models", "load_model"),
    "calls.results": ("Chunk",),
    "client": ("Client", "Stream", "design_storms"),
    "errors": ("HyetalError", "HyetalWarning"),
    "files.readers": ("read_file",),
    "files.tables.design.reader": ("read_design_table",),
    "files.writers": ("write_file",),
    "report.design_storms": ("draw_design_storms",),
    "report.page": ("write_report",),
}
__all__ = [
    "AsyncClient",
    "AsyncStream",
    "Chunk",
    "Client",
    "Evaluation",
    "HyetalError",
    "HyetalWarning",
    "Model",
    "Stream",
    "define_model",
    "design_storms",
    "draw_design_storms",
    "join_models",
    "load_model",
    "read_design_table",
    "read_file",
    "write_file",
    "write_report",
]


def __getattr__(name: str) -> Any:
    for home, names in _NAMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def _forward(earlier: str, *homes: str) -> None:
    """A pickle names the module of its class or function, so those that released ones name must still be found."""

    def find(name: str) -> Any:
        for home in () if name.startswith("__") else homes:
            if hasattr(module := importlib.import_module(f"{__name__}.{home}"), name):
                return getattr(module, name)
        raise AttributeError(name)

    alias = sys.modules[f"{__name__}.{earlier}"] = types.ModuleType(f"{__name__}.{earlier}")
    vars(alias)["__getattr__"] = find


for _name in ("models", "evaluation", "results", "requests"):
    _forward(_name, f"calls.{_name}")
_forward("tables", "data.tables")
_forward("grids.storm", "calls.grids.areal")
_forward("formats.files", "files.readers", "files.writers")
