"""Solve one problem of the sweep with fpde, read it, and measure the true errors."""

from __future__ import annotations

import signal
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import fpde

from .dice import Dice
from .trial import Reading, Trial, Truth, run

SILENT_MULTIPLE = 3  # no error above so many times tol may pass without a warning
_SHARE_WITH_AT = 0.6  # of the problems, which are solved a second time
_USELESS = 0.01  # a reference this uncertain may be all rounding, as where a flux is 0


class OutOfTime(BaseException):
    """Not an Exception, since fpde catches those that a problem's functions raise."""


@dataclass
class Outcome:
    """Of one reading. ``judge`` is what ``error`` was measured against.

    "reference": the true numbers, within tol / 5. "finer": fpde at tol / 100.
    "bound": a less certain reference, which still shows on which side of tol and of 3 tol the
    error lies. "agreement": one that is within tol / 2 of fpde everywhere, as two independent
    solvers are only if both are right. "none": nothing that settles it.
    """

    name: str
    uncertainty: float
    judge: str = "none"
    error: float | None = None
    worst: str = ""  # the call that erred most, with what it gave and should have
    warning: str | None = None  # from this reading, or from the solve that it read

    def exceeds(self, bound: float) -> bool:
        return self.judge != "none" and self.error is not None and self.error > bound


@dataclass
class Verdict:
    """The first of ``outcomes`` is of the plain values, as are ``estimate`` and ``seconds``."""

    index: int
    tol: float
    kind: str
    outcomes: list[Outcome] = field(default_factory=list)
    estimate: float | None = None
    seconds: float | None = None  # of CPU
    other_seconds: float = 0.0  # for the other readings
    exception: str | None = None

    @property
    def judged(self) -> bool:
        return bool(self.outcomes) and self.outcomes[0].judge != "none"

    @property
    def warning(self) -> str | None:
        return next((outcome.warning for outcome in self.outcomes if outcome.warning), None)

    def within(self) -> bool:
        """The plain values must be judged, and no reading that was judged may be wrong."""
        wrong = any(outcome.exceeds(self.tol) for outcome in self.outcomes)
        return self.judged and not wrong and self.exception is None

    def silently_above(self, multiple: float) -> bool:
        return any(o.exceeds(multiple * self.tol) and not o.warning for o in self.outcomes)


def judge(index: int, kind: str, trial: Trial, limit: float = 60, plain: bool = False) -> Verdict:
    """A solve or a reading that takes over ``limit`` seconds of CPU counts as an exception."""
    first, *others = trial.truths(plain)
    dice = Dice(index)
    with_at = dice.chance(_SHARE_WITH_AT)
    others = [t for t in others if _can_read(t.reading) and (with_at or not t.reading.at)]
    # A reading may refine the solution for those after it, so each must sometimes come first.
    dice.shuffle(others)
    verdict, solves = Verdict(index, trial.tol, kind), _Solves(trial, trial.tol, limit)
    for truth in [first, *others]:
        start = time.process_time()
        try:
            values, warning = solves.read(truth.reading)
            if truth is first:
                verdict.seconds = time.process_time() - start
                verdict.estimate = max(float(u.error_estimate) for u in solves.species().values())
            else:
                verdict.other_seconds += time.process_time() - start
            outcome = _outcome(truth, values, warning, trial.tol, list(solves.species()))
            if truth is first and outcome.judge == "none" and warning is None:
                _ask_a_finer_solve(outcome, truth, values, _Solves(trial, trial.tol / 100, limit))
        except (Exception, OutOfTime) as error:  # one broken case must not hide the others
            verdict.exception = f"{truth.reading.name}: {type(error).__name__}: {error}"
            break
        verdict.outcomes.append(outcome)
    return verdict


def _can_read(reading: Reading) -> bool:
    return hasattr(fpde, "Over") or reading.name == "mass" or not reading.is_integral


