"""A process that holds one contender, checks its answer and times it."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

THREAD_VARIABLES = ["OMP", "OPENBLAS", "MKL", "BLIS", "TBLIS"]
ROOT = Path(__file__).parents[1]


@dataclass
class Trial:
    """A call to time, and how to judge what it returns."""

    run: Callable[[], Any]
    error: Callable[[Any], float]
    tolerance: float
    details: dict[str, Any] = field(default_factory=dict)  # copied to the record after the check
    reset: Callable[[], None] | None = None  # untimed; restores an input that `run` overwrites


class WorkerError(RuntimeError):
    """A contender raised an exception, took too long, or its process died."""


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
        before, cpu_before = memory("VmRSS"), time.process_time()
        answer, self.first_seconds = self._call()
        peak, cpu_seconds = memory("VmHWM"), time.process_time() - cpu_before
        return {
            "error": float(self.trial.error(answer)),
            "tolerance": self.trial.tolerance,
            "first_seconds": self.first_seconds,
            "cpu_seconds": cpu_seconds,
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


def serve(descriptor: int) -> None:
    # In a group of its own, a stopped worker gets SIGHUP if the suite dies, and so never lingers.
    os.setpgid(0, 0)
    connection, stopwatch = Connection(descriptor), _Stopwatch()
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

    def __init__(self, threads: int, environment: dict[str, str], python: str | None) -> None:
        """Another `python` sees the suite and its own packages, and none of this process's."""
        self._connection, theirs = multiprocessing.Pipe()
        limits = {f"{library}_NUM_THREADS": str(threads) for library in THREAD_VARIABLES}
        path = {"PYTHONPATH": os.pathsep.join([str(ROOT), *([] if python else sys.path)])}
        program = f"from bench.worker import serve; serve({theirs.fileno()})"
        self._process = subprocess.Popen(
            [python or sys.executable, "-c", program],
            env=os.environ | limits | path | environment,
            pass_fds=[theirs.fileno()],
        )
        theirs.close()

    def ask(self, timeout: float, request: str, *arguments: Any) -> Any:
        try:
            self._process.send_signal(signal.SIGCONT)
            self._connection.send((request, arguments))
            if not self._connection.poll(timeout):
                raise WorkerError(f"no answer in {timeout:g} s")
            answer, failure = self._connection.recv()
        except (EOFError, OSError):
            raise WorkerError(f"the process died with code {self._process.wait()}") from None
        self._process.send_signal(signal.SIGSTOP)
        if failure:
            raise WorkerError(failure)
        return answer

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._connection.close()
