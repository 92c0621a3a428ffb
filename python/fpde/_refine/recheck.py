"""Checking new data against bases that were chosen for others.

A quick look passes nearly all good solves. Only what it cannot pass is measured by solving again.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy  # which loads sparse when it is first used

from .._discrete import Equation, Expansion, Projected, Solved, Species, has_stand_ins, relative
from .._model import Datum, Problem, Sampler, evaluate
from .._sampling import (
    QUADRATURE_SHARE,
    Sampled,
    check_posedness,
    check_settling,
    functions_in,
    survey,
)
from .._util import warn, whole
from ..bases import AxisFunctions, Basis, Elements
from .cells import TELLING_DEGREE, enriched
from .fixed import solve_on_given
from .indicators import influence_of
from .measured import LEAST_DENSITY, points_in
from .quadrature_check import Coverage, QuadratureCheck
from .target import Target

# On bases that promise nothing, data are looked at to this accuracy.
ROUGH_TOLERANCE = 1e-4
# There is a warning only if quadrature misses this share of a function,
GROSS_MISS = 0.25
# or the polynomials hold less than this share of its square.
LEAST_KEPT = 0.5
# A new solution's peak is found among so many points an axis.
QUICK_POINTS = 24
# The mode below an element's top counts this much.
SECOND_MODE_SHARE = 0.1
# Of one series on a whole axis, the terms from this share on are taken for the error,
LATE_TERMS = 0.8
# and count this much.
LATE_TERMS_SHARE = 0.25


class Recheck:
    """With a `tolerance`, the bases were chosen to meet it; without, only gross misses count."""

    def __init__(self, species: Species, bases: Sequence[Basis], tolerance: float | None) -> None:
        self.species, self.bases, self.tolerance = species, bases, tolerance
        self.quadrature = QuadratureCheck(species, bases)
        self.target = Target.of(species, bases)
        self._rows: dict[tuple[int, int, bytes], tuple[Any, int]] = {}
        self._outward = species.sampled.toward_cut_offs()

    def __call__(self, problem: Problem, changed: Sequence[Datum], solved: Solved) -> Solved | None:
        """`solved` with what is known of its error; or None if these data need other bases."""
        functions = [
            (
                name,
                self.quadrature.worst(
                    Sampler(name, function, tried=True), axes, self.tolerance is None
                ),
            )
            for datum in changed
            for name, function, axes in functions_in(datum)
            if not isinstance(function, Projected)
        ]
        is_cut_short = self._check_far_out(problem, changed)
        if self.tolerance is None:
            self._warn_of_gross_misses(problem, functions)
            return solved
        guess, peak = self._quick_estimate(solved.expansion)
        solved = replace(solved, promise=self.target.promise(self.tolerance, peak))
        unseen = is_cut_short or any(
            coverage.missed > QUADRATURE_SHARE * self.tolerance for _, coverage in functions
        )
        if guess <= self.tolerance and not unseen:
            return solved
        if has_stand_ins(problem):
            error = max([guess, *(min(coverage.missed, 1) for _, coverage in functions)])
            warn(
                f"this Solver's bases cannot resolve the new data: the estimated error is "
                f"{error:.1e}, not {self.tolerance:g}. It cannot choose others, since pickling "
                "lost a lambda of its problem: define that function at the top level of a module"
            )
            return replace(solved, error_estimate=error)
        if unseen:
            return None
        bases = [enriched(self.species, j, basis) for j, basis in enumerate(self.bases)]
        finer = solve_on_given(Equation.alone(self.species.with_data(problem)), bases)[0]
        error = relative(*self.target.distance(solved.expansion, finer.expansion))
        return replace(solved, error_estimate=error) if error <= self.tolerance else None

    def _check_far_out(self, problem: Problem, changed: Sequence[Datum]) -> bool:
        """Refuse what `solve` would on an infinite axis. True if the data vary near the cut-off."""
        if not self._outward or has_stand_ins(problem):
            return False
        share = QUADRATURE_SHARE * (self.tolerance or ROUGH_TOLERANCE)
        is_cut_short = False
        for datum in (datum for datum in changed if datum.axes):
            values = evaluate(datum.name, datum.data, [self._outward[j] for j in datum.axes])
            values = np.broadcast_to(values, self._outward[0].shape)
            far, least = values[:, 1:], share * np.abs(values).max()
            if problem.time is None and far.any():
                check_posedness(self.species.sampled.with_data(problem))
            is_cut_short |= bool(np.abs(np.diff(far)).max() > least)
        if is_cut_short:
            check_settling(Sampled(problem))
        return is_cut_short

    def _warn_of_gross_misses(
        self, problem: Problem, functions: Sequence[tuple[str, Coverage]]
    ) -> None:
        for name, (missed, kept) in functions:
            is_unseen = math.isinf(missed) and not has_stand_ins(problem)
            if is_unseen and not survey([Sampled(problem)], ROUGH_TOLERANCE).nonzero.get(name):
                continue  # the survey has warned of that
            if missed > GROSS_MISS or kept < LEAST_KEPT:
                warn(
                    f"this Solver's bases cannot resolve {name}, which is too narrow or too quick "
                    "for them: give more modes or finer bases, or use fpde.solve with tol"
                )

    def _quick_estimate(self, u: Expansion) -> tuple[float, float]:
        """The top modes times their influence, over the peak; and the peak. One small product."""
        rows, counts = zip(*map(self.stacked, range(len(u.shape)), u.functions), strict=True)
        if u.coefficients.is_searched:
            grids = [part[:count] for part, count in zip(rows, counts, strict=True)]
            peak = float(u.coefficients.peaks(grids, 0).max())
            tops = [
                u.coefficients.peaks([*grids[:j], rows[j][n:], *grids[j + 1 :]], j)
                for j, n in enumerate(counts)
            ]
        else:
            values, grid = np.abs(u.transform(rows)), whole(counts)
            peak = float(values[grid].max())
            tops = [
                values[(*grid[:j], slice(n, None), *grid[j + 1 :])] for j, n in enumerate(counts)
            ]
        return relative(max(float(top.max()) for top in tops), peak), peak

    def stacked(self, j: int, functions: AxisFunctions) -> tuple[Any, int]:
        """The functions at a few measured points, above their weighted top modes; and how few."""
        key = j, functions.size, functions.combination[..., -1].tobytes()  # which lifts it has
        if key not in self._rows:
            x = points_in(self.target.region.intervals[j], functions, LEAST_DENSITY)
            table, basis = functions.table(x), self.bases[j]
            if isinstance(basis, Elements):
                weights = influence_of(self.species, j, basis, self.target)
                tops = np.cumsum(np.add(basis.degrees, 1)) - 1
                # Symmetry can empty every other mode, so the one below counts too.
                even = np.array(basis.degrees) > TELLING_DEGREE
                weights = np.append(weights, SECOND_MODE_SHARE * weights[even])
                tails = (
                    scipy.sparse.diags(weights) @ functions.modes()[np.append(tops, tops[even] - 1)]
                )
            else:
                late = np.arange(functions.size) >= LATE_TERMS * functions.size
                tails = LATE_TERMS_SHARE * table * late
            table = table[:: 1 + len(x) // max(QUICK_POINTS, tails.shape[0] // 2)]
            stack = (
                np.vstack
                if isinstance(table, np.ndarray)
                else partial(scipy.sparse.vstack, format="csr")
            )
            self._rows[key] = stack([table, tails]), table.shape[0]
        return self._rows[key]
