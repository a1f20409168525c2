"""Decimal numbers from text: one at a time, or a column of them at once.

A program writes a column in one style, such as -4.84165E-04. Counted from the end of each number,
its digits then lie at the same places, and NumPy adds them up one place at a time for all rows.
That is several times faster than `float` or `numpy.loadtxt`, and gives the same bits.
"""

import math
import re
from fractions import Fraction
from functools import cache

import numpy as np

from ..._support import Array, DoubleDouble, FloatArray, IntArray

# No number is longer. A block of text starts with as many blanks.
LONGEST = 64
BLANK = ord(" ")

# Fortran writes D for E, and leaves the letter out before an exponent of three digits.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[ed]([-+]?\d+)|([-+]\d{3}))?", re.I | re.A)
_STYLE = re.compile(r"[-+]?\d*(?:(\.)(\d*))?(?:([ed])([-+]?)(\d{1,3}))?", re.I | re.A)
_MOST_DIGITS = 19  # of a 64-bit integer
_MOST_WHOLE_DIGITS = 8
_MOST_POWER = 270  # Up to here, neither half of a double-double leaves the range of normal floats.
_MOST_STYLES = 8
_FEW = 40  # So few numbers are read sooner one by one.


def number(word: str) -> float:
    """Return the finite number that `word` spells, or else NaN."""
    match = _NUMBER.fullmatch(word) if len(word) < LONGEST else None
    value = float(f"{match[1]}e{match[2] or match[3] or 0}") if match else math.nan
    return value if math.isfinite(value) else math.nan


def whole(word: str) -> bool:
    """Say whether `word` is written as an integer."""
    return re.fullmatch(r"[-+]?[0-9]{1,18}", word) is not None


def word_at(text: bytes, end: int) -> str:
    return text[end - LONGEST : end].split()[-1].decode()


def last_characters(text: bytes, ends: IntArray, count: int) -> Array:
    """Return the `count` characters before each of `ends`, shape (count, ends), the last first."""
    windows = np.ndarray(len(text) - count + 1, f"V{count}", text, strides=1)
    return windows[ends - count].view(np.uint8).reshape(-1, count).T[::-1].copy()


def column(text: bytes, ends: IntArray) -> tuple[FloatArray, IntArray]:
    """Return the numbers that end at `ends`, and which are out of the style of the rest.

    A word that is no finite number gives NaN.
    """
    values, matched = _in_style(text, ends)
    odd = left = np.flatnonzero(~matched)
    for _ in range(_MOST_STYLES):
        if left.size <= _FEW:
            break
        values[left], matched = _in_style(text, ends[left])
        left = left[~matched]
    values[left] = [number(word_at(text, end)) for end in ends[left].tolist()]
    middle_alone = odd.size == ends.size - 1 > 1
    return values, np.array([ends.size // 2]) if middle_alone else odd


def _in_style(text: bytes, ends: IntArray) -> tuple[FloatArray, Array]:
    """Read the numbers that are written like the middle one, and mark them."""
    model = word_at(text, ends[ends.size // 2])
    style = _STYLE.fullmatch(model)
    if style is None or len(style[2] or "") > _MOST_DIGITS:
        return np.empty(ends.size), np.zeros(ends.size, bool)
    point, decimals, letter, sign, exponent = (len(part or "") for part in style.groups())
    tail = point + decimals + letter + sign + exponent
    room = min(1 if letter else _MOST_WHOLE_DIGITS, _MOST_DIGITS - decimals)
    characters = last_characters(text, ends, tail + room + 2)
    digits = characters - np.uint8(ord("0"))
    matched = digits[:exponent].max(axis=0, initial=0) < 10
    power = _integer(digits[:exponent]).astype(np.int64)
    place = exponent
    if sign:
        minus = characters[place] == ord("-")
        matched &= minus | (characters[place] == ord("+"))
        power *= 1 - 2 * minus.view(np.int8)
    if letter:
        matched &= (characters[place + sign] | np.uint8(0x21)) == ord("e")  # D, E, d or e
    place += sign + letter
    fraction = digits[place : place + decimals]
    matched &= fraction.max(axis=0, initial=0) < 10
    if point:
        matched &= characters[place + decimals] == ord(".")
    if not decimals:
        matched &= digits[tail] < 10

    # Before the point come any number of digits, perhaps a sign, and a blank.
    going, negative = np.ones((2, ends.size), bool)
    negative[:] = False
    for place in range(tail, tail + room + 1):
        here, stops = characters[place], going & (digits[place] > 9)
        minus = stops & (here == ord("-"))
        signed = (minus | (here == ord("+"))) & (characters[place + 1] <= BLANK)
        matched &= ~stops | signed | (here <= BLANK)
        negative |= minus
        going &= ~stops
        digits[place] *= going
        if not going.any():
            break
    mantissa = _integer(np.concatenate([fraction, digits[tail:place]]))
    power -= decimals
    matched &= ~going & (abs(power) <= _MOST_POWER)
    values = _scaled(mantissa, power) if decimals or letter else mantissa.astype(np.float64)
    values *= 1 - 2 * negative.view(np.int8)
    return values, matched


def _integer(digits: Array) -> Array:
    """Return Σ digits[i] 10^i. Neighbours are joined in the narrowest type that holds them."""
    if not len(digits):
        return np.zeros(digits.shape[1], np.uint64)
    base = 10
    for dtype in (np.uint8, np.uint16, np.uint32, np.uint64, np.uint64):
        if len(digits) > 1:
            joined: Array = digits[::2].astype(dtype)
            higher: Array = digits[1::2].astype(dtype)
            joined[: len(higher)] += higher * base
            digits, base = joined, base**2
    total: Array = digits[0].astype(np.uint64, copy=False)
    return total


def _scaled(mantissa: Array, power: IntArray) -> FloatArray:
    """Return mantissa × 10^power, rounded once."""
    high = mantissa.astype(np.float64)
    with np.errstate(invalid="ignore"):  # Only where the word was no number.
        low = (mantissa - high.astype(np.uint64)).view(np.int64).astype(np.float64)
    places, tens = power + _MOST_POWER, _powers_of_ten()
    factor = DoubleDouble(*(part.take(places, mode="clip") for part in (tens.high, tens.low)))
    return (DoubleDouble(high, low) * factor).high


@cache
def _powers_of_ten() -> DoubleDouble:
    exact = [Fraction(10) ** power for power in range(-_MOST_POWER, _MOST_POWER + 1)]
    return DoubleDouble(
        *np.array([(float(x), float(x - Fraction(float(x)))) for x in exact]).T.copy()
    )
