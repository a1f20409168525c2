"""The public names of the installed sphtrans, and the flags of its command, as plain data."""

import argparse
import contextlib
import inspect
import io
import json
from importlib import import_module
from pathlib import Path
from unittest import mock

MODULES = [
    "",
    ".bessel",
    ".dc",
    ".io",
    ".jax",
    ".models",
    ".models.cases",
    ".mpi",
    ".orthopoly",
    ".plot",
    ".spharm",
    ".torch",
    ".xarray",
]
# Public, but left out of `__all__`.
EXTRA_NAMES = {
    "": ["open", "save", "models", "io", "plot", "xarray", "__version__"],
    ".spharm": ["__version__"],
}
PROTOCOLS = ("__call__", "__len__", "__iter__", "__getitem__", "__enter__")


def parameters(function):
    """Return [name, kind, default] for each parameter, or None if there is no signature."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[p.name, p.kind.name, _default(p.default)] for p in found]


def _default(value):
    if value is inspect.Parameter.empty:
        return None
    plain = value is None or isinstance(value, int | float | str | tuple | type)
    return repr(value) if plain else "an object"


def public_names():
    """Return the parameters of every public name and member, by its dotted path."""
    names = {}
    for suffix in MODULES:
        module = import_module(f"sphtrans{suffix}")
        for name in [*_listed(module), *EXTRA_NAMES.get(suffix, [])]:
            value = getattr(module, name)
            path = f"{module.__name__}.{name}"
            names[path] = parameters(value) if callable(value) else None
            for member in _members(value) if inspect.isclass(value) else ():
                held = getattr(value, member)
                names[f"{path}.{member}"] = parameters(held) if inspect.isroutine(held) else None
    return names


def _listed(module):
    own = (n for n, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__)
    return getattr(module, "__all__", [name for name in own if not name.startswith("_")])


def _members(cls):
    bases = [base for base in cls.__mro__ if base.__module__.startswith("sphtrans")]
    names = {name for base in bases for name in vars(base)}
    return sorted(name for name in names if not name.startswith("_") or name in PROTOCOLS)


def flags(*command):
    """Return what each flag and positional argument of a command takes, as its help finds them."""
    from sphtrans.cli import main

    with (
        mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as show,
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.suppress(SystemExit),
    ):
        main([*command, "--help"])
    found, positions = {}, 0
    for action in show.call_args.args[0]._actions:
        positions += not action.option_strings
        for name in action.option_strings or [f"argument {positions}"]:
            choices = None if action.choices is None else sorted(map(str, action.choices))
            found[name] = {"nargs": action.nargs, "required": action.required, "choices": choices}
    return found


def all_flags():
    """Return the `flags` of the command itself, under "", and of each of its commands."""
    commands = {"": flags()}
    return commands | {name: flags(name) for name in commands[""]["argument 1"]["choices"]}


def write(path, listing):
    """Write a dict as JSON, one entry a line."""
    rows = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in listing.items())
    Path(path).write_text("{\n" + ",\n".join(rows) + "\n}\n")
