"""Solve one problem of the sweep with fpde, and measure its true error."""

from __future__ import annotations

import hashlib
import os
import signal
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import fpde

from . import region
from .case import Case
from .program import problem
from .reference import Reference, distance, reference

SILENT_MULTIPLE = 3  # no error above so many times tol may pass without a warning
_REFERENCE_VERSION = 5  # raise it when the reference solver's answers change


@dataclass
class Verdict:
    """``judge`` is what ``error`` was measured against.

    "reference": the independent solver, within tol / 5. "finer": fpde at tol / 100.
    "bound": a less certain reference, which still shows on which side of tol and of 3 tol the
    error lies. "agreement": one that is within tol / 2 of fpde everywhere, as two independent
    solvers are only if both are right. "none": nothing that settles it.
    """

    index: int
    tol: float
    kind: str
    uncertainty: float
    judge: str = "none"
    error: float | None = None
    worst_at: list[float] | None = None
    estimate: float | None = None
    seconds: float | None = None  # of CPU
    warning: str | None = None
    exception: str | None = None

    def within(self, multiple: float = 1.0) -> bool:
        return self.judge != "none" and self.error is not None and self.error <= multiple * self.tol


def cached_reference(case: Case, tol: float, cache: Path | None) -> Reference:
    grid = region.grid(case)
    if cache is None:
        return reference(case, grid, tol / 5)
    key = repr((_REFERENCE_VERSION, case, tol, [len(points) for points in grid]))
    path = cache / f"{hashlib.sha256(key.encode()).hexdigest()[:20]}.npz"
    if not path.exists():
        fresh = reference(case, grid, tol / 5)
        cache.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}.npz")
        np.savez(partial, *fresh.grid, values=fresh.values, scales=[fresh.peak, fresh.uncertainty])
        partial.replace(path)
    with np.load(path) as stored:
        points = [stored[f"arr_{axis}"] for axis in range(len(grid))]
        return Reference(points, stored["values"], *map(float, stored["scales"]))


def judge(
    index: int, kind: str, case: Case, tol: float, cache: Path | None = None, limit: float = 60
) -> Verdict:
    """A solve that takes over ``limit`` seconds of CPU is stopped, and counts as an exception."""
    truth = cached_reference(case, tol, cache)
    verdict = Verdict(index, tol, kind, truth.uncertainty)
    try:
        start = time.process_time()
        solution, values, verdict.warning = _solve(case, tol, truth.grid, limit)
        verdict.seconds = time.process_time() - start
        verdict.estimate, verdict.error = float(solution.error_estimate), truth.error(values)
        worst = np.unravel_index(np.abs(values - truth.values).argmax(), values.shape)
        verdict.worst_at = [float(points[k]) for points, k in zip(truth.grid, worst, strict=True)]
    except Exception as error:  # one broken case must not hide the others
        verdict.exception = f"{type(error).__name__}: {error}"
        return verdict
    limits = (tol, SILENT_MULTIPLE * tol)
    if truth.uncertainty <= tol / 5:
        verdict.judge = "reference"
    elif min(abs(verdict.error - bound) for bound in limits) > 5 * truth.uncertainty:
        verdict.judge = "bound"
    elif verdict.error <= tol / 2:
        verdict.judge = "agreement"
    elif verdict.warning is None:
        try:
            _, finer, warning = _solve(case, tol / 100, truth.grid, limit)
        except (TimeoutError, MemoryError):
            return verdict
        # fpde may not vouch for itself against a reference that plainly contradicts it.
        if warning is None and truth.error(finer) <= 3 * truth.uncertainty:
            verdict.judge, verdict.error = "finer", distance(values, finer)
    return verdict


def _solve(
    case: Case, tol: float, grid: list[np.ndarray], limit: float
) -> tuple[Any, np.ndarray, str | None]:
    """The solution, its values, and the text of an AccuracyWarning from solving or reading."""
    with _cpu_limit(limit), threadpool_limits(1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", fpde.AccuracyWarning)
        solution = fpde.solve(problem(case), tol=tol, threads=1, progress=False)
        values = solution.grid(*grid)
    return solution, values, " ".join(str(caught[0].message).split()) if caught else None


@contextmanager
def _cpu_limit(seconds: float) -> Iterator[None]:
    def stop(*_: object) -> None:
        raise TimeoutError(f"stopped after {seconds:g} s of CPU")

    previous = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)
