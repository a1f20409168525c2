"""The ranks of a communicator, kept in step so that no error leaves one of them waiting.

At the end of each `together` block, and in `agree`, all ranks answer a roll call. A rank that fails
anywhere in a block sounds the alarm instead, as does one that finds another doing something else.
Then all meet, and raise the same error from the innermost block that all are in. `_line.py` has
the messages.
"""

import contextlib
import functools
import io
import pickle
import signal
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, NoReturn, TypeVar

import numpy as np

from .._support import Array, require_memory, warn
from ..transform import Ranks
from ._library import abort_at_exit, library, wait
from ._line import AlarmError, Deed, Line
from ._messages import Blocks, copied

_Value = TypeVar("_Value")
# Another rank, an array (rows, size), and the part of each row that goes to it or comes from it.
Transfer = tuple[int, Array, Blocks]
# Until all ranks have made a first plan, none can be told that another has ended. So it warns.
_LONELY_SECONDS = 30.0


class _Answer(NamedTuple):
    blocks: list[tuple[str, int]]
    log: list[Deed]
    error: bytes | None
    traceback: str


class _Unwind(BaseException):
    """Carries an error to the block in which it arose, past handlers that its rank never met."""

    def __init__(self, error: BaseException, depth: int) -> None:
        self.error, self.depth = error, depth


class MpiRanks(Ranks):
    """The ranks of `comm`, on a duplicate of it, where the user's messages cannot meet these."""

    def __init__(self, comm: Any) -> None:
        self.comm, self.rank, self.size = comm, comm.rank, comm.size
        self._line = Line(_duplicate(comm))
        self._blocks: list[tuple[str, int]] = []  # each with the line's position at its start
        self._hurried = False
        self._in_use = threading.RLock()

    @contextlib.contextmanager
    def together(self, name: str, *, hurried: bool = False) -> Iterator[None]:
        if not self._line.comm:
            raise ValueError("the plan's communicator has been freed")
        if not self._in_use.acquire(blocking=False):
            raise RuntimeError(
                "two threads are using one communicator; give each its own, from comm.Dup()"
            )
        outer, was_hurried = self._blocks, self._hurried
        self._blocks, self._hurried = [*outer, (name, self._line.position)], was_hurried or hurried
        try:
            try:
                yield
            except (Exception, SystemExit) as error:
                self._line.sound_alarm()
                self._meet(error)
            else:
                if not was_hurried and not (hurried and not self._line.log):
                    self._roll_call({"step": "the end"})
        except KeyboardInterrupt:  # It may come in the middle of a message.
            abort_at_exit(128 + signal.SIGINT)
            raise
        except _Unwind as unwind:
            if unwind.depth <= len(outer):
                raise
            shared = unwind.error
        else:
            return
        finally:
            self._blocks, self._hurried = outer, was_hurried
            self._in_use.release()
        raise shared from shared.__cause__

    def _note(self, doing: dict[str, str]) -> None:
        self._line.note(tuple(name for name, _ in self._blocks), doing)

    def _roll_call(self, doing: dict[str, str]) -> None:
        self._reduce(doing, np.zeros(0), np.add)

    def _reduce(
        self, doing: dict[str, str], values: Array, combine: Callable[[Array, Array], Array]
    ) -> Array:
        """Make one global reduction. It ends only if all ranks have done the same so far."""
        self._note(doing)
        with contextlib.suppress(AlarmError):
            flat = np.array(values, np.float64, order="C").ravel()
            return self._line.reduced(flat, combine).reshape(np.shape(values))
        self._meet()

    def _meet(self, error: BaseException | None = None) -> NoReturn:
        """After an alarm, raise on all ranks the error of one, or else their disagreement."""
        lines = "" if error is None else "".join(traceback.format_exception(error)).rstrip()
        own = _Answer(
            self._blocks, self._line.log, None if error is None else _packed(error), lines
        )
        answers: list[_Answer] = self._line.meet(own)
        depth = min(len(answer.blocks) for answer in answers)
        while len({tuple(answer.blocks[:depth]) for answer in answers}) > 1:
            depth -= 1
        failures = [(len(a.blocks), rank) for rank, a in enumerate(answers) if a.error]
        if not failures:
            shared: BaseException = ValueError(_disagreement(answers))
        else:
            rank = min(failures)[1]
            shared = pickle.loads(answers[rank].error or b"")
            arose = f"This arose on rank {rank} of {self.size}, and is raised on all."
            if error is not None and (type(error), str(error)) == (type(shared), str(shared)):
                shared = error
                if len(failures) < self.size:
                    shared.add_note(arose)
            else:
                shared.__cause__ = error if rank == self.rank else None
                shared.add_note(f"{arose} There:\n{answers[rank].traceback}")
        raise _Unwind(shared, max(depth, 1)) if self._blocks else shared

    def agree(self, /, **values: object) -> None:
        doing = {name: repr(value) for name, value in values.items()}
        self._note(doing) if self._hurried else self._roll_call(doing)

    def total(self, values: Array) -> Array:
        doing = {"step": "a sum", "shape": str(np.shape(values))}
        return self._reduce(doing, values, np.add).astype(values.dtype, copy=False)

    def greatest(self, values: Array) -> Array:
        doing = {"step": "a maximum", "shape": str(np.shape(values))}
        return self._reduce(doing, values, np.maximum).astype(values.dtype, copy=False)

    def from_first(self, work: Callable[[], _Value]) -> _Value:
        with self.together("work on rank 0"):
            packed = pickle.dumps(work()) if self.rank == 0 else None
            if self._hurried:
                self._roll_call({"step": "a broadcast"})
        value: _Value = pickle.loads(self._line.comm.bcast(packed))
        return value

    def from_each(self, value: _Value) -> list[_Value]:
        """Return a small value of every rank."""
        self._roll_call({"step": "a gathering"})
        return list(self._line.comm.allgather(value))

    @functools.cached_property
    def hosts(self) -> list[str]:
        """The machine of each rank."""
        return self.from_each(library().Get_processor_name())

    def require_memory(self, nbytes: float, what: str) -> None:
        with self.together("the check of memory"):
            require_memory(nbytes, what, sharing=self.hosts.count(self.hosts[self.rank]))

    def exchange(self, what: str, sends: Sequence[Transfer], receives: Sequence[Transfer]) -> None:
        """Move parts of arrays between the ranks."""
        own = [(array, blocks) for peer, array, blocks in (*sends, *receives) if peer == self.rank]
        if len(own) == 2 and copied(*own[0], *own[1]):
            sends, receives = ([t for t in side if t[0] != self.rank] for side in (sends, receives))
        incoming, outgoing = (
            [(message, peer) for peer, array, blocks in side for message in blocks.messages(array)]
            for side in (receives, sends)
        )
        self._note({"step": what})  # All that can fail has come before.
        with contextlib.suppress(AlarmError):
            return self._line.move(incoming, outgoing, busy=True)
        self._meet()

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError(
            "a plan or a model on MPI ranks cannot be pickled; make it anew on each rank, and "
            "store its gathered arrays or a restart file"
        )


