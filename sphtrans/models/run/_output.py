"""What a run records: the chosen fields and their products, on layers or on pressure levels."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._support import Array, FloatArray, as_finite_reals, warn
from ...cf import convert, powers, times
from ..core import Layers
from ..dynamics import Model, PrimitiveEquations
from ..stepping import Carry
from ._axes import Axes
from ._derived import DERIVED, PressureLevels, orography
from ._means import STEPWISE
from ._records import Form, Quantity, attributes_of

# Summands that begin so are fields as the history gets them, like the `STEPWISE` ones.
_FIELD = "field."
# With pressure levels, the summand that is 1 above the ground, and 0 below it.
_ABOVE = "(above ground)"
# Levels that all lie at so many times the surface pressure are in another unit.
_DEEPEST = 2.0


class Output:
    """The variables of a run's history. `fields` and `pressure` are those of `Simulation`.

    Attributes
    ----------
    fields : tuple of str, or None
    pressure : ndarray, or None
    """

    def __init__(
        self,
        model: Model,
        state: Array,
        fields: Iterable[str] | None,
        pressure: ArrayLike | None,
        zonal_mean: bool,
    ) -> None:
        self._model, self._axes = model, Axes(model, state, zonal_mean)
        self.fields = None if fields is None else _names(fields)
        self.pressure = None if pressure is None else _levels(pressure, model)
        self._factors = {
            text.replace("*", "_times_"): text.split("*") for text in self.fields or ()
        }
        self._sigma = np.ones(1) if model.interfaces is None else Layers(model.interfaces).sigma
        self._forms: dict[str, Form] = {}

    def attributes(self) -> dict[str, Mapping[str, str]]:
        """Return the attributes of the model's variables, and of the products."""
        found = dict(self._model.attributes)
        for name, factors in self._factors.items():
            if len(factors) > 1:
                each = [attributes_of(factor, found) for factor in factors]
                words = (a.get("long_name", f) for a, f in zip(each, factors, strict=True))
                attrs = {"long_name": " times ".join(words)}
                if all("units" in a for a in each):
                    units = " ".join(f"({a['units']})" for a in each)
                    attrs["units"] = units if powers(units) is None else times(units)
                found.setdefault(name, attrs)
        return found

    def record(self, carry: Carry, means: Mapping[str, Array] | None) -> dict[str, Quantity]:
        """Return the fields of `carry`, or these `means` of `summands`, and its diagnostics."""
        model = self._model
        if means is None:
            summands = self._on_grid(carry, model.fields(carry.state) if self._needs(carry) else {})
            found = self._finished(summands)
        else:
            own = {k: v for k, v in means.items() if not k.startswith((_FIELD, STEPWISE))}
            found = self._axes.checked("fields", model._mean_fields(own) if own else {})
            found = {k: v for k, v in found.items() if self.fields is None or k in self._factors}
            found |= self._finished({k: v for k, v in means.items() if k not in own})
            found = {k: v._replace(form=v.form._replace(timing="mean")) for k, v in found.items()}
        found = {name: found[name] for name in self._factors if name in found} | found
        if "orography" not in found and self._wants_orography():
            found["orography"] = Quantity(orography(model), Form((), True, "constant"))
        diagnostics = self._axes.checked("diagnostics", model.diagnostics(carry.state))
        if both := sorted(found.keys() & diagnostics.keys()):
            warn(
                f"{type(model).__name__}.diagnostics returns {both[0]!r}, which is also a field; "
                "the history gets the diagnostic, so give one another name"
            )
        if unknown := [name for name in self._factors if name not in found | diagnostics]:
            raise self._unknown(unknown[0], carry)
        return found | diagnostics

    def summands(self, carry: Carry) -> dict[str, Array]:
        """Return what to average over time, so that `record` can give the mean fields."""
        model = self._model
        if not self._needs(carry):
            return self._on_grid(carry, {})
        if self.pressure is None and all(
            len(f) == 1 and f[0] not in DERIVED for f in self._factors.values()
        ):
            # The model may know a way that needs no transform in each step.
            return dict(model._summands(carry.state)) | self._on_grid(carry, {})
        return self._on_grid(carry, model.fields(carry.state))

    def _needs(self, carry: Carry) -> bool:
        """Return whether any of the model's `fields` is needed."""
        wanted = {factor for factors in self._factors.values() for factor in factors}
        others = wanted - carry.surface.keys() - carry.outputs.keys()
        return self.fields is None or self.pressure is not None or bool(others)

    def _wants_orography(self) -> bool:
        topography: Any = getattr(self._model, "topography", None)
        if not np.iscomplexobj(topography) or np.shape(topography) != self._model.sht.l.shape:
            return False
        if self.fields is not None:
            return "orography" in self.fields
        return self._model._greatest(np.abs(np.asarray(topography))) > 0

    def _on_grid(self, carry: Carry, fields: Mapping[str, Array]) -> dict[str, Array]:
        """Return as summands all that is wanted of `carry` and of the model's `fields`."""
        model = self._model
        given = self._axes.checked("fields", fields)
        carried = {**carry.surface, **carry.outputs}
        given |= self._axes.checked(
            "processes", {k: v for k, v in carried.items() if k not in given}
        )
        wanted = self._factors if self.fields is not None else {name: [name] for name in given}
        needed = dict.fromkeys(factor for factors in wanted.values() for factor in factors)
        if fields and isinstance(model, PrimitiveEquations):
            names = [name for name in needed if name in DERIVED and name not in given]
            given |= self._axes.checked(
                "fields", {name: DERIVED[name](model, carry.state, fields) for name in names}
            )
        multiplied = {factor for f in wanted.values() if len(f) > 1 for factor in f}
        if "orography" in multiplied - given.keys() and hasattr(model, "topography"):
            given["orography"] = Quantity(orography(model), Form((), True))
        if unknown := sorted(multiplied - given.keys()):
            raise self._unknown(unknown[0], carry)

        ready = {name: given[name] for name in needed if name in given}
        if self.pressure is not None:
            levels = self._levels_in(given)
            ready = {name: self._interpolated(levels, name, given) for name in ready}
        summands = {}
        for name, factors in wanted.items():
            if factors[0] not in ready or (name == "orography" and name not in fields):
                continue  # The model's own summands have it, or it is a diagnostic or a constant.
            values, self._forms[name] = _product(name, [ready[f] for f in factors])
            kind = STEPWISE if carry.outputs.keys() & factors else _FIELD
            if "pressure" in self._forms[name].axes:
                values = np.where(levels.above_ground, values, 0)
                summands[kind + _ABOVE] = levels.above_ground.astype(model.sht.dtype)
            summands[kind + name] = values
        return summands

    def _finished(self, summands: Mapping[str, Array]) -> dict[str, Quantity]:
        """Return the fields of `_on_grid`, or of its means, which are over the air above ground."""
        found = {}
        for key, values in summands.items():
            kind, _, name = key.partition(".")
            if name == _ABOVE:
                continue
            form, weights = self._forms[name], None
            if "pressure" in form.axes:
                weights = summands[f"{kind}.{_ABOVE}"]
                with np.errstate(invalid="ignore"):
                    values = values / weights
            found[name] = Quantity(values, form, weights)
        return found

    def _levels_in(self, given: Mapping[str, Quantity]) -> PressureLevels:
        if "surface_pressure" not in given or self.pressure is None:
            raise ValueError("pressure= needs a model whose fields include surface_pressure")
        ground, axes = given["surface_pressure"].values, len(self._model.grid.shape)
        return PressureLevels(self.pressure, self._sigma, ground, axes)

    def _interpolated(
        self, levels: PressureLevels, name: str, given: Mapping[str, Quantity]
    ) -> Quantity:
        model, (values, form, _) = self._model, given[name]
        if not form.on_grid or form.axes not in (("level",), ("member", "level")):
            return given[name]
        if name == "temperature":
            values = levels.of_temperature(values)
        elif name == "geopotential" and isinstance(model, PrimitiveEquations):
            values = levels.of_geopotential(values, given["temperature"].values, model.gas_constant)
        else:
            values = levels.of(values)
        return Quantity(
            values, form._replace(axes=(*given["surface_pressure"].form.axes, "pressure"))
        )

    def _unknown(self, name: str, carry: Carry) -> ValueError:
        model = self._model
        known = [*model.fields(carry.state), *carry.surface, *carry.outputs]
        known += list(DERIVED) * isinstance(model, PrimitiveEquations)
        known += ["orography"] * hasattr(model, "topography")
        near = difflib.get_close_matches(name, known, 1)
        hint = f" (did you mean {near[0]!r}?)" if near else ""
        return ValueError(
            f"fields names {name!r}{hint}, but this model has {', '.join(known)}, and products "
            "such as u*v"
        )

    def require_levels_in_the_air(self, carry: Carry) -> None:
        """Refuse pressure levels that are all far above the layers or below them, as in hPa."""
        if self.pressure is None:
            return
        model = self._model
        ground = model._greatest(np.asarray(model.fields(carry.state)["surface_pressure"]))
        top = self._sigma[0] * ground
        if self.pressure.max() < min(top, ground / 90) or self.pressure.min() > _DEEPEST * ground:
            raise ValueError(
                f"pressure has levels from {self.pressure.min():g} to {self.pressure.max():g} Pa, "
                f"but the model's layers lie between {top:.0f} and {ground:.0f} Pa; give Pa in "
                "Python, and hPa to --pressure"
            )


