"""Strings that stand for the maps of plans.

A PyTorch operator cannot take a plan, and JAX's caches would keep one alive. A key depends on the
plan's parameters alone: both frameworks keep compiled graphs on disk, so a serial number could find
the graph of another process's plan.
"""

import hashlib
import pickle
import uuid
import weakref
from collections import defaultdict
from functools import cache

from .._support import cached
from ..sphere import Sphere
from ..transform import SHT
from ._maps import PlanMap, Side, Store, has_own_transforms

Plan = SHT | Sphere


class _Equals:
    """What equal plans share, for as long as one of them lives. It keeps none of them alive."""

    def __init__(self, digest: str) -> None:
        self.digest = digest
        self.plans: list[weakref.ref[Plan]] = []
        self.stores: defaultdict[str, Store] = defaultdict(dict)


_by_plan: weakref.WeakKeyDictionary[Plan, _Equals] = weakref.WeakKeyDictionary()
_by_digest: weakref.WeakValueDictionary[str, _Equals] = weakref.WeakValueDictionary()
# A graph can outlive its plan, which is then made again. A pickled plan is only its parameters.
_pickles: dict[str, bytes] = {}
# Plans that cannot be made again: of a local class, or with transforms and state of their own.
_irreplaceable: list[Plan] = []


def plan_key(plan: Plan, name: str, iterate: bool = True) -> str:
    """Return the key of the method `name` of a plan, or refuse the plan."""
    PlanMap(plan, name, iterate).validate()
    equals = _by_plan.get(plan) or _register(plan)
    if not equals.plans or equals.plans[0]() is not plan:  # the plan that was used last serves
        others = (other for other in equals.plans if other() not in (None, plan))
        equals.plans = [weakref.ref(plan), *others]
    return f"{name}:{bool(iterate)}:{equals.digest}"


def _register(plan: Plan) -> _Equals:
    if parameters := _parameters(plan):
        digest = hashlib.blake2b(parameters, digest_size=12).hexdigest()
        _pickles[digest] = parameters
    else:
        digest = uuid.uuid4().hex
        _irreplaceable.append(plan)
    equals = _by_plan[plan] = _by_digest.setdefault(digest, _Equals(digest))
    return equals


def _parameters(plan: Plan) -> bytes | None:
    """Return all that the plan's transforms depend on, if a pickle can hold it."""
    if type(plan) not in (SHT, Sphere) and has_own_transforms(plan):
        return None
    try:
        return pickle.dumps(plan)
    except (pickle.PicklingError, AttributeError, TypeError):
        return None


def plan_map(key: str) -> PlanMap:
    """Return the map that a key stands for."""
    name, iterate, digest = key.split(":")
    equals = _by_digest.get(digest)
    plan = next(filter(None, (other() for other in equals.plans)), None) if equals else None
    if equals is None or plan is None:
        plan, equals = _remade(digest)
    return PlanMap(plan, name, iterate == "True", equals.stores[key])


@cache
def plan_sides(key: str, transposed: bool) -> tuple[Side, Side]:
    """Return the source and the target of a map, which need no plan once they are known."""
    return plan_map(key).sides(transposed)


@cached
def _remade(digest: str) -> tuple[Plan, _Equals]:
    if digest not in _pickles:
        raise RuntimeError(
            "this graph was traced with a plan that this process has not used; "
            "pass an equal plan to a function of sphtrans.torch first"
        )
    return pickle.loads(_pickles[digest]), _Equals(digest)
