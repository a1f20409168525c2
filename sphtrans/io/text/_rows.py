"""The rows of numbers in a text file, read a block at a time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._support import Array, FloatArray, IntArray, require_memory
from ._numbers import BLANK, LONGEST, column, last_characters, number, word_at
from ._text import Text, spaced, uncommented

_NEWLINE = ord("\n")
# Tabs, page breaks and DOS's end of file are blanks. Other control characters are damage.
_CONTROLS = bytes(
    c if c >= BLANK or c == _NEWLINE else BLANK if c in b"\t\v\f\x1a" else ord("?")
    for c in range(256)
)
# A row that may be cut off is compared with so many others. Fewer may share a style by chance.
_NEIGHBOURS, _LEAST_NEIGHBOURS = 20, 5
# More decimals than this were printed by a program.
_TYPED_DECIMALS = 3


@dataclass(frozen=True)
class Rows:
    """The lines of a file that are not blank.

    `key` is the place of a line's first word among the keys that were asked for, or −1. `count` is
    the number of its other words. `columns` hold the first of those, with NaN for any that is
    absent or no number.
    """

    text: Text
    line: IntArray
    key: Array
    count: Array
    columns: list[FloatArray]

    def __len__(self) -> int:
        return len(self.line)

    def __getitem__(self, place: int) -> FloatArray:
        absent = np.broadcast_to(np.nan, len(self))
        return self.columns[place] if place < len(self.columns) else absent

    def where(self, chosen: Array) -> Self:
        if chosen.all():
            return self
        line, key, count = self.line[chosen], self.key[chosen], self.count[chosen]
        columns = [values[chosen] for values in self.columns[: count.max(initial=0)]]
        return replace(self, line=line, key=key, count=count, columns=columns)

    def refuse(self, faulty: Array, cause: str) -> None:
        """Raise an error for the first of the rows that are `faulty`, if there is one."""
        if faulty.any():
            raise self.text.fault(int(self.line[faulty.argmax()]), cause)

    def require(self, names: Sequence[str]) -> None:
        """Refuse a row that does not begin with a number for each of `names`."""
        listed = ", ".join(names) if len(names) < 12 else f"{len(names)} numbers"
        self.refuse(self.count < len(names), f"the row is cut off, or lacks some of {listed}")
        for place, name in enumerate(names):
            self.refuse(np.isnan(self[place]), f"{name} is not a finite number")


def read_rows(text: Text, first: int, width: int, keys: Sequence[str] = ()) -> Rows:
    """Read up to `width` numbers of each line from line `first` on, after any key."""
    parts: list[Rows] = []
    size = 0
    for block in text.blocks(first):
        rows, lines, cut = _rows_of(text, block, width, keys)
        rows.line[:] += first
        rows.refuse(
            cut, "the row seems cut off; if it is whole, write its last number like the others"
        )
        parts.append(rows)
        first += lines
        size += 16 * len(rows) * (len(rows.columns) + 2)
        require_memory(size, f"reading {text.path}")
    if not size:
        raise ValueError(f"{text.path} has no rows of coefficients; is it cut off?")
    line, key, count = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("line", "key", "count")
    )
    places = range(max(len(part.columns) for part in parts))
    return Rows(text, line, key, count, [np.concatenate([p[i] for p in parts]) for i in places])


def _rows_of(text: Text, block: str, width: int, keys: Sequence[str]) -> tuple[Rows, int, Array]:
    """Return a block's rows, with lines from 0; its number of lines; and which rows are cut."""
    data = b"".join([b" " * LONGEST, spaced(uncommented(block)).encode("ascii", "replace"), b"\n"])
    codes = np.frombuffer(data, np.uint8)
    breaks = np.flatnonzero(codes < BLANK)
    if (codes[breaks] != _NEWLINE).any():
        data = data.translate(_CONTROLS)
        codes = np.frombuffer(data, np.uint8)
        breaks = np.flatnonzero(codes < BLANK)
    ink = codes > BLANK
    ends = np.flatnonzero(ink[:-1] > ink[1:])
    ends += 1
    stops = _words_before(ends, breaks)
    count = np.diff(stops, prepend=0)
    line = np.flatnonzero(count)
    count, stops = count[line], stops[line]

    key: Array = np.full(len(line), -1, np.int8)
    if keys:
        key = _keys(data, ends[stops - count], keys)
        count -= 1
    starts, columns = stops - count, []
    suspects = {len(line) - 1} if len(line) and not block[-1].isspace() else set()
    for place in range(min(count.max(initial=0), width)):
        present = count > place
        if present.all():
            values, odd = column(data, ends[starts + place])
        else:
            values, having = np.full(len(line), np.nan), np.flatnonzero(present)
            values[having], odd = column(data, ends[starts[having] + place])
            odd = having[odd]
        columns.append(values)
        if odd.size == 1 and count[odd[0]] == place + 1 and abs(values[odd[0]]) > 0:
            suspects.add(int(odd[0]))
    cut = np.zeros(len(line), bool)
    for row in suspects:
        alike = np.flatnonzero((count == count[row]) & (key == key[row]))
        others = [word_at(data, end) for end in ends[stops[alike[alike != row]] - 1][-_NEIGHBOURS:]]
        unended = row == len(line) - 1 and not block[-1].isspace()
        cut[row] = _is_cut(word_at(data, ends[stops[row] - 1]), others, unended)
    return Rows(text, line, key, count.astype(np.int32), columns), len(breaks) - 1, cut