def _product(name: str, factors: list[Quantity]) -> tuple[Array, Form]:
    """Return the product of fields, of which some may lack the axis of members or of levels."""
    if len(factors) == 1:
        return factors[0].values, factors[0].form
    named = dict.fromkeys(axis for factor in factors for axis in factor.form.axes)
    axes = sorted(named, key=lambda axis: axis != "member")
    product: Any = 1
    for values, (own, on_grid, _), _ in factors:
        if not on_grid or len(named.keys() - {"member"}) > 1:
            raise ValueError(f"{name} must be a product of fields on the grid, on the same layers")
        product = product * values[tuple(slice(None) if axis in own else None for axis in axes)]
    return product, Form(tuple(axes), True)


def _names(fields: Iterable[str]) -> tuple[str, ...]:
    given = (
        [fields] if isinstance(fields, str) or not isinstance(fields, Iterable) else list(fields)
    )
    if not all(isinstance(name, str) for name in given):
        raise TypeError(f"fields must be a list of names, such as ['u', 'u*v'], not {fields!r}")
    return tuple(dict.fromkeys("*".join(map(str.strip, text.split("*"))) for text in given))


def _levels(pressure: Any, model: Model) -> FloatArray:
    if model.interfaces is None:
        raise ValueError(
            f"pressure= needs a model on σ layers, which {type(model).__name__} is not"
        )
    levels = np.atleast_1d(as_finite_reals(pressure, "pressure")).astype(float)
    if units := getattr(pressure, "attrs", {}).get("units"):
        levels = np.asarray(convert(levels, units, "Pa", "pressure"))
    if levels.ndim != 1 or not levels.size or levels.min() <= 0 or len({*levels}) < levels.size:
        raise ValueError(f"pressure must be a list of different levels above 0, not {pressure!r}")
    return levels
