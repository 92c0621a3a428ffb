"""A process that holds one contender, checks its answer and times it."""

import multiprocessing
import os
import signal
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any
from unittest import mock

THREAD_VARIABLES = ["OMP", "OPENBLAS", "MKL", "BLIS", "TBLIS"]


@dataclass
class Trial:
    """A call to time, and how to judge what it returns."""

    run: Callable[[], Any]
    error: Callable[[Any], float]
    tolerance: float
    details: dict[str, Any] = field(default_factory=dict)  # copied to the record after the check
    reset: Callable[[], None] | None = None  # untimed; restores an input that `run` overwrites


class WorkerError(RuntimeError):
    """A contender raised an exception, or its process died."""


def memory(field: str) -> int | None:
    """Bytes that this process holds (VmRSS) or has held at most (VmHWM); None except on Linux."""
    status = Path("/proc/self/status")
    if not status.exists():
        return None
    return 1024 * int(status.read_text().split(f"{field}:")[1].split()[0])


class _Stopwatch:
    """The worker's side: each method is a request that `Worker.ask` can make."""

    def prepare(self, make_trial: Callable[[], Trial]) -> dict[str, Any]:
        self.trial = make_trial()
        before = memory("VmRSS")
        answer, self.first_seconds = self._call()
        peak = memory("VmHWM")
        return {
            "error": float(self.trial.error(answer)),
            "tolerance": self.trial.tolerance,
            "first_seconds": self.first_seconds,
            "bytes_before": before,
            "peak_bytes": peak,
            **self.trial.details,
        }

    def sample(self, least_seconds: float) -> float:
        """The mean time of a call, over enough calls to fill `least_seconds`."""
        if self.first_seconds < least_seconds:
            self._call_again()  # wakes the thread pool and refills the cache
        calls, total = 0, 0.0
        while total < least_seconds:
            total += self._call_again()
            calls += 1
        return total / calls

    def release(self) -> None:
        vars(self).clear()

    def _call_again(self) -> float:
        if self.trial.reset:
            self.trial.reset()
        return self._call()[1]

    def _call(self) -> tuple[Any, float]:
        start = time.perf_counter()
        answer = self.trial.run()
        return answer, time.perf_counter() - start


def _serve(connection: Connection) -> None:
    # In a group of its own, a stopped worker gets SIGHUP if the suite dies, and so never lingers.
    os.setpgid(0, 0)
    stopwatch = _Stopwatch()
    while True:
        try:
            request, arguments = connection.recv()
            connection.send((getattr(stopwatch, request)(*arguments), None))
        except (EOFError, BrokenPipeError):
            return
        except Exception:
            connection.send((None, traceback.format_exc()))


class Worker:
    """Stopped between requests, so that its idle BLAS threads cannot spin in another's turn."""

    def __init__(self, threads: int, environment: dict[str, str]) -> None:
        context = multiprocessing.get_context("spawn")
        self._connection, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,))
        limits = {f"{library}_NUM_THREADS": str(threads) for library in THREAD_VARIABLES}
        with mock.patch.dict(os.environ, limits | environment):
            self._process.start()
        theirs.close()

    def ask(self, request: str, *arguments: Any) -> Any:
        assert self._process.pid is not None
        try:
            os.kill(self._process.pid, signal.SIGCONT)
            self._connection.send((request, arguments))
            answer, failure = self._connection.recv()
        except (EOFError, OSError):
            self._process.join()
            raise WorkerError(f"the process died with code {self._process.exitcode}") from None
        os.kill(self._process.pid, signal.SIGSTOP)
        if failure:
            raise WorkerError(failure)
        return answer

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self._connection.close()
