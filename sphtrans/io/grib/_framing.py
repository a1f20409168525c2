"""Finding the messages of a GRIB file, and checking that their sections fit together.

ecCodes trusts the lengths and counts in a header, and wrong ones can crash the process. So it is
handed only single fields whose framing has been checked here, against WMO's Manual on Codes.
"""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

_END = b"7777"
_SEARCH_BYTES = 1 << 12
# No message is shorter, and the bulletin headers between messages are.
_LEAST_MESSAGE_BYTES = 80
# Records of other kinds that share files with GRIB, and end as it does.
_OTHER_RECORDS = (b"BUFR", b"BUDG", b"TIDE", b"DIAG")
# GRIB 2: the sections that may follow each, and the bytes that each has before any template.
_FOLLOWERS = {0: (1,), 1: (2, 3), 2: (3,), 3: (4,), 4: (5,), 5: (6,), 6: (7,), 7: (2, 3, 4)}
_LEAST_SECTION_BYTES = {1: 21, 2: 5, 3: 14, 4: 11, 5: 11, 6: 6, 7: 5}
_BITMAP_FOLLOWS, _BITMAP_AS_BEFORE, _NO_BITMAP = 0, 254, 255
# The data templates whose 20th octet is the width of a value.
_SCALED_PACKINGS = (0, 1, 2, 3, 40, 41, 42, 50, 51, 61)
_COMPLEX_PACKINGS = (2, 3)


class Place(NamedTuple):
    """Which message of the file, from 1; its first byte; and which of its fields, from 0."""

    number: int
    offset: int
    part: int = 0

    def name(self, path: Path) -> str:
        return f"message {self.number} of {path} (at byte {self.offset})"


class DamageError(ValueError):
    """What is wrong with a message, for the caller that knows which one it is."""


def fields_from(path: Path, start: Place) -> Iterator[tuple[Place, bytes]]:
    """Yield each field of the messages from `start` on, as a message of its own."""
    number, position = start.number, start.offset
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        while True:
            place = Place(number, position)
            try:
                offset = _next_message(file, position)
                if offset is None:
                    return
                place = Place(number, offset)
                message = _read_message(file, offset, size)
                fields = _fields_of_edition_2(message) if message[7] == 2 else [_checked(message)]
            except EOFError:
                raise ValueError(
                    f"{place.name(path)} runs past the end of the file, which is truncated or "
                    "damaged"
                ) from None
            except DamageError as fault:
                raise ValueError(f"{place.name(path)} is damaged: {fault}") from None
            for part, field in enumerate(fields):
                yield place._replace(part=part), field
            number, position = number + 1, offset + len(message)


def _number(data: bytes | memoryview, start: int, count: int) -> int:
    return int.from_bytes(data[start : start + count], "big")


def _next_message(file: BinaryIO, position: int) -> int | None:
    """Return the offset of the next message, past any padding or bulletin header."""
    start, ending, other = position, False, False
    while True:
        file.seek(position)
        block = file.read(_SEARCH_BYTES + 7)
        marker = block.find(b"GRIB")
        while marker >= 0 and block[marker + 7 : marker + 8] not in (b"\x01", b"\x02"):
            marker = block.find(b"GRIB", marker + 1)
        skipped = block if marker < 0 else block[:marker]
        ending |= skipped.find(_END, max(start + _LEAST_MESSAGE_BYTES - position, 0)) >= 0
        other |= any(word in skipped for word in _OTHER_RECORDS)
        if marker >= 0 or len(block) < _SEARCH_BYTES + 7:
            break
        position += _SEARCH_BYTES
    if ending and not other:
        raise DamageError("it ends as a message does, but does not begin as GRIB 1 or 2")
    if marker < 0 and (b"GRIB" in block[-7:] or block.endswith((b"G", b"GR", b"GRI"))):
        raise EOFError
    return None if marker < 0 else position + marker


def _read_message(file: BinaryIO, offset: int, size: int) -> bytes:
    def read(start: int, count: int) -> bytes:
        if offset + start + count > size:
            raise EOFError
        file.seek(offset + start)
        return file.read(count)

    head = read(0, 16)
    length = _number(head, 8, 8) if head[7] == 2 else _number(head, 4, 3)
    if head[7] == 1 and length >> 23:
        # ECMWF's long messages count in 120 bytes, less what stands as the data section's length.
        position = 8
        for _ in range(1 + (head[15] >> 6).bit_count()):
            position += _number(read(position, 3), 0, 3)
        if (excess := _number(read(position, 3), 0, 3)) < 120:
            length = (length - (1 << 23)) * 120 - excess + 4
    message = read(0, max(length, 16))
    if not message.endswith(_END):
        raise DamageError(f"it does not end after the {length} bytes that it states")
    return message


