"""What code that also runs on MPI ranks asks of them, and the answers of a process on its own."""

import contextlib
import functools
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar, cast

from .._support import Array, require_memory

_Method = TypeVar("_Method", bound=Callable[..., Any])
_Value = TypeVar("_Value")


class Ranks:
    """The processes that share each field. Here there is one; `sphtrans.mpi` has the others.

    All ranks call the methods in the same order.
    """

    rank, size = 0, 1

    def together(self, name: str, *, hurried: bool = False) -> AbstractContextManager[None]:
        """Return a block that all ranks leave alike: an error on any is raised on all.

        That costs a global reduction, as does `agree`. Within a `hurried` block both are free, and
        a fault is found at the next reduction. It may then pass the handlers around inner blocks.
        If its last call is a reduction, that is its end: nothing after it may fail on one rank.
        """
        return contextlib.nullcontext()

    def agree(self, /, **values: object) -> None:
        """Refuse values whose `repr` differs between the ranks."""

    def total(self, values: Array) -> Array:
        """Return the sum of each entry over the ranks."""
        return values

    def greatest(self, values: Array) -> Array:
        """Return the greatest of each entry over the ranks, or NaN where any has that."""
        return values

    def from_first(self, work: Callable[[], _Value]) -> _Value:
        """Call `work` on rank 0 alone, and return its small result on every rank."""
        return work()

    def require_memory(self, nbytes: float, what: str) -> None:
        """Raise MemoryError unless each rank can have `nbytes`, beside others on its machine."""
        require_memory(nbytes, what)


ALONE = Ranks()


def collective(method: _Method) -> _Method:
    """Make a method run `together` on the `_ranks` of its object."""

    @functools.wraps(method)
    def call(self: Any, *arguments: Any, **options: Any) -> Any:
        if self._ranks is ALONE:
            return method(self, *arguments, **options)
        with self._ranks.together(method.__name__):
            return method(self, *arguments, **options)

    return cast(_Method, call)
