"""As much of the protobuf wire format as it takes to read and amend the CEL library's trees."""

from collections import defaultdict
from collections.abc import Callable, Iterator


def fields(message: bytes) -> defaultdict[int, list[bytes]]:
    """The strings and messages in a message, by field number. Numbers are ignored."""
    found: defaultdict[int, list[bytes]] = defaultdict(list)
    for number, body, _ in _records(message):
        if body is not None:
            found[number].append(body)
    return found


def integer(message: bytes, number: int) -> int:
    """The value of a field that holds a varint."""
    for found, _, record in _records(message):
        if found == number:
            return _varint(record, _varint(record, 0)[1])[0]
    return 0


def mapped(message: bytes, change: Callable[[int, bytes], bytes]) -> bytes:
    """The message, with `change(field number, value)` for each string and message in it."""
    return b"".join(
        record if body is None else field(number, change(number, body))
        for number, body, record in _records(message)
    )


def field(number: int, body: bytes) -> bytes:
    return _encoded(number << 3 | 2) + _encoded(len(body)) + body


def _records(message: bytes) -> Iterator[tuple[int, bytes | None, bytes]]:
    """Each field's number, its value if that is a string or a message, and all of its bytes."""
    at = 0
    while (start := at) < len(message):
        tag, at = _varint(message, at)
        body = None
        if (wire_type := tag & 7) == 2:
            length, at = _varint(message, at)
            body, at = message[at : at + length], at + length
        else:
            at = _varint(message, at)[1] if wire_type == 0 else at + {1: 8, 5: 4}[wire_type]
        yield tag >> 3, body, message[start:at]


def _varint(message: bytes, at: int) -> tuple[int, int]:
    value = shift = 0
    while message[at] & 0x80:
        value |= (message[at] & 0x7F) << shift
        at, shift = at + 1, shift + 7
    return value | message[at] << shift, at + 1


def _encoded(value: int) -> bytes:
    return bytes([value]) if value < 0x80 else bytes([value & 0x7F | 0x80]) + _encoded(value >> 7)
