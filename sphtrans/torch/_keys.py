"""The keys of plans, as `torch.compile` must see them, and those of the modules' maps."""

# Parts of PyTorch have no annotations.
# mypy: allow-untyped-decorators

import json
from functools import cache
from weakref import WeakValueDictionary

import torch

from .. import _autodiff
from .._autodiff import LinearMap, Side, plan_map, plan_sides
from .._support import cached
from ..sphere import Sphere
from ..transform import SHT
from ._dense import DenseMap

_DENSE = "dense:"
_held_by_modules: WeakValueDictionary[str, DenseMap] = WeakValueDictionary()


def plan_key(plan: SHT | Sphere, name: str, iterate: bool = True) -> str:
    """Return the key of the method `name` of a plan."""
    # Taking the id makes sure that torch.compile traces again for another plan.
    key: str = _constant_key(plan, id(plan), name, bool(iterate))
    return key


@torch.compiler.assume_constant_result
def _constant_key(plan: SHT | Sphere, _identity: int, name: str, iterate: bool) -> str:
    return _autodiff.plan_key(plan, name, iterate)


def dense_key(**parameters: object) -> str:
    """Return the key of a `DenseMap`, which holds all its parameters."""
    return _DENSE + json.dumps(parameters)


def shared_map(key: str) -> DenseMap:
    """Return the one `DenseMap` that all equal modules hold."""
    return _held_by_modules.setdefault(key, _dense_map(key))


def linear_map(key: str) -> LinearMap:
    """Return the map that a key stands for. A graph can outlive its module."""
    if key.startswith(_DENSE):
        return _held_by_modules.get(key) or _remade(key)
    return plan_map(key)


@cache
def sides(key: str, transposed: bool) -> tuple[Side, Side]:
    """Return the source and the target of a map."""
    if key.startswith(_DENSE):
        return _dense_map(key).sides(transposed)
    return plan_sides(key, transposed)


def _dense_map(key: str) -> DenseMap:
    return DenseMap(**json.loads(key.removeprefix(_DENSE)))


_remade = cached(_dense_map)
