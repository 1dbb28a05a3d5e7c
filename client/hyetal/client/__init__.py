"""The Python client of Hyetal."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hyetal.client.asynchronous import AsyncClient, AsyncStream
    from hyetal.client.client import Client, Stream
    from hyetal.client.errors import HyetalError, HyetalWarning
    from hyetal.client.evaluation import Evaluation
    from hyetal.client.formats.files import read_file, write_file
    from hyetal.client.models import Model, define_model, join_models, load_model
    from hyetal.client.report.page import write_report
    from hyetal.client.results import Chunk

# Loaded on first use, so that the command line can start its server before it imports pandas.
_HOMES = {
    "AsyncClient": "asynchronous",
    "AsyncStream": "asynchronous",
    "Chunk": "results",
    "Client": "client",
    "Evaluation": "evaluation",
    "HyetalError": "errors",
    "HyetalWarning": "errors",
    "Model": "models",
    "Stream": "client",
    "define_model": "models",
    "join_models": "models",
    "load_model": "models",
    "read_file": "formats.files",
    "write_file": "formats.files",
    "write_report": "report.page",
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
    "join_models",
    "load_model",
    "read_file",
    "write_file",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
