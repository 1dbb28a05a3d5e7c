"""Method options, as Python values or command-line text, into their typed messages.

A name is the proto field's; an enum is its last words in lower case (`random-eta`); a step is text (`1h`).
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

from hyetal.client.data.stamps import as_step
from hyetal.core.errors import InvalidInput, require, within
from hyetal.wire.series import read_axis, read_step, series_message, step_message

AnyMessage = TypeVar("AnyMessage", bound=Message)
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def fill(message: AnyMessage, values: Mapping[str, Any]) -> AnyMessage:
    message.SetInParent()
    for given, value in values.items():
        name = given.replace("-", "_")
        field = message.DESCRIPTOR.fields_by_name.get(name)
        if field is None:
            known = ", ".join(message.DESCRIPTOR.fields_by_name) or "none"
            raise InvalidInput(given, f"is not an option here; the options are: {known}")
        if value is None or (isinstance(value, float) and math.isnan(value)):  # an empty cell of a table
            continue
        with within(name):
            try:
                _set(message, field, value)
            except (KeyError, TypeError, ValueError, OverflowError) as error:
                if isinstance(error, InvalidInput):
                    raise
                raise InvalidInput("", f"{value!r:.60} is not {describe_field(field)}") from None
    return message


def _set(message: Any, field: Any, value: Any) -> None:
    if not field.is_repeated:
        if field.message_type:
            _set_message(getattr(message, field.name), value)
        else:
            setattr(message, field.name, _scalar(field, value))
        return
    for item in _items(value):
        if field.message_type:
            _set_message(getattr(message, field.name).add(), item)
        else:
            getattr(message, field.name).append(_scalar(field, item))


def _items(value: Any) -> Iterable[Any]:
    if hasattr(value, "columns"):  # a DataFrame: one message a row
        return list(value.to_dict("records"))
    if isinstance(value, str):
        return value.replace(",", " ").split()
    return value if isinstance(value, Iterable) and not isinstance(value, Mapping) else [value]


def _set_message(message: Any, value: Any) -> None:
    kind, fields = message.DESCRIPTOR.name, message.DESCRIPTOR.fields
    if isinstance(value, Message):
        message.CopyFrom(value)
    elif kind == "Step":
        message.CopyFrom(step_message(as_step(value)))
    elif kind == "Series":
        from hyetal.client.data.frames import to_table

        series = to_table(value).series()
        require(len(series) == 1, "", f"must be one series, not {len(series)}")
        message.CopyFrom(series_message(series[0]))
    elif isinstance(value, Mapping):
        fill(message, value)
    elif len(fields) == 1:
        fill(message, {fields[0].name: value})
    else:
        raise TypeError


def _scalar(field: Any, value: Any) -> Any:
    if field.enum_type:
        return enum_names(field)[str(value).lower().replace("_", "-")]
    if field.type == FieldDescriptor.TYPE_BOOL:
        return _TRUTHS[str(value).lower()]
    if field.type in (FieldDescriptor.TYPE_DOUBLE, FieldDescriptor.TYPE_FLOAT):
        return float(value)
    if field.type in (FieldDescriptor.TYPE_STRING, FieldDescriptor.TYPE_BYTES):
        return value
    if not isinstance(value, str) and int(value) != value:
        raise ValueError
    return int(value)


def enum_names(field: Any) -> dict[str, int]:
    prefix = field.enum_type.values[0].name.removesuffix("UNSPECIFIED")
    return {v.name.removeprefix(prefix).lower().replace("_", "-"): v.number for v in field.enum_type.values[1:]}


def describe_field(field: Any) -> str:
    """What a field takes, in words."""
    if field.enum_type:
        one = f"one of {', '.join(enum_names(field))}"
    elif field.message_type:
        parts = f"a mapping of {', '.join(field.message_type.fields_by_name)}"
        one = {"Step": "a step such as 1h", "Series": "a record"}.get(field.message_type.name, parts)
    else:
        words = {field.TYPE_BOOL: "true or false", field.TYPE_DOUBLE: "a number", field.TYPE_STRING: "text"}
        one = words.get(field.type, "a whole number, 0 or more")
    return f"a list, each {one}" if field.is_repeated else one


def plain(message: Message) -> dict[str, Any]:
    """The fields of a message as the Python values that `fill` takes."""

    found = {}
    for field in message.DESCRIPTOR.fields:
        value = getattr(message, field.name)
        if field.is_repeated:
            found[field.name] = (
                [_plain_value(field, each) for each in value] if field.message_type or field.enum_type else list(value)
            )
        elif not field.has_presence or message.HasField(field.name):
            found[field.name] = _plain_value(field, value)
    return found


def _plain_value(field: Any, value: Any) -> Any:
    if field.enum_type:
        return {number: name for name, number in enum_names(field).items()}.get(value)
    kind = field.message_type and field.message_type.name
    if kind != "Series":
        return str(read_step(value)) if kind == "Step" else plain(value) if kind else value
    axis, depths = read_axis(value), [None if math.isnan(depth) else depth for depth in value.depths]
    calendar = {"calendar": axis.calendar.cf_name} if axis.calendar else {}
    return {"start_time": axis.describe(0), "step": str(axis.step), "depths": depths} | calendar
