"""The little of protobuf's wire format that lets arrays go into a message with one copy."""

from functools import lru_cache

_LENGTH_DELIMITED = 2


def varint(value: int) -> bytes:
    encoded = bytearray()
    while value > 0x7F:
        encoded.append(value & 0x7F | 0x80)
        value >>= 7
    encoded.append(value)
    return bytes(encoded)


@lru_cache(maxsize=4096)
def field_head(number: int, length: int) -> bytes:
    """The tag and length that open a field of `length` bytes."""
    return varint(number << 3 | _LENGTH_DELIMITED) + varint(length)
