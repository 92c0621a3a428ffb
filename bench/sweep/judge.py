"""Solve one problem of the sweep with fpde, and measure its true error."""

from __future__ import annotations

import hashlib
import os
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import fpde

from .case import Case
from .reference import Reference, distance, reference

_REFERENCE_VERSION = 1  # raise it when the reference solver's answers change


@dataclass
class Verdict:
    """``judge`` is what ``error`` was measured against.

    "reference": the independent solver, within tol / 10. "finer": fpde at tol / 100.
    "bound": a less certain reference, which still shows on which side of tol and of 10 tol the
    error lies. "none": nothing that settles it.
    """

    index: int
    tol: float
    dimensions: int
    uncertainty: float
    judge: str = "none"
    error: float | None = None
    estimate: float | None = None
    seconds: float | None = None
    warning: str | None = None
    exception: str | None = None

    def within(self, multiple: float = 1.0) -> bool:
        return self.judge != "none" and self.error is not None and self.error <= multiple * self.tol


def cached_reference(case: Case, tol: float, cache: Path | None) -> Reference:
    grid = case.grid()
    if cache is None:
        return reference(case, grid, tol / 10)
    key = repr((_REFERENCE_VERSION, case, tol, [len(points) for points in grid]))
    path = cache / f"{hashlib.sha256(key.encode()).hexdigest()[:20]}.npz"
    if not path.exists():
        fresh = reference(case, grid, tol / 10)
        cache.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}.npz")
        np.savez(partial, values=fresh.values, uncertainty=fresh.uncertainty)
        partial.replace(path)
    with np.load(path) as stored:
        return Reference(stored["values"], float(stored["uncertainty"]))


def judge(index: int, case: Case, tol: float, cache: Path | None = None) -> Verdict:
    truth = cached_reference(case, tol, cache)
    verdict = Verdict(index, tol, len(case.spans), truth.uncertainty)
    try:
        start = time.perf_counter()
        solution, verdict.warning = _solve(case, tol)
        verdict.seconds = time.perf_counter() - start
        verdict.estimate = float(solution.error_estimate)
        values = solution.grid(*case.grid())
        verdict.error = distance(values, truth.values)
        if truth.uncertainty <= tol / 10:
            verdict.judge = "reference"
            return verdict
        if verdict.warning is None:
            finer, warning = _solve(case, tol / 100)
            finer_values = finer.grid(*case.grid())
            # fpde may not vouch for itself against a reference that plainly contradicts it.
            if warning is None and distance(finer_values, truth.values) <= 3 * truth.uncertainty:
                verdict.judge, verdict.error = "finer", distance(values, finer_values)
                return verdict
        if min(abs(verdict.error - limit) for limit in (tol, 10 * tol)) > 3 * truth.uncertainty:
            verdict.judge = "bound"
    except Exception as error:  # one broken case must not hide the others
        verdict.exception = f"{type(error).__name__}: {error}"
    return verdict


def _solve(case: Case, tol: float) -> tuple[Any, str | None]:
    """The solution, and the text of its AccuracyWarning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", fpde.AccuracyWarning)
        solution = fpde.solve(case.problem(), tol=tol, progress=False)
    return solution, str(caught[0].message) if caught else None
