"""The little of protobuf's wire format that lets arrays go into a message with one copy, and out with none."""

from functools import lru_cache

_LENGTH_DELIMITED = 2


def varint(value: int) -> bytes:
    encoded = bytearray()
    while value > 0x7F:
        encoded.append(value & 0x7F | 0x80)
        value >>= 7
    encoded.append(value)
    return bytes(encoded)


def read_varint(content: bytes, at: int) -> tuple[int, int]:
    """The value, and where it ends."""
    value = shift = 0
    while (byte := content[at]) > 0x7F:
        value, shift, at = value | (byte & 0x7F) << shift, shift + 7, at + 1
    return value | byte << shift, at + 1


def tag(number: int) -> int:
    return number << 3 | _LENGTH_DELIMITED


@lru_cache(maxsize=4096)
def field_head(number: int, length: int) -> bytes:
    """The tag and length that open a field of `length` bytes."""
    return varint(tag(number)) + varint(length)
