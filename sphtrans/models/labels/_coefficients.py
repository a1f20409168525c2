"""Coefficients that carry their degrees and orders."""

from typing import Any

import numpy as np

from ...cf import degree_and_order, has_angles, is_labelled
from ...coefficients import count, index
from ...grids import is_healpix
from ...transform import SHT
from ._axes import is_member
from ._units import converter


def plain_coefficients(given: Any, name: str, sht: SHT, units: str | None = None) -> Any:
    """Return a DataArray with coordinates l and m as this rank's coefficients of `sht`.

    Its coefficients may come in any order and along any axis, and those that it lacks are zero.
    Members come first. Anything else is returned as it is, once its units have been checked.
    """
    if not is_labelled(given):
        return given
    if has_angles(given, None, None) or is_healpix(given):
        raise ValueError(
            f"{name} is a field on a grid, but must be coefficients, such as those of "
            "field.sph.forward() or model.initial_state"
        )
    converted = converter(given, name, units)
    members = [dim for dim in given.dims if is_member(given, dim)]
    if (labels := degree_and_order(given)) is None:
        return converted(given.transpose(*members, ...).to_numpy())
    l, m = (np.asarray(label) for label in labels)
    if not np.all((m >= 0) & (m <= l) & (l % 1 == 0) & (m % 1 == 0)):
        raise ValueError(f"the coordinates l and m of {name} must be whole, with 0 ≤ m ≤ l")
    kept = np.flatnonzero(l <= sht.lmax)
    places = index(l[kept].astype(np.int64), m[kept].astype(np.int64), sht.lmax)
    if np.unique(places).size < places.size:
        raise ValueError(f"the coordinates l and m of {name} list a coefficient twice")
    source = np.full(count(sht.lmax, sht.lmax), -1)
    source[places] = kept
    own = source[index(sht.l, sht.m, sht.lmax)]
    values = converted(given.transpose(*members, ..., *labels[0].dims).to_numpy())
    result = np.zeros((*values.shape[:-1], own.size), np.result_type(values, np.complex64))
    result[..., own >= 0] = values[..., own[own >= 0]]
    return result
