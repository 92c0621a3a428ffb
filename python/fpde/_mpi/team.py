"""Collective operations that end in the same exception on every rank, never in a hang.

Every operation starts with a roll call. A rank that has failed answers the next one, whichever
operation it belongs to, and then all ranks raise its error.
"""

import os
import pickle
import threading
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, cached_property, partial
from itertools import accumulate
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._util import Array, require, serial_blas
from .host import Host, whereabouts

T = TypeVar("T")

# The most entries in one sum or broadcast: MPI counts them in 32 bits.
LONGEST_MESSAGE = 1 << 22
# After this many seconds in a roll call, a rank sleeps between looks and so frees its core.
RESTLESS_SECONDS = 0.02


_yield_core = getattr(os, "sched_yield", partial(time.sleep, 0))


class _Thread(threading.local):
    in_call = False


_thread = _Thread()


class _Duplicate:
    """Outlives the user's communicator for as long as a solution needs it."""

    def __init__(self, mpi: Any, comm: Any) -> None:
        self._mpi, self.comm = mpi, comm

    def __del__(self) -> None:
        if not self._mpi.Is_finalized():
            self.comm.Free()


@cache
def _attribute_key(mpi: Any) -> int:
    return int(mpi.Comm.Create_keyval())


class Team:
    """The ranks of a communicator. Use the operations only inside `call` or `together`."""

    def __init__(self, comm: Any) -> None:
        self._mpi = require("mpi4py.MPI", "mpi")
        if not isinstance(comm, self._mpi.Intracomm) or comm == self._mpi.COMM_NULL:
            raise TypeError(
                f"comm must be an mpi4py communicator that this rank belongs to, such as "
                f"MPI.COMM_WORLD, not {comm!r}"
            )
        self._given = comm
        self.rank: int = comm.Get_rank()
        self.size: int = comm.Get_size()
        self._checksum = 0
        self._known_to_all: BaseException | None = None

    @cached_property
    def _own(self) -> "_Duplicate":
        """One duplicate serves all teams of a communicator, which holds it until it is freed."""
        key = _attribute_key(self._mpi)
        own = self._given.Get_attr(key)
        if own is None:
            comm, request = self._given.Idup()
            self._wait(request, RESTLESS_SECONDS)
            self._given.Set_attr(key, own := _Duplicate(self._mpi, comm))
        return own

    @property
    def _comm(self) -> Any:
        return self._own.comm

    @cached_property
    def host(self) -> Host:
        return Host.among(self.gather(whereabouts(self._mpi.Get_processor_name())), self.rank)

    @contextmanager
    def call(self) -> Iterator[None]:
        """A user's call, which every rank makes."""
        if _thread.in_call:
            raise RuntimeError(
                "a function among the data makes a collective call, but each rank samples it at "
                "other points. To use a distributed solution as data, save it and load it "
                "without comm"
            )
        _thread.in_call = True
        try:
            with serial_blas(), self.together():
                yield
        finally:
            _thread.in_call, self._known_to_all = False, None

    @contextmanager
    def together(self) -> Iterator[None]:
        """What any rank raises inside is raised on all."""
        try:
            yield
        except BaseException as error:
            if error is not self._known_to_all:
                self._roll_call("failure", error)
            raise
        self._roll_call("end")

    def expect_same(self, *values: object) -> None:
        """Have the next roll call check that every rank passed these values."""
        for value in values:
            if isinstance(value, np.ndarray):
                self._checksum = zlib.crc32(np.ascontiguousarray(value).data, self._checksum)
                value = value.shape
            self._checksum = zlib.crc32(repr(value).encode(), self._checksum)

    def once(self, action: Callable[[], T]) -> T:
        """Run `action` on rank 0 alone, and give every rank a copy of its result.

        A result that holds a user's lambda cannot travel, so then each rank makes its own.
        """
        data, own = b"", []
        if self.rank == 0:
            own.append(action())
            with suppress(pickle.PicklingError, AttributeError, TypeError):
                data = pickle.dumps(own[0], pickle.HIGHEST_PROTOCOL)
        if not (length := int(self.sum(np.array([len(data)]))[0])):
            return own[0] if own else action()
        buffer = np.frombuffer(data, np.uint8) if self.rank == 0 else np.empty(length, np.uint8)
        self._roll_call("once")
        for part in _messages(buffer):
            self._wait(self._comm.Ibcast(part, root=0))
        result: T = pickle.loads(buffer.data)
        return result

    def gather(self, value: T) -> list[T]:
        """Every rank's small value."""
        self._roll_call("gather")
        return list(self._comm.allgather(value))

    def sum(self, values: NDArray[Any]) -> NDArray[Any]:
        """Add a contiguous array over the ranks, in place. All get the same bits."""
        self._roll_call(("sum", values.shape))
        for part in _messages(values.reshape(-1)):
            buffers = (self._mpi.IN_PLACE, part) if self.rank == 0 else (part, None)
            self._wait(self._comm.Ireduce(*buffers, root=0))
            self._wait(self._comm.Ibcast(part, root=0))
        return values

    def all_to_all(
        self, sent: Array, counts: Sequence[int], received: Array, expected: Sequence[int]
    ) -> None:
        """Send `counts[r]` consecutive entries to rank r, and take `expected[r]` from it.

        A rank's own part is passed over in both buffers: the caller need not copy it twice.
        """
        buffers = []
        for values, lengths in ((sent, list(counts)), (received, list(expected))):
            starts = [0, *accumulate(lengths[:-1])]
            lengths[self.rank] = 0
            buffers.append([values, (lengths, starts)])
        self._roll_call("all to all")
        self._wait(self._comm.Ialltoallv(*buffers))

    def _roll_call(self, operation: object, error: BaseException | None = None) -> None:
        self.expect_same(operation)
        checksum, self._checksum = self._checksum, 0
        answers = np.array([self.size if error is None else self.rank, checksum, -checksum])
        self._wait(
            self._comm.Iallreduce(self._mpi.IN_PLACE, answers, self._mpi.MIN), RESTLESS_SECONDS
        )
        failed, lowest, highest = int(answers[0]), answers[1], -answers[2]
        if failed < self.size:
            copy = self._comm.bcast(_portable(error) if failed == self.rank else None, failed)
            self._known_to_all = error if failed == self.rank else _restored(copy, failed)
            if failed == self.rank:
                return
        elif lowest != highest:
            self._known_to_all = ValueError(
                "the ranks disagree: with comm=, every rank must make the same calls in the same "
                "order, with the same problem, sizes, points and paths"
            )
        else:
            return
        assert self._known_to_all is not None
        raise self._known_to_all

    def _wait(self, request: Any, restless_seconds: float = float("inf")) -> None:
        """MPI's own wait spins, which starves the other ranks if there are more than cores."""
        start = time.monotonic()
        try:
            while not request.Test():
                if time.monotonic() - start > restless_seconds:
                    time.sleep(2e-4)
                else:
                    _yield_core()
        except BaseException as interruption:  # in mid-operation no roll call is possible
            self._known_to_all = interruption
            raise


def _messages(values: NDArray[Any]) -> Iterator[NDArray[Any]]:
    for start in range(0, len(values), LONGEST_MESSAGE):
        yield values[start : start + LONGEST_MESSAGE]


def _portable(error: Any) -> list[bytes]:
    """Pickles of `error`, then of stand-ins for it of its class and of each base class."""
    pickles = []
    with suppress(Exception):
        pickles.append(pickle.dumps(error))
    for kind in type(error).__mro__[:-1]:
        with suppress(Exception):
            pickles.append(pickle.dumps(kind(f"{type(error).__name__}: {error}")))
    return pickles


def _restored(pickles: Sequence[bytes], rank: int) -> BaseException:
    error: BaseException = RuntimeError("an error that cannot be sent to other ranks")
    for data in pickles:
        with suppress(Exception):
            if isinstance(loaded := pickle.loads(data), BaseException):
                error = loaded
                break
    vars(error).setdefault("__notes__", []).append(f"Raised on rank {rank}.")
    return error
