"""Solving a problem again, as it was stated, for a reading that its solution does not cover."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._discrete import Backend, Equation, Range, Reading, Serial, Solved
from .._model import Coupled, Problem, Snapshot, region_in
from .._routes import projects
from .._sampling import Panels, Survey
from .._util import Progress, serial_blas
from ..bases import Basis, Elements
from .advice import route_advice
from .cells import graded_toward
from .fronts import Fronts
from .loop import Refinement
from .region import refine_region
from .start import first_bases
from .target import shared_margins
from .tolerance import surveyed

# Each refinement goes on from the last, until an axis is this many times as long as at first.
MOST_GROWTH = 4
# A logarithmic plot leaves out the depths that would take more than about so many seconds.
PLOT_SECONDS = 3.0


class Refiner:
    """One serves all the species of a solution. `lock` is held while it is used.

    Without the `data` and the `bases` of the first solve, it starts afresh.
    """

    def __init__(
        self,
        stated: Callable[[], Snapshot],
        backend: Backend,
        data: Survey | None = None,
        bases: Sequence[Basis] | None = None,
    ) -> None:
        self._stated, self._backend, self._data = stated, backend, data
        self._first = self._latest = bases
        self.lock = threading.Lock()

    @cached_property
    def snapshot(self) -> Snapshot:
        return self._stated()

    def problem(self, k: int) -> Problem:
        model = self.snapshot.problem()
        return list(model.species.values())[k] if isinstance(model, Coupled) else model

    def panels(self, tolerance: float) -> list[Panels]:
        """For each axis, those on which polynomials resolve the data."""
        model = self.snapshot.problem
        return self._surveyed(lambda: Equation.of(model(), self._backend, tolerance)).panels

    def _surveyed(self, compiled: Callable[[], Equation]) -> Survey:
        if self._data is None:
            self._data = surveyed(compiled(), may_vanish=True)
        return self._data

    @serial_blas()
    def refined(self, k: int, reading: Reading, tolerance: float) -> tuple[Solved, str]:
        """The k-th species, right in this reading; or as nearly as can be, and the obstacle."""
        if region_in(self.problem(k).space):
            return self._refined_on_region(k, reading, tolerance)
        equation = Equation.of(self.snapshot.problem(), self._backend, tolerance)
        data = self._surveyed(lambda: equation)
        others = Reading(reading.coordinates, counted=reading.counted, tolerance=reading.tolerance)
        readings = [reading if j == k else others for j in range(len(equation.species))]
        with Progress(None if isinstance(self._backend, Serial) else False) as progress:
            start = self._start(equation, data, reading)
            seconds = PLOT_SECONDS if reading.hides_noise else math.inf
            refined = Refinement(
                equation, data, readings, start, progress, seconds, is_fresh=False
            ).run()
        solved, estimate, obstacle = refined.solutions[k], refined.estimate, refined.obstacle
        if solved.error_estimate > max(estimate, tolerance, reading.tolerance):
            estimate, obstacle = solved.error_estimate, route_advice(equation)
        if not obstacle:
            self._first, self._latest = self._first or solved.bases, solved.bases
        coarser = refined.coarser and refined.coarser[k]
        return replace(solved, error_estimate=estimate, coarser=coarser or None), obstacle

    def _refined_on_region(self, k: int, reading: Reading, tolerance: float) -> tuple[Solved, str]:
        start = self._first[0] if self._first else None
        with Progress(None) as progress:
            return refine_region(self.snapshot.problem(), k, reading, tolerance, start, progress)

    def _start(self, equation: Equation, data: Survey, reading: Reading) -> list[Basis]:
        is_meshed = self._latest and isinstance(self._latest[0], Elements)
        is_foreseen = projects(equation) or Fronts.of(equation, reading)
        if not (self._first and self._latest and is_meshed) or is_foreseen:
            return first_bases(equation, data, shared_margins(equation, reading), reading)
        growth = np.divide(equation.sizes(self._latest), equation.sizes(self._first))
        bases = list(self._latest if growth.max() < MOST_GROWTH else self._first)
        for j, basis in enumerate(bases):
            places = reading.targets(j)
            places = places.ravel() if isinstance(reading.coordinates[j], Range) else places[:, 0]
            if isinstance(basis, Elements):
                bases[j] = graded_toward(
                    equation.first, j, basis, places[np.abs(places) < math.inf]
                )
        return bases
