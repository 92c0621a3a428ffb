"""Predictions by the solver. Nothing else in a fit calls it."""

import contextlib
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .._api import solve, solve_inverted
from .._model import Problem
from .._util import AccuracyWarning, Array, warn
from ._differences import INVALID, ROUNDING
from ._fitter import Allowance, Prediction
from ._parameters import Named, Parameters
from ._problems import fitted_knots, like, listed, species_of, with_breaks
from ._readers import Reader

DEFAULT_TOLERANCE = 1e-4
# A check is at least this many times finer than what it checks.
_FINER = 10.0
# The noise alone asks for no tolerance below this.
_LEAST_TOLERANCE = 1e-10
# Where no one mesh serves, every solve is adaptive, to this tolerance or less.
_ADAPTIVE_TOLERANCE = 1e-5
# A solution's bases do not serve if they miss its values by this many times its tolerance.
_FAR_OFF = 5.0
# On fixed bases, Laplace's transform is inverted to each of these in turn, or to their tolerance.
_INVERSIONS = 1e-4, 1e-9
# One serves if an inversion that is so many times finer
_FINER_INVERSION = 30.0
# changes what is read by no more than this share of the tolerance,
_CONVERGED_SHARE = 0.01
# nor than this share of the faintest observations, for which its error would pass as noise.
_FAINT_SHARE = 1e-3
# These are the least so many,
_FAINTEST = 3
# but count as no less than this share of the peak.
_LEAST_FAINT = 1e-9
# The count of nodes or vectors seldom changes, so only this share of the change is rounding.
_ROUGH_SHARE = 0.1
# The first mesh is chosen this share away from the start, which may be special, as 0 is.
_NUDGE = 1e-3
# A jump has moved if its place on the mesh differs by this much.
_MOVED = 1e-7


@contextlib.contextmanager
def unwarned() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        yield


def solution_at(problem: Any, tol: float, points: Sequence[Any] | None = None) -> Any:
    """A solution whose bases serve the points, but for those at the start, which is known."""
    if points is not None and _has_time(problem) and (points[0] > 0).any():
        points = [np.broadcast_to(x, points[0].shape)[points[0] > 0] for x in points]
    return solve(problem, tol=tol, at=points and tuple(points), progress=False)


class FixedBases:
    """Solves on the bases that the first problem needs, so that results vary smoothly."""

    def __init__(self, tol: float, points: Sequence[Any]) -> None:
        self.tol, self.points, self.bases = tol, points, None

    def __call__(self, problem: Problem) -> Array:
        with unwarned():
            self.bases = self.bases or solution_at(problem, self.tol, self.points).bases
            return solve(problem, bases=self.bases, progress=False)(*self.points)


