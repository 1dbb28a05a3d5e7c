"""The Python client of Hyetal."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hyetal.client.asynchronous import AsyncClient, AsyncStream
    from hyetal.client.calls.evaluation import Evaluation
    from hyetal.client.calls.models import Model, define_model, join_models, load_model
    from hyetal.client.calls.results import Chunk
    from hyetal.client.client import Client, Stream
    from hyetal.client.errors import HyetalError, HyetalWarning
    from hyetal.client.files.readers import read_file, write_file
    from hyetal.client.report.page import write_report

# Loaded on first use, so that the command line can start its server before it imports pandas.
_HOMES = {
    "AsyncClient": "asynchronous",
    "AsyncStream": "asynchronous",
    "Chunk": "calls.results",
    "Client": "client",
    "Evaluation": "calls.evaluation",
    "HyetalError": "errors",
    "HyetalWarning": "errors",
    "Model": "calls.models",
    "Stream": "client",
    "define_model": "calls.models",
    "join_models": "calls.models",
    "load_model": "calls.models",
    "read_file": "files.readers",
    "write_file": "files.readers",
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
