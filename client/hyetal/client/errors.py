"""What the client raises and warns of."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import grpc

from hyetal.core.errors import InvalidInput


class HyetalError(Exception):
    """A refusal or failure. `code` is its gRPC status, and `field` the part of the request at fault, if known."""

    def __init__(self, message: str, code: grpc.StatusCode = grpc.StatusCode.INVALID_ARGUMENT, field: str = "") -> None:
        super().__init__(message)
        self.code = code
        self.field = field


class HyetalWarning(UserWarning):
    """Something about a model or a result that its user should know."""


def warn(messages: Iterable[str]) -> None:
    """Each warning points at the user's own line, since Python shows a warning once for each line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("hyetal."):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, HyetalWarning, stacklevel=level)


@contextmanager
def translated_errors(address: str = "") -> Iterator[None]:
    try:
        yield
    except InvalidInput as error:
        raise HyetalError(str(error), field=error.field) from None
    except grpc.RpcError as error:
        raise _from_status(error, address) from None


def _from_status(error: Any, address: str) -> HyetalError:
    from google.rpc import error_details_pb2, status_pb2

    message, field = error.details() or error.code().name, ""
    if error.code() == grpc.StatusCode.UNAVAILABLE:
        message = f"the server at {address} is not available: {message}"
    for key, value in error.trailing_metadata() or ():
        for detail in status_pb2.Status.FromString(value).details if key == "grpc-status-details-bin" else ():
            if detail.Unpack(request := error_details_pb2.BadRequest()) and request.field_violations:
                field = request.field_violations[0].field
    return HyetalError(message, error.code(), field)


@contextmanager
def within_file(path: Path | str) -> Iterator[None]:
    """Names the file in any refusal raised inside."""
    try:
        yield
    except InvalidInput as error:
        raise InvalidInput(", ".join(filter(None, (str(path), error.field))), error.cause) from None
