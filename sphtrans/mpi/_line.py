"""Messages between ranks that must all do the same things, and what happens when they do not.

Each rank keeps a log of what it does, with a running checksum. The checksum is the tag of its
messages, so data never reaches a rank that is doing anything else, and no roll call need come
first. Such a rank just waits. Three kinds of notice, each with the sender's log, end a vain wait:

- A rank that has failed sends an *alarm* to all. They go on until they need something that it never
  did, and then all `meet`.
- A rank that has waited for a while sends an *inquiry* to its two neighbours. If the logs of all
  neighbours agree, the rank that is furthest behind will be served. Two that differ are an alarm.
- A rank that exits sends a *farewell* to its neighbours. One that needs it ends the job.

Reductions are made of the same messages, since those of MPI can be neither tagged nor cancelled.
"""

import atexit
import functools
import os
import pickle
import sys
import time
import traceback
import zlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .._support import Array
from ._library import is_aborting, library, wait

# An mpi4py buffer, and the rank that it comes from or goes to.
Message = tuple[Any, int]

_NOTICES = 0  # their tag
# After waiting so long a rank reads its notices, and after the second it sends an inquiry.
_READ_SECONDS, _INQUIRY_SECONDS = 1e-3, 0.05
# A rank that leaves waits so long for its neighbours' farewells, so that no message is left over.
_FAREWELL_SECONDS = 2.0


class Deed(NamedTuple):
    """An entry of the log."""

    mark: int  # the checksum so far
    blocks: tuple[str, ...]
    doing: dict[str, str]


class _Notice(NamedTuple):
    kind: str
    first: int  # the number of deeds before `marks`
    marks: list[int]
    cause: str
    sent_at: float


class AlarmError(Exception):
    """What this rank waited for will not come, and it must `meet` the others."""


