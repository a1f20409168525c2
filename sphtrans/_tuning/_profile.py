"""What each kind of work costs, and how much fits in cache.

A profile is derived from the instruction set. Fitted values replace those where a file has them:
the one that SPHTRANS_PROFILE names, or else the one beside this module that is named for the set.
`python -m benchmarks.refit` writes such a file. Nothing is timed or detected here, so the same
installation makes the same plan on every machine that runs the same set.
"""

import math
import os
import tomllib
from dataclasses import dataclass, fields, replace
from pathlib import Path

from .. import _native

_VARIABLE = "SPHTRANS_PROFILE"


@dataclass(frozen=True)
class Profile:
    """Sizes are bytes. Costs are the time of so many float64 multiply-adds at the peak rate."""

    # The most that the tables of the Legendre functions hold, and the size below which reading
    # them is free.
    table_bytes: int
    near_table_bytes: int
    # The modes of the fields that go through the stages together, if a few fields have less.
    modes_bytes: int
    # The spectra that pyFFTW takes at once, and the longest FFT and convolution that go by lanes.
    fftw_group_bytes: int
    ring_bytes: int
    convolution_bytes: int

    # A step is one row of functions at one ring, and meets the four parts of a series.
    table_step: float
    table_read: float  # a step of a table that is not near, once for all series
    table_row: float  # copying a row of a series, and summing over lanes
    table_rotation: float  # a row through one conversion between orders
    table_ring: float  # the modes of one ring
    table_series: float  # starting on a series
    made_step: float  # the same, with functions that are made as they are used
    making_step: float  # making them, once for all series
    making_step_single: float  # in float32, which has two families
    # The same copies and conversions as columns, which trees use too.
    column_row: float
    column_rotation: float
    column_ring: float
    column_series: float
    # An entry of a leaf or of a Cauchy sum, for each column, and making it.
    leaf_entry: float
    making_leaf_entry: float
    sum_entry: float
    making_sum_entry: float

    # For each point of an FFT, and for a whole vector: so these count multiply-adds of vectors.
    pass_2: float
    pass_3: float
    pass_4: float
    pass_5: float
    pass_8: float
    plain_pass: float  # of any other radix, and `plain_radix` more for each unit of it
    plain_radix: float
    chirp: float  # the products of a convolution
    moved_by_pairs: float  # between the modes, the FFT and the rings, by what the lanes are
    moved_by_fields: float
    moved_by_points: float
    shifted_order: float  # with points as lanes, an order of one ring


COSTS = tuple(field.name for field in fields(Profile) if field.type is float)


def derived(
    lanes: int = _native.LANES, second_level: int = _native.L2_BYTES, last_level: int = 2**24
) -> Profile:
    """Return the profile of vectors of so many float64, and of these caches in bytes.

    Work on whole vectors costs the same at any width. But scalar work, rows of four numbers, and
    reading from far caches gain nothing from wider vectors, so they count for more beside them.
    Transposing takes a round of shuffles for each doubling of the width.
    """
    narrow, shuffles = lanes / 4, (1 + math.log2(lanes)) / 3
    return Profile(
        table_bytes=last_level * 9 // 32,
        near_table_bytes=second_level * 3 // 4,
        modes_bytes=last_level * 3 // 32,
        fftw_group_bytes=second_level * 5 // 16,
        ring_bytes=4 * second_level,
        convolution_bytes=second_level // 2,
        table_step=4.8,
        table_read=0.8 * narrow,
        table_row=50 * narrow,
        table_rotation=24 * narrow,
        table_ring=10.0,
        table_series=500 * narrow,
        made_step=4.5,
        making_step=8.0,
        making_step_single=13.0,
        column_row=130 * shuffles,
        column_rotation=18.0,
        column_ring=26 * shuffles,
        column_series=700 * narrow,
        leaf_entry=1.4,
        making_leaf_entry=5.0,
        sum_entry=1.6,
        making_sum_entry=15.0,
        pass_2=7.0,
        pass_3=7.0,
        pass_4=7.0,
        pass_5=10.0,
        pass_8=11.0,
        plain_pass=8.0,
        plain_radix=1.1,
        chirp=12.0,
        moved_by_pairs=15 * shuffles,
        moved_by_fields=28 * shuffles,
        moved_by_points=6.0,
        shifted_order=24 * shuffles,
    )


def read(path: Path, instruction_set: str = _native.INSTRUCTION_SET) -> Profile:
    """Return the derived profile, with the values that a TOML file has in their place."""
    try:
        values = tomllib.loads(path.read_text("utf-8-sig"))
    except (OSError, ValueError) as error:
        raise ValueError(f"the profile {path} cannot be read: {error}") from None
    if (fitted := values.pop("instruction_set", None)) != instruction_set:
        raise ValueError(
            f"the profile {path} has instruction_set = {fitted!r}, but the kernels in use are "
            f"{instruction_set!r}; fit another, or unset {_VARIABLE}"
        )
    for name, value in values.items():
        if name not in (field.name for field in fields(Profile)):
            raise ValueError(f"the profile {path} has {name!r}, which is no entry of a profile")
        kinds, what = ((int, float), "number") if name in COSTS else ((int,), "whole number")
        if type(value) not in kinds or not 0 < value < 2**50:
            raise ValueError(f"{name} in the profile {path} must be a positive {what}: {value!r}")
    return replace(derived(), **values)


def _in_use() -> Profile:
    if named := os.environ.get(_VARIABLE, "").strip():
        return read(Path(named))
    fitted = Path(__file__).with_name(f"{_native.INSTRUCTION_SET}.toml")
    return read(fitted) if fitted.exists() else derived()


PROFILE = _in_use()
