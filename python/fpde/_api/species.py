"""What `solve` does with a `Coupled`, and the mapping that it returns."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from .._discrete import Backend, Reading, Solved
from .._model import Problem, units_of
from .._refine import Answers, Refiner
from .._stored import by_value
from .._util import Array
from ..bases import Basis
from .later import io
from .solution import PLOT_TOLERANCE, Solution


class Solutions(Mapping[str, Solution]):
    """The solution of a `Coupled`: a `Solution` by name, and output of all species together.

    `solve` and `load` return it. The tolerance holds for each species, relative to its own peak.

    Examples
    --------
    >>> rod = fpde.Axis(0, np.pi, dispersion=1)
    >>> species = {"A": fpde.Problem(fpde.Time(1), rod, initial=np.sin),
    ...            "B": fpde.Problem(fpde.Time(1), rod)}
    >>> u = fpde.solve(fpde.Coupled(species, source=lambda u, t, x: {"B": u["A"]}))
    >>> print(list(u), f"{u['B'](1, np.pi / 2):.5f}")  # 1 / e
    ['A', 'B'] 0.36788
    """

    def __init__(self, solutions: Mapping[str, Solution]) -> None:
        self._solutions = dict(solutions)

    def __getitem__(self, name: str) -> Solution:
        if name not in self._solutions:
            raise KeyError(f"{name!r} is not among the species {tuple(self)}")
        return self._solutions[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._solutions)

    def __len__(self) -> int:
        return len(self._solutions)

    @property
    def bases(self) -> tuple[Basis, ...]:
        """The choice on each axis, which the species share."""
        return self._first.bases

    @property
    def error_estimate(self) -> float:
        """The largest of the species' estimates, each relative to its own peak."""
        return max(solution.error_estimate for solution in self.values())

    def plot(
        self,
        /,
        *coordinates: ArrayLike | None,
        ax: Any = None,
        kind: str | None = None,
        log: bool | str = False,
        **named: ArrayLike | None,
    ) -> Any:
        """As `Solution.plot`. Single curves share a panel; otherwise each species has its own."""
        given = self._given(coordinates, named)
        return io.plot_species(self._shown(PLOT_TOLERANCE), given, ax, kind, log)

    def to_xarray(self, /, *coordinates: ArrayLike | None, **named: ArrayLike | None) -> Any:
        """An `xarray.Dataset` with a variable for each species. See `Solution.to_xarray`."""
        self._settled()
        return io.to_dataset(self._shown(), self._given(coordinates, named))

    def to_vtk(
        self,
        /,
        path: str | os.PathLike[str],
        *coordinates: ArrayLike | None,
        **named: ArrayLike | None,
    ) -> Path:
        """As `Solution.to_vtk`, with an array for each species."""
        given = self._given(coordinates, named)
        return io.to_vtk(io.shared_window(self._shown(), given), path, given, self._first._backend)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all species to one file, for which `fpde.load` returns such a mapping again."""
        species = {name: solution._to_store() for name, solution in self.items()}
        backend = self._first._backend
        with backend.call():
            io.write_solutions(species, path, backend)

    def __repr__(self) -> str:
        return "{" + ",\n ".join(f"{name!r}: {u!r}" for name, u in self.items()) + "}"

    def __reduce__(self) -> tuple[Any, ...]:
        return by_value("Solutions", solutions=dict(self))

    @property
    def _first(self) -> Solution:
        return next(iter(self.values()))

    def _settled(self) -> dict[str, Solved]:
        return {name: solution._settled() for name, solution in self.items()}

    def _shown(self, tolerance: float = 0.0) -> dict[str, Solved]:
        return {name: solution._shown(tolerance) for name, solution in self.items()}

    def _given(
        self, ordered: Sequence[ArrayLike | None], named: Mapping[str, ArrayLike | None]
    ) -> list[Array | None]:
        return io.given_coordinates(self._first._expansion, ordered, named)


def as_result(
    names: Sequence[str],
    problems: Sequence[Problem],
    solved: Sequence[Solved],
    backend: Backend,
    refiner: Refiner | None,
    estimator: Callable[[], float] | None,
    at: Reading | None,
) -> Solution | Solutions:
    """A `Solution` with its problem's units, or one for each named species."""
    solutions = []
    for k, (problem, one) in enumerate(zip(problems, solved, strict=True)):
        labelled = replace(one, expansion=replace(one.expansion, units=units_of(problem)))
        solutions.append(Solution(Answers(labelled, refiner, k, at), backend, estimator))
    return Solutions(dict(zip(names, solutions, strict=True))) if names else solutions[0]
