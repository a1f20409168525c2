"""Every call and command line that a release took is still taken."""

import json
from functools import reduce
from pathlib import Path

import pytest
from support import stored_runs
from support.interface import flags, parameters

import sphtrans
from sphtrans import models

DATA = Path(__file__).parent / "data"
# The second release's lists hold what is new or changed in it.
NAMES, FLAGS = (
    [
        row
        for folder in (DATA, DATA / "second")
        for row in json.loads((folder / name).read_text()).items()
    ]
    for name in ("names.json", "flags.json")
)
EXTRAS = ("jax", "torch")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
BY_NAME = ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")
# The numbers of values that a flag may take now, for each that it took.
WIDER = {None: [None, "?", "+", "*", 1], 1: [1, "+", "*"], "+": ["+", "*"]}
# Changes that no old call can notice. Each has a test below.
SAME_IN_EFFECT = ["sphtrans.models.Simulation: the default of stepper was 'rk4', and is None"]


def breaks(old, new):
    """Return the ways in which a call that fits the parameters `old` could fail to fit `new`."""
    faults = []
    current = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if kind.startswith("VAR"):
            faults += [f"*{name} is gone"] * all(kind != other for _, other, _ in new)
        elif name not in current:
            faults.append(f"{name} is gone")
        else:
            new_place, new_kind, new_default = current[name]
            if kind in POSITIONAL and (new_place != place or new_kind not in POSITIONAL):
                faults.append(f"{name} has moved")
            if kind in BY_NAME and new_kind not in BY_NAME:
                faults.append(f"{name} cannot be named")
            if default not in (None, new_default):
                faults.append(f"the default of {name} was {default}, and is {new_default}")
    known = {name for name, _, _ in old}
    for name, kind, default in new:
        if name not in known and default is None and not kind.startswith("VAR"):
            faults.append(f"{name} is new and required")
    return faults


def extra_of(path):
    package = path.split(".")[1]
    return package if package in EXTRAS else None


@pytest.mark.parametrize("extra", [None, *EXTRAS])
def test_every_public_name_takes_the_arguments_that_it_took(extra):
    if extra:
        pytest.importorskip(extra)
    faults, names = [], [(path, old) for path, old in NAMES if extra_of(path) == extra]
    assert names
    for path, old in names:
        try:
            value = reduce(getattr, path.split(".")[1:], sphtrans)
        except AttributeError:
            faults.append(f"{path} is gone")
            continue
        if old is not None:
            faults += [f"{path}: {fault}" for fault in breaks(old, parameters(value))]
    assert [fault for fault in faults if fault not in SAME_IN_EFFECT] == []


def test_models_and_runs_keep_their_attributes():
    current = stored_runs.attributes()
    for thing, old in json.loads((DATA / "second/attributes.json").read_text()).items():
        assert [name for name in old if name not in current[thing]] == [], thing


@pytest.mark.parametrize("case", ["rossby_haurwitz", "williamson5"])
def test_the_first_models_still_step_by_rk4(case):
    make = getattr(models.cases, case)
    runs = [models.Simulation(*make(6), dt=900, **given) for given in ({}, {"stepper": "rk4"})]
    for run in runs:
        run.step()
    assert (runs[0].state == runs[1].state).all()


@pytest.mark.parametrize(
    "changed",
    [
        lambda a, *, c=2: 0,
        lambda b, a, *, c=2: 0,
        lambda a, *, b=1, c=2: 0,
        lambda a, /, b=1, *, c=2: 0,
        lambda a, b=1, *, c=3: 0,
        lambda a, b=1, *, c=2, d: 0,
    ],
)
def test_a_changed_signature_is_noticed(changed):
    old = parameters(lambda a, b=1, *, c=2: 0)
    assert breaks(old, parameters(changed))
    assert not breaks(old, parameters(lambda a=0, b=1, c=2, *, d=3: 0))


@pytest.mark.parametrize(("command", "taken"), FLAGS, ids=[command for command, _ in FLAGS])
def test_every_command_takes_the_flags_that_it_took(command, taken):
    current = flags(*command.split())
    for name, old in taken.items():
        new = current[name]
        assert new["nargs"] in WIDER.get(old["nargs"], [old["nargs"]]), name
        if new["choices"] is not None:
            assert old["choices"] is not None, name
            assert set(old["choices"]) <= set(new["choices"]), name
    required = {name for name, flag in current.items() if flag["required"]}
    assert required <= {name for name, flag in taken.items() if flag["required"]}
