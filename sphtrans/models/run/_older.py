"""Histories and simulations that were pickled by earlier releases, in the form of today's pickles.

They held objects of private classes, which now load as mere holders of attributes.
"""

from typing import Any

from ..stepping import Carry
from ._means import TimeMean
from ._position import Position, as_state
from ._records import Form
from ._saving import packed, settings_of
from ._times import as_date

# Diagnostics that those releases lacked. A history that has begun without them stays so.
_NEWER = {"angular_momentum", "relative_angular_momentum"}


def history_state(old: dict[str, Any]) -> dict[str, Any]:
    """Return the state of a `History`."""
    grid, shapes = old["grid"], old["_shapes"]
    if "_layout" in old:
        layout = vars(old["_layout"])
    else:  # The first release had no layers, and no means.
        fields = {name for name, shape in shapes.items() if len(shape) >= len(grid.shape)}
        fields = {name for name in fields if shapes[name][-len(grid.shape) :] == grid.shape}
        members = {name: len(s) - len(grid.shape) * (name in fields) for name, s in shapes.items()}
        layout = old | {"_attrs": old["_variable_attrs"], "_layers": None, "_layered": set()}
        layout |= {"_zonal_mean": False, "_fields": fields}
        layout["_dims"] = {name: ("time", *["member"] * count) for name, count in members.items()}
    timing = {True: "mean" if "time_bounds" in shapes else "point", False: "point"}
    kept = ("grid", "path", "times", "_force", "_attrs", "_shapes", "_records")
    return {name: old[name] for name in kept} | {
        "_layout": {
            "grid": grid,
            "start": as_date(old["_units"].removeprefix("seconds since "), "start"),
            "interfaces": layout["_layers"] and layout["_layers"].interfaces,
            "pressure": None,
            "zonal_mean": layout["_zonal_mean"],
            "field_attrs": layout["_field_attrs"],
            "variable_attrs": layout["_attrs"],
        },
        "_forms": {
            name: Form(dims[1:], name in layout["_fields"], timing[name in layout["_fields"]])
            for name, dims in layout["_dims"].items()
        },
        "_layered": layout["_layered"],
        "_marks": old.get("_marks", {}),
        "_zarr": False,
        "_dated": False,
        "_sht": None,
        "_left_out": _NEWER - shapes.keys() if old["times"] else set(),
        "_constants": {},
    }


def simulation_state(old: dict[str, Any]) -> dict[str, Any]:
    """Return the state of a `Simulation`."""
    model, time, first = old["model"], old["time"], old["_settings"]
    state = as_state(model, old["state"] if "state" in old else old["_state"])
    shown, mean = old.get("_as_shown"), old.get("_mean")
    past = old.get("_past", ()) if shown is None or (shown == old["_state"]).all() else ()
    if mean is not None:
        mean = TimeMean(mean.start, time, mean._sums, mean._latest, mean._weight)
    now = Position(
        time, Carry(state, past), old.get("dt") or old["_dt"], old["stepper"], time, mean
    )
    added = {name: value for name, value in settings_of(model, False).items() if name not in first}
    return {
        "model": model,
        "history": old["history"],
        "restart": packed(now, first | added, None),
        "arguments": {"restart": old["_restart"]},
    }