class SolverPrediction(Prediction):
    """Reads the solutions of what `state(named)` returns: a problem, or a list or dict of them.

    Attributes:
        solution, checked: the latest adaptive solution, and what was read from it.
    """

    def __init__(
        self,
        state: Callable[[Named], Any],
        depends_on: Sequence[str],
        reader: Reader,
        tol: float | None = None,
    ) -> None:
        self.state, self.depends_on, self.reader = state, depends_on, reader
        self.tol, self._minds_noise = tol or DEFAULT_TOLERANCE, tol is None
        self._reached, self._can_refine = min(_FINER * self.tol, 0.1), True
        self._bases: list[Any] = []
        self._inversion: float | None = None  # its tolerance, where it serves
        self._was_declined = False
        self._knots: dict[int, list[float]] = {}
        self._latest: tuple[Any, Any, Any] = None, None, None

    def begin(self, parameters: Parameters, bases: Any = None) -> None:
        """Choose the first discretisation."""
        if bases is not None:
            problems = listed(self.model(parameters.with_held(parameters.start)))
            self._bases = [solve(each, bases=bases, progress=False).bases for each in problems]
            self._reached = 1.0
            return
        first, second = (self._near_start(parameters, seed) for seed in (1, 2))
        self._knots = fitted_knots(self.model(first), self.model(second), len(parameters.start))
        model = self.model(first)
        with unwarned():
            solutions = self._solve(model, self._reached)
            self._take_bases(solutions, first, self.reader(model, like(model, solutions), first))
            if self._bases and any(marks := _rough_marks(solutions)):
                others = _rough_marks(self._solve(self.model(second), self._reached))
                pairs = zip(marks, others, strict=True)
                if any(len(a) != len(b) or not np.allclose(a, b, 0, _MOVED) for a, b in pairs):
                    self._adapt_every_solve()  # a mesh follows declared breaks, but not these

    def _take_bases(self, solutions: list[Any], named: Named, values: Array) -> None:
        """Unless they are far from giving these values, as when a solution refined itself."""
        peaks = self.reader.peaks(values)
        if not self._try_inversion(solutions, named, peaks):
            self._fix(solutions)
        if np.abs((self(named) - values) / peaks).max() > _FAR_OFF * self._reached:
            self._adapt_every_solve()

    def _try_inversion(self, solutions: list[Any], named: Named, peaks: Array) -> bool:
        """Whether one serves. Just after a jump it has not converged, and so is not smooth."""
        sizes = np.abs(self.reader.observations.values) / peaks
        faint = np.sort(sizes[sizes > 0])[:_FAINTEST].max(initial=_LEAST_FAINT)
        allowed = min(_CONVERGED_SHARE * min(self._reached, _INVERSIONS[0]), _FAINT_SHARE * faint)
        for tol in (min(self._reached, loosest) for loosest in _INVERSIONS):
            self._fix(solutions, tol / _FINER_INVERSION)
            finer = self(named)
            if self._was_declined:
                break
            self._fix(solutions, tol)
            if (change := float(np.abs((self(named) - finer) / peaks).max())) <= allowed:
                self.rounding = max(_ROUGH_SHARE * change, ROUNDING)
                return True
        return False

    def _fix(self, solutions: list[Any], inversion: float | None = None) -> None:
        self._bases, self._latest = [each.bases for each in solutions], (None, None, None)
        self._inversion, self._was_declined, self.rounding = inversion, False, ROUNDING

    def _adapt_every_solve(self) -> None:
        self._fix([])
        self._reached = self.rounding = min(self._reached, self.tol / _FINER, _ADAPTIVE_TOLERANCE)

    def _near_start(self, parameters: Parameters, seed: int) -> Named:
        start, bounds = parameters.start, (parameters.lower, parameters.upper)
        step = _NUDGE * np.where(start == 0, 1, start)
        step *= np.random.default_rng(seed).uniform(0.2, 1, len(start))
        step[(start + step).clip(*bounds) == start] *= -1
        for values in (start + step, start - step):
            with contextlib.suppress(*INVALID):
                self.model(named := parameters.with_held(values.clip(*bounds)))
                return named
        return parameters.with_held(start)

    def model(self, named: Named) -> Any:
        model = self.state(named)
        self.reader.check(model)
        return with_breaks(model, self._knots) if self._knots else model

    def __call__(self, named: Named) -> Array:
        key = [named[name] for name in self.depends_on]
        with unwarned():  # only the optimum's accuracy matters
            if self._latest[0] is None or not all(map(_same, key, self._latest[0])):
                model = self.model(named)
                self._latest = key, model, like(model, self._solve_smoothly(model))
            return self.reader(*self._latest[1:], named)

    def _solve_smoothly(self, model: Any) -> list[Any]:
        if not self._bases:
            return self._solve(model, self._reached)
        pairs = zip(listed(model), self._bases, strict=True)
        return [self._solve_on(each, bases) for each, bases in pairs]

    def _solve_on(self, problem: Any, bases: Any) -> Any:
        if self._inversion:
            if (solution := solve_inverted(problem, bases, self._inversion)) is not None:
                return solution
            self._was_declined = True
        return solve(problem, bases=bases, progress=False)

    def _solve(self, model: Any, tol: float) -> list[Any]:
        return [solution_at(each, tol, self.reader.points) for each in listed(model)]

    def refine(self, named: Named, allowance: Allowance | None) -> bool:
        model, values = self.model(named), self(named)
        peaks = self.reader.peaks(values)

        def used(error: Array) -> float:
            for_noise = allowance.used(error) if allowance and self._minds_noise else 0.0
            return max(float(np.abs(error / peaks).max()) / self.tol, for_noise)

        tol = min(self.tol / used(self.tol * peaks), self._reached / _FINER)
        tol = max(tol, min(self.tol, _LEAST_TOLERANCE)) if self._can_refine else self._reached
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            solutions = self._solve(model, tol)
            self.solution = like(model, solutions)
            self.checked = self.reader(model, self.solution, named)
        estimate = max(each.error_estimate for each in solutions)
        self._error = max(float(np.abs((values - self.checked) / peaks).max()), estimate)
        missed_only_its_own = tol < estimate <= self.tol
        self._warnings = (
            [] if missed_only_its_own else [(str(w.message), w.category) for w in caught]
        )
        if used(values - self.checked) <= 1 or tol >= self._reached:
            return False
        self._reached, self._can_refine = tol, estimate <= tol
        if not self._bases:
            self._adapt_every_solve()
        elif self._can_refine:
            self._take_bases(solutions, named, self.checked)
        else:
            self._fix(solutions)
        return True

    def warn(self) -> None:
        """Of the latest check."""
        for message, category in self._warnings:
            if self._error <= self.tol or category is not AccuracyWarning:
                warn(message, category)
        if self._error > self.tol:
            said = [message for message, kind in self._warnings if kind is AccuracyWarning]
            warn(
                f"the tolerance was not reached: the solver's error in the values read is about "
                f"{self._error:.2g} of the largest. {'. '.join(said) or 'Give a looser tol'}"
            )


def _has_time(problem: Any) -> bool:
    return next(iter(species_of(problem).values())).time is not None


def _same(one: Any, other: Any) -> bool:
    return one is other or bool(np.array_equal(one, other))


def _rough_marks(solutions: Sequence[Any]) -> list[tuple[float, ...]]:
    """For each axis, the places on its mesh at which the data were found to jump or turn."""
    axes = [basis for each in solutions for basis in each.bases]
    return [(*getattr(basis, "jumps", ()), *getattr(basis, "kinks", ())) for basis in axes]