def _checked(message: bytes) -> bytes:
    """Return a GRIB 1 message, if its sections fill it."""
    position, end = 8, len(message) - len(_END)
    present = (True, message[15] & 0x80, message[15] & 0x40, True)
    for number, least in enumerate((28, 32, 6, 11), start=1):
        if present[number - 1]:
            length = _number(message, position, 3)
            if number == 4 and len(message) >> 23 and length < 120:
                length = end - position
            # Some encoders pad the last section and do not count it.
            unfilled = number == 4 and any(message[position + length : end])
            if length < least or position + length > end or unfilled:
                raise DamageError(f"section {number} cannot be {length} bytes long")
            if number == 2:
                _check_lists(message[position : position + length])
            if number == 4:
                _check_width(message[position + 10])
            position += length
    return message


def _check_lists(grid: bytes) -> None:
    """Check that the vertical coordinates and ring lengths of a GRIB 1 grid lie within it."""
    reduced = grid[6:8] == b"\xff\xff"
    listed = 4 * grid[3] + (2 * _number(grid, 8, 2) if reduced else 0)
    if listed and 32 + listed > len(grid):
        raise DamageError("section 2 is too short for the levels or rings that it lists")


def _check_width(bits: int) -> None:
    if bits > 64:
        raise DamageError(f"its values cannot be {bits} bits wide")


def _fields_of_edition_2(message: bytes) -> list[bytes]:
    """Split a message, in which each field takes over the sections that it does not repeat."""
    view, end = memoryview(message), len(message) - len(_END)
    position, previous = 16, 0
    sections: dict[int, memoryview] = {}
    bitmap, fields = None, []
    while position < end:
        length, number = _number(view, position, 4), message[min(position + 4, end)]
        if number not in _FOLLOWERS[previous]:
            raise DamageError(f"section {previous} has a wrong length, or the next a wrong number")
        if not _LEAST_SECTION_BYTES[number] <= length <= end - position:
            raise DamageError(f"section {number} cannot be {length} bytes long")
        section = view[position : position + length]
        if number == 6 and section[5] != _NO_BITMAP:
            if section[5] == _BITMAP_FOLLOWS:
                bitmap = section
            elif section[5] != _BITMAP_AS_BEFORE or bitmap is None:
                raise DamageError("it refers to a bitmap that it does not hold")
            section = bitmap
        sections[number] = section
        if number == 7:
            _check_counts(sections)
            body = [sections[key] for key in sorted(sections)]
            total = 16 + sum(map(len, body)) + len(_END)
            fields.append(b"".join([view[:8], total.to_bytes(8, "big"), *body, _END]))
        position, previous = position + length, number
    if previous != 7:
        raise DamageError(f"it ends after section {previous}")
    return fields


def _check_counts(sections: dict[int, memoryview]) -> None:
    points, values = _number(sections[3], 6, 4), _number(sections[5], 5, 4)
    present = points
    if sections[6][5] == _BITMAP_FOLLOWS:
        bitmap = np.frombuffer(sections[6][6:], np.uint8)
        if 8 * bitmap.size < points:
            raise DamageError(f"its bitmap is too short for {points} points")
        present = int(np.count_nonzero(np.unpackbits(bitmap, count=points)))
    if not present <= values <= points:
        raise DamageError(f"it has {values} values for {present} points")
    if _number(sections[5], 9, 2) in _SCALED_PACKINGS:
        _check_width(_number(sections[5], 19, 1))
    if _number(sections[5], 9, 2) in _COMPLEX_PACKINGS:
        _check_groups(sections[5], sections[7], values)
    if 9 + 4 * _number(sections[4], 5, 2) > len(sections[4]):
        raise DamageError("section 4 is too short for the levels that it lists")


def _check_groups(header: memoryview, data: memoryview, values: int) -> None:
    """Check that the groups of complex packing (templates 5.2 and 5.3) hold all the values.

    The data begin with three lists, each padded to a byte: the groups' references, the widths of
    their values, and their lengths.
    """
    groups = _number(header, 31, 4)
    if not groups:  # A constant field.
        return
    order, first_bytes = (_number(header, octet, 1) for octet in (47, 48))
    position = 5 + (order + 1) * first_bytes
    fault = DamageError(f"its {groups} groups do not hold its {values} values")
    lists = []
    for bits in (_number(header, octet, 1) for octet in (19, 36, 46)):
        end = position + -(-groups * bits // 8)
        if groups > values or bits > 32 or end > len(data):
            raise fault
        digits = np.unpackbits(np.frombuffer(data[position:end], np.uint8), count=groups * bits)
        lists.append(digits.reshape(groups, bits) @ 2.0 ** np.arange(bits)[::-1])
        position = end
    widths = lists[1] + _number(header, 35, 1)
    lengths = lists[2] * _number(header, 41, 1) + _number(header, 37, 4)
    lengths[-1] = _number(header, 42, 4)
    if (
        lengths.sum() != values
        or widths.max() > 64
        or widths @ lengths > 8 * (len(data) - position)
    ):
        raise fault