class _Solves:
    """A problem's solutions by their `at`, each solved when it is first read."""

    def __init__(self, trial: Trial, tol: float, limit: float) -> None:
        self._program, self._tol, self._limit = trial.program, tol, limit
        self._solved: dict[Any, tuple[Any, str | None]] = {}

    def species(self, at: tuple[float, ...] | None = None) -> dict[str, Any]:
        """By the expression that names each in the printed program."""
        solution, _ = self._solved[at]
        if isinstance(solution, Mapping):
            return {f"[{name!r}]": u for name, u in solution.items()}
        return {"": solution}

    def read(self, reading: Reading) -> tuple[np.ndarray, str | None]:
        """The numbers, and the text of an AccuracyWarning from solving or reading."""
        at = reading.at
        with _cpu_limit(self._limit), threadpool_limits(1):
            if at not in self._solved:
                problem = run(self._program)["problem"]
                with _accuracy_warnings() as caught:
                    solution = fpde.solve(problem, tol=self._tol, at=at, threads=1, progress=False)
                self._solved[at] = solution, _first_text(caught)
            with _accuracy_warnings() as caught:
                values = np.array([_read(u, reading) for u in self.species(at).values()])
        return values, self._solved[at][1] or _first_text(caught)


def _read(u: Any, reading: Reading) -> np.ndarray:
    probes = reading.probes
    shape = [len(probe.places) for probe in probes]
    if reading.name == "mass":
        return np.reshape(u.mass(*(p.places for p in probes if p.kind == "value")), shape)
    if not (reading.is_flux or reading.is_integral):
        return u.grid(*(probe.places for probe in probes))
    arguments = []
    for probe, rows in zip(probes, np.ix_(*map(range, shape)), strict=True):
        if probe.kind != "integral":
            arguments.append(probe.places[rows])
        elif np.isinf(probe.places).any():
            arguments.append(fpde.Over())
        else:
            arguments.append(fpde.Over(probe.places[rows, 0], probe.places[rows, 1]))
    return np.reshape((u.flux if reading.is_flux else u)(*arguments), shape)


def _outcome(
    truth: Truth, values: np.ndarray, warning: str | None, tol: float, species: list[str]
) -> Outcome:
    errors, doubt = truth.errors(values), truth.uncertainty
    worst = np.unravel_index(errors.argmax(), errors.shape)
    error = float(errors[worst])
    call = _call(truth.reading, species[worst[0]], worst[1:])
    text = f"{call} is {values[worst]:.9g}, not {truth.values[worst]:.9g}"
    outcome = Outcome(truth.reading.name, doubt, "none", error, text, warning)
    clearance = min(abs(error - bound) for bound in (tol, SILENT_MULTIPLE * tol))
    if doubt <= tol / 5:
        outcome.judge = "reference"
    elif doubt < _USELESS and clearance > 5 * doubt:
        outcome.judge = "bound"
    elif error <= tol / 2:
        outcome.judge = "agreement"
    return outcome


def _call(reading: Reading, species: str, rows: tuple[Any, ...]) -> str:
    """One number of a reading, as Python to follow the printed program."""
    arguments = []
    for probe, row in zip(reading.probes, rows, strict=True):
        place = probe.places[row].tolist()
        if probe.kind != "integral":
            arguments.append(repr(place))
        elif reading.name != "mass":
            arguments.append(f"fpde.Over{() if np.isinf(place).any() else tuple(place)}")
    solution = f"fpde.solve(problem, tol=tol, at={reading.at})" if reading.at else "u"
    method = ".mass" if reading.name == "mass" else ".flux" * reading.is_flux
    return f"{solution}{species}{method}({', '.join(arguments)})"


def _ask_a_finer_solve(outcome: Outcome, truth: Truth, values: np.ndarray, finer: _Solves) -> None:
    try:
        better, warning = finer.read(truth.reading)
    except (OutOfTime, MemoryError):
        return
    # fpde may not vouch for itself against a reference that plainly contradicts it.
    if warning is None and truth.errors(better).max() <= 3 * truth.uncertainty:
        peaks = np.abs(better).reshape(len(better), -1).max(axis=1)
        outcome.judge = "finer"
        outcome.error = float(Truth(truth.reading, better, peaks, 0.0).errors(values).max())


@contextmanager
def _accuracy_warnings() -> Iterator[list[warnings.WarningMessage]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", fpde.AccuracyWarning)
        yield caught


def _first_text(caught: list[warnings.WarningMessage]) -> str | None:
    return " ".join(str(caught[0].message).split()) if caught else None


@contextmanager
def _cpu_limit(seconds: float) -> Iterator[None]:
    def stop(*_: object) -> None:
        raise OutOfTime(f"stopped after {seconds:g} s of CPU")

    previous = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)
