"""Models as proto JSON."""

import json
from pathlib import Path

from google.protobuf import json_format

from hyetal.core.errors import InvalidInput
from hyetal.core.version import FORMAT_VERSION
from hyetal.v1.model_pb2 import Model

MAX_FILE_BYTES = 64 * 2**20


def model_json(model: Model) -> str:
    return json_format.MessageToJson(model, preserving_proto_field_name=True, indent=1) + "\n"


def read_model_file(path: Path) -> Model:
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InvalidInput("", f"{path.name} is over {MAX_FILE_BYTES >> 20} MiB, which no model is")
    try:
        document = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InvalidInput("", f"{path.name} is not JSON: {error}") from None
    version = document.get("format_version", document.get("formatVersion")) if isinstance(document, dict) else None
    if version != FORMAT_VERSION:
        found = "no format_version" if version is None else f"format_version {version!r:.20}"
        raise InvalidInput("", f"{path.name} has {found}; this release reads model files of format {FORMAT_VERSION}")
    try:
        return json_format.ParseDict(document, Model())
    except (json_format.ParseError, TypeError, ValueError) as error:
        raise InvalidInput("", f"{path.name} is not a model: {str(error).splitlines()[0]}") from None