def _words_before(ends: IntArray, breaks: IntArray) -> IntArray:
    """Return how many words end before each line does. Mostly, all lines have as many."""
    lines = len(breaks) - 1
    each = len(ends) // max(lines, 1)
    if each and each * lines == len(ends):
        firsts, lasts = ends[each::each], ends[each - 1 :: each]
        if (lasts <= breaks[:-1]).all() and (firsts > breaks[:-2]).all():
            return np.minimum(each * np.arange(1, lines + 2), len(ends))
    return np.searchsorted(ends, breaks, "right")


def _keys(data: bytes, ends: IntArray, keys: Sequence[str]) -> Array:
    characters = last_characters(data, ends, max(map(len, keys)) + 1)
    lower = characters | np.uint8(0x20)
    found = np.full(len(ends), -1, np.int8)
    for place, key in enumerate(keys):
        letters = np.frombuffer(key[::-1].encode(), np.uint8)[:, None]
        found[(lower[: len(key)] == letters).all(axis=0) & (characters[len(key)] <= BLANK)] = place
    return found


def _is_cut(word: str, others: list[str], unended: bool) -> bool:
    """Say whether `word` looks like the start of a number in the style of the `others`.

    The loss of an exponent changes a value by orders of magnitude, so that counts on any line. A
    loss of decimals counts only where the file stops in mid-line.
    """
    if len(others) < 2 or any(np.isnan(number(each)) for each in (word, *others)):
        return False
    if not number(word) and not any(
        number(each) and each.lstrip("+-")[0] == "0" for each in others
    ):
        return False
    (decimals, exponent), *shapes = map(_lengths, (word, *others))
    uniform = len(set(shapes)) == 1
    if exponent < min(theirs for _, theirs in shapes):
        return unended or (uniform and len(shapes) >= _LEAST_NEIGHBOURS)
    printed = uniform and (len(shapes) >= _LEAST_NEIGHBOURS or shapes[0][0] > _TYPED_DECIMALS)
    return unended and printed and not exponent and decimals < shapes[0][0]


def _lengths(word: str) -> tuple[int, int]:
    """Return the number of a word's decimals, and of the digits of its exponent."""
    decimals, exponent = re.search(r"\.(\d*)", word), re.search(r"[\d.][-+eEdD]+(\d+)", word)
    return len(decimals[1]) if decimals else 0, len(exponent[1]) if exponent else 0
