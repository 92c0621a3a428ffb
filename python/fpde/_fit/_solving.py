"""The many solves of a search, on one mesh that follows the problem's singular points."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._api import Solution, Solutions
from .._discrete import AxisCache, Serial, Solved, Workspace
from .._model import Coupled, Problem, check_posedness, data_places, domains, span
from .._routes import SpeciesSystem, solve_on
from .._sampling import survey
from .._util import Array
from ..bases import Basis
from ._inputs import Model, species_of
from ._search import INVALID

# Jumps and kinks are looked for down to this share of the data.
SURVEY_TOLERANCE = 1e-6
# One moves if this relative change of a parameter shifts it by this share of its coordinate.
NUDGE, SHIFT = 1e-3, 1e-8


class FixedBases:
    """Solves a problem or a `Coupled`, and keeps the axes that have not changed since the last."""

    def __init__(self, bases: Sequence[Basis]) -> None:
        self.bases, self._backend = bases, Serial()
        self._caches: list[AxisCache] = []
        self._latest: list[Solved] = []

    def __call__(self, model: Model) -> Any:
        self._caches = self._caches or [AxisCache() for _ in species_of(model)]
        if isinstance(model, Problem):
            check_posedness(model)
            workspace = Workspace(model, self._backend, self._caches[0])
            self._seed([workspace])
            self._latest = [solve_on(workspace, self.bases)]
            return Solution(self._latest[0], self._backend)
        system = SpeciesSystem(model, self._backend, self._caches)
        system.check_posedness()
        self._seed(system.workspaces)
        self._latest = system.solve(self.bases)
        pairs = zip(system.names, self._latest, strict=True)
        return Solutions({name: Solution(solved, self._backend) for name, solved in pairs})

    def _seed(self, workspaces: Sequence[Workspace]) -> None:
        for workspace, solved in zip(workspaces, self._latest, strict=False):
            workspace.previous = solved


def segments(model: Model) -> list[int]:
    """How many parts the singular points cut each axis into. One mesh needs them to stay."""
    problems = species_of(model).values()
    counts = []
    for j, places in enumerate(zip(*map(data_places, problems), strict=True)):
        axes = [domains(problem)[j] for problem in problems]
        every = {x for own in (*places, *(axis.breaks for axis in axes)) for x in own}
        lower, upper = span(axes[0])
        counts.append(1 + sum(lower < x < upper for x in every))
    return counts


def with_moving_breaks(model: Callable[[Array], Model], start: Array) -> Callable[[Array], Model]:
    """Declare the jumps and kinks that the parameters move, since a mesh follows only breaks."""
    found = fixed = _rough_points(model(start))
    if not any(map(len, found)):
        return model
    for step in np.diag(NUDGE * np.where(start == 0, 1.0, start)):
        for nudged in (start + step, start - step):
            with contextlib.suppress(*INVALID):
                pairs = zip(fixed, _rough_points(model(nudged)), strict=True)
                fixed = [x[_among(x, others)] for x, others in pairs]
                break
    if sum(map(len, fixed)) == sum(map(len, found)):
        return model

    def declared(values: Array) -> Model:
        plain = model(values)
        moving = [x[~_among(x, own)] for x, own in zip(_rough_points(plain), fixed, strict=True)]
        if isinstance(plain, Problem):
            return _with_breaks(plain, moving)
        species = {name: _with_breaks(problem, moving) for name, problem in plain.species.items()}
        return Coupled(species, source=plain.source)

    return declared


def _rough_points(model: Model) -> list[Array]:
    spaces = [Workspace(model)] if isinstance(model, Problem) else SpeciesSystem(model).workspaces
    found = survey([space.sampled for space in spaces], SURVEY_TOLERANCE)
    return [np.union1d(axis.jumps, axis.kinks) for axis in found.panels]


def _among(x: Array, others: Array) -> Any:
    return np.isclose(x[:, None], others, rtol=SHIFT, atol=0).any(axis=1)


def _with_breaks(problem: Problem, points: Sequence[Array]) -> Problem:
    axes: list[Any] = [
        replace(axis, breaks=(*axis.breaks, *x.tolist())) if len(x) else axis
        for axis, x in zip(domains(problem), points, strict=True)
    ]
    return replace(problem, time=problem.time and axes.pop(0), space=tuple(axes))
