"""Models as the client holds them: fitted, loaded, typed in or joined."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hyetal.client.calls.fields import fill, plain
from hyetal.client.errors import translated_errors
from hyetal.client.files.atomic import replacing
from hyetal.core.errors import InvalidInput, require
from hyetal.core.version import FORMAT_VERSION
from hyetal.v1 import model_pb2 as pb
from hyetal.wire.model_files import model_json, read_model_file


@dataclass(frozen=True, repr=False)
class Model:
    """A value. `message` is the `hyetal.v1.Model` itself."""

    message: pb.Model

    def __repr__(self) -> str:
        return f"Model({', '.join(self.methods)})"

    @property
    def methods(self) -> list[str]:
        """From coarse to fine."""
        return [str(stage.WhichOneof("method")).replace("_", "-") for stage in self.message.stages]

    @property
    def warnings(self) -> list[str]:
        return list(self.message.warnings)

    def to_dict(self) -> dict[str, Any]:
        """Parameters and diagnostics, with enums and steps as text."""
        return plain(self.message)

    def save(self, path: str | os.PathLike[str]) -> None:
        with replacing(Path(path)) as draft:
            draft.write_text(model_json(self.message), encoding="utf-8", newline="\n")


def load_model(path: str | os.PathLike[str]) -> Model:
    with translated_errors():
        return Model(read_model_file(Path(path)))


def define_model(method: str, **parameters: Any) -> Model:
    """A model from published parameters. They are the fields of the method's message; a server checks their values."""
    message = pb.Model(format_version=FORMAT_VERSION)
    with translated_errors():
        fill(method_field(message.stages.add(), method), parameters)
    return Model(message)


def join_models(*models: Model) -> Model:
    """One model with the stages of all. Where two can do the same step, the earlier is used."""
    joined = pb.Model(format_version=FORMAT_VERSION)
    with translated_errors():
        require(models, "models", "at least one is required")
    for model in models:
        joined.MergeFrom(model.message)
    if joined.HasField("fitted_record") and not all(model.message.HasField("fitted_record") for model in models):
        joined.fitted_record.incomplete = True
    return Model(joined)


def method_field(message: Any, method: str) -> Any:
    """The member of the message's `method` oneof that goes by this name."""
    names = [field.name.replace("_", "-") for field in message.DESCRIPTOR.oneofs_by_name["method"].fields]
    if method.replace("_", "-") not in names:
        raise InvalidInput("method", f"{method!r} is none of {', '.join(names)}")
    return getattr(message, method.replace("-", "_"))
