"""A problem whose solution is known at some points of the region in which `tol` holds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import fpde

TABLE_UNCERTAINTY = 2e-8  # of the published tables, over their largest value


@dataclass(frozen=True)
class Known:
    problem: Any
    points: Sequence[Any]  # an array for each coordinate; they broadcast
    truth: Callable[[], Any]  # the values there, computed only after the solve has been timed
    tol: float = 1e-6
    uncertainty: float = 0.0
    route: Callable[[Any], Any] | None = None  # from problem to solution, in place of `solve`
    species: Sequence[str] = ()

    def values(self) -> np.ndarray:
        """From the problem to fpde's values at the points."""
        if self.route:
            solution = self.route(self.problem)
        else:
            solution = fpde.solve(self.problem, tol=self.tol, progress=False)
        if self.species:
            return np.array([solution[name](*self.points) for name in self.species])
        return np.asarray(solution(*self.points))

    def error(self, values: np.ndarray) -> float:
        """The largest error over the largest true value at the points."""
        truth = np.asarray(self.truth())
        return float(np.abs(values - truth).max() / np.abs(truth).max())


def on_grid(problem: Any, grid: Sequence[Any], truth: Callable[..., Any], **options: Any) -> Known:
    """`truth` takes one flat array for each coordinate, and returns values on their grid."""
    axes = [np.sort(np.asarray(points, float)) for points in grid]
    return Known(problem, np.ix_(*axes), lambda: truth(*axes), **options)


def tabulated(problem: Any, points: Sequence[Any], values: Any, **options: Any) -> Known:
    """`points` lists the coordinates of each point."""
    options = {"uncertainty": TABLE_UNCERTAINTY} | options
    return Known(problem, list(np.transpose(points)), lambda: values, **options)