def _duplicate(comm: Any) -> Any:
    def meanwhile(waited: float) -> None:
        if waited > _LONELY_SECONDS and not warned:
            warned.append(waited)
            warn(
                f"rank {comm.rank} has waited {waited:.0f} s for the others to make their first "
                "plan or model; if one has ended, or never makes it, this job will not end"
            )

    warned: list[float] = []
    own, request = comm.Idup()
    wait([request], meanwhile)
    return own


def _pickled(error: BaseException) -> bytes:
    """Pickle `error` without its causes, which dask's tblib would add, and which may not load."""
    stream = io.BytesIO()
    pickler = pickle.Pickler(stream)
    pickler.dispatch_table = {}
    pickler.dump(error)
    return stream.getvalue()


def _travels(error: BaseException) -> bool:
    try:
        return str(pickle.loads(_pickled(error))) == str(error)
    except Exception:
        return False


def _packed(error: BaseException) -> bytes:
    """Return `error` for the other ranks, or its words if it cannot be pickled."""
    words = f"{type(error).__name__}: {error}"
    return _pickled(error if _travels(error) else RuntimeError(words))


def _disagreement(answers: list[_Answer]) -> str:
    """Describe the first deed in which two ranks differ."""
    for place in range(max(len(answer.log) for answer in answers)):
        (one, first), *rest = [(r, a.log[place]) for r, a in enumerate(answers) if a.log[place:]]
        if unlike := [(rank, deed) for rank, deed in rest if deed != first]:
            break
    rank, other = unlike[0]
    found = [
        f"{name} is {first.doing.get(name, 'unset')} on rank {one} but "
        f"{other.doing.get(name, 'unset')} on rank {rank}"
        for name in first.doing | other.doing
        if first.doing.get(name) != other.doing.get(name)
    ]
    if first.blocks != other.blocks:
        places = ("/".join(deed.blocks) or "no call" for deed in (first, other))
        found = [f"rank {one} is in {next(places)}, rank {rank} in {next(places)}"]
    elif not found or not first.doing.keys() & other.doing.keys():
        found = [f"rank {one} has come to {first.doing}, and rank {rank} to {other.doing}"]
    return (
        f"the ranks differ: {'; '.join(found)}. Every rank must make the same calls in the same "
        "order, with the same arguments but for its share of the arrays"
    )


@functools.cache
def _key() -> int:
    """Return the attribute under which a communicator keeps its `MpiRanks` until it is freed."""
    return int(library().Comm.Create_keyval(delete_fn=lambda comm, key, ranks: ranks._line.free()))


def ranks_of(comm: Any) -> MpiRanks:
    """Return the ranks of an mpi4py communicator, or for None those of the world."""
    mpi = library()
    comm = mpi.COMM_WORLD if comm is None else comm
    if not isinstance(comm, mpi.Intracomm) or not comm:
        given = "a null communicator" if isinstance(comm, mpi.Comm) and not comm else repr(comm)
        raise TypeError(f"comm must be an mpi4py communicator that this rank is in, not {given}")
    if comm.Get_attr(_key()) is None:
        comm.Set_attr(_key(), MpiRanks(comm))
    ranks: MpiRanks = comm.Get_attr(_key())
    return ranks