class Line:
    """Messages on `comm`, which nothing else uses.

    Attributes
    ----------
    log : list of Deed
        Since the last reduction, up to which all ranks are known to agree.
    """

    def __init__(self, comm: Any) -> None:
        mpi = library()
        self.comm, self._rank, self._size = comm, comm.rank, comm.size
        self._tags = mpi.COMM_WORLD.Get_attr(mpi.TAG_UB) or 32767
        self._neighbours = {(self._rank + side) % self._size for side in (-1, 1)} - {self._rank}
        self._process = os.getpid()
        self._begin()
        _open_lines().append(self)

    def _begin(self) -> None:
        self.log: list[Deed] = []
        self._settled = self._mark = 0
        self._notices: dict[int, _Notice] = {}  # the latest of each rank
        self._sent, self._received = np.zeros(self._size, np.int64), 0
        self._sending: list[Any] = []

    @property
    def position(self) -> int:
        """The number of deeds so far."""
        return self._settled + len(self.log)

    def note(self, blocks: tuple[str, ...], doing: dict[str, str]) -> None:
        """Add to the log what this rank is about to do."""
        self._mark = zlib.crc32(repr((blocks, doing)).encode(), self._mark)
        self.log.append(Deed(self._mark, blocks, doing))

    def move(self, incoming: Sequence[Message], outgoing: Sequence[Message], busy: bool) -> None:
        """Pass the messages of the last deed, or raise `AlarmError`. See `wait` for `busy`."""
        tag, inquired = 1 + self._mark % self._tags, False

        def meanwhile(waited: float) -> None:
            nonlocal inquired
            if waited > _READ_SECONDS:
                self._heed_notices()
            if waited > _INQUIRY_SECONDS and not inquired:
                self._tell(self._neighbours, "inquiry")
                inquired = True

        receives = [self.comm.Irecv(buffer, peer, tag) for buffer, peer in incoming]
        sends = [self.comm.Isend(buffer, peer, tag) for buffer, peer in outgoing]
        self._received += len(receives)
        for _, peer in outgoing:
            self._sent[peer] += 1
        try:
            wait(receives + sends, meanwhile, busy=busy)
        except AlarmError:
            self._sending += sends
            self._received -= sum(map(_cancelled, filter(None, receives)))
            raise

    def reduced(self, values: Array, combine: Callable[[Array, Array], Array]) -> Array:
        """Return `values` combined by recursive doubling, in the same bits on all ranks."""
        rank, power = self._rank, 1 << self._size.bit_length() - 1

        def traded(peer: int, give: bool = True, take: bool = True) -> Array:
            theirs = np.empty_like(values)
            self.move([(theirs, peer)] * take, [(values, peer)] * give, busy=False)
            return theirs

        if rank >= power:  # The ranks beyond a power of two have a partner below it.
            values = traded(rank - power)
        else:
            if rank + power < self._size:
                values = combine(values, traded(rank + power, give=False))
            for bit in range(power.bit_length() - 1):
                values = combine(values, traded(rank ^ 1 << bit))
            if rank + power < self._size:
                traded(rank + power, take=False)
        self._settled, self.log = self.position, []
        self._read_notices()  # or they would pile up on a rank that never waits
        return values

    def _tell(self, ranks: set[int], kind: str, cause: str = "") -> None:
        marks = [deed.mark for deed in self.log]
        notice = pickle.dumps(_Notice(kind, self._settled, marks, cause, time.time()))
        self._sending = [request for request in self._sending if not request.Test()]
        for rank in ranks:
            self._sending.append(self.comm.Isend(notice, rank, _NOTICES))
            self._sent[rank] += 1

    def _take(self, tag: int) -> tuple[int, bytearray] | None:
        """Return the sender and the bytes of a message that has come."""
        mpi = library()
        status = mpi.Status()
        if not (message := self.comm.Improbe(mpi.ANY_SOURCE, tag, status)):
            return None
        message.Recv(content := bytearray(status.Get_count(mpi.BYTE)))
        self._received += 1
        return status.source, content

    def _read_notices(self) -> None:
        while found := self._take(_NOTICES):
            self._notices[found[0]] = pickle.loads(found[1])

    def _heed_notices(self) -> None:
        self._read_notices()
        for rank, notice in list(self._notices.items()):
            theirs = dict(enumerate(notice.marks, notice.first))
            differs = any(
                theirs.get(i, deed.mark) != deed.mark
                for i, deed in enumerate(self.log, self._settled)
            )
            in_vain = differs or self.position > notice.first + len(notice.marks)
            if notice.kind == "inquiry":
                del self._notices[rank]
                if differs:
                    self.sound_alarm(at_once=True)
                    raise AlarmError
            elif in_vain and notice.kind == "farewell":
                self._end_job(rank, f"is in {'/'.join(self.log[-1].blocks) or 'a call'}")
            elif in_vain:
                raise AlarmError

    def sound_alarm(self, at_once: bool = False) -> None:
        """Call all ranks to `meet`, once they have done what this one has, or else `at_once`."""
        log, self.log = self.log, [] if at_once else self.log
        self._tell(set(range(self._size)) - {self._rank}, "alarm")
        self.log = log

    def meet(self, answer: Any) -> list[Any]:
        """After an alarm, clear the line of all messages, and return each rank's `answer`."""

        def meanwhile(waited: float) -> None:
            self._read_notices()
            for rank, notice in self._notices.items():
                if notice.kind == "farewell":
                    self._end_job(rank, "has failed, or waits for one that has")

        expected = np.empty_like(self._sent)
        wait([self.comm.Iallreduce(self._sent, expected)], meanwhile)
        while self._received < expected[self._rank]:
            if not self._take(library().ANY_TAG):
                os.sched_yield()
        wait(self._sending)
        answers = list(self.comm.allgather(answer))
        self._begin()
        return answers

    def _end_job(self, ended: int, doing: str) -> NoReturn:
        """Say why, and abort. An error, not raised on all, might leave some waiting."""
        error = sys.exc_info()[1]
        failed = error is not None and not isinstance(error, AlarmError)
        stack = [line for line in traceback.format_stack() if __file__ not in line]
        sys.stdout.flush()
        sys.stderr.write(
            f"{''.join(stack)}{traceback.format_exc() if failed else ''}"
            f"sphtrans: the ranks differ: rank {self._rank} {doing}, but rank {ended} has ended"
            f"{self._notices[ended].cause}. Every rank must make the same calls in the same order\n"
        )
        sys.stderr.flush()
        time.sleep(0.2)  # The launcher drops what it has not passed on.
        self.comm.Abort(1)
        raise SystemExit(1)

    def say_farewell(self) -> None:
        """Tell the neighbours that this rank leaves, unless they have long stopped listening."""
        self._read_notices()
        listening = time.time() - _FAREWELL_SECONDS / 2
        gone = {
            r for r, n in self._notices.items() if n.kind == "farewell" and n.sent_at < listening
        }
        error = getattr(sys, "last_value", None)
        cause = "" if error is None else f" with {type(error).__name__}: {error}"
        self._tell(self._neighbours - gone, "farewell", cause)
        _open_lines().remove(self)

    def is_quiet(self, by: float) -> bool:
        """Wait for the neighbours' farewells, at most until the time `by`. Return if they came."""
        while True:
            self._read_notices()
            left = {rank for rank, notice in self._notices.items() if notice.kind == "farewell"}
            quiet = library().Request.Testall(self._sending) and left == self._neighbours
            if quiet or time.time() > by:
                return bool(quiet)
            time.sleep(_READ_SECONDS)

    def free(self) -> None:
        """Leave the line. It stays allocated if a message for it may yet come."""
        if self in _open_lines():
            self.say_farewell()
            if self.is_quiet(time.time() + _FAREWELL_SECONDS):
                self.comm.Free()
        self.comm = library().COMM_NULL


def _cancelled(receive: Any) -> bool:
    """Cancel a receive, and return whether that came before its message did."""
    status = library().Status()
    receive.Cancel()
    receive.Wait(status)
    return bool(status.Is_cancelled())


@functools.cache
def _open_lines() -> list[Line]:
    """Return the lines to leave when Python exits, or when the program itself finalizes MPI."""
    mpi = library()
    lines: list[Line] = []

    def leave(*_: object) -> None:
        own = [line for line in lines if line._process == os.getpid()]
        if is_aborting() or mpi.Is_finalized():
            return
        for line in own:
            line.say_farewell()
        by = time.time() + _FAREWELL_SECONDS
        for line in own:
            line.is_quiet(by)

    atexit.register(leave)
    mpi.COMM_SELF.Set_attr(mpi.Comm.Create_keyval(delete_fn=leave), None)
    return lines
