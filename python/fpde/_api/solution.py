"""What users hold: a thin front on an expansion."""

import copy
import math
import os
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._discrete import (
    FIXED_BASES_TOLERANCE,
    VALUE,
    Backend,
    Expansion,
    ImmobileReading,
    Quantity,
    Range,
    Reading,
    RegionWeighted,
    Serial,
    Slope,
    Solved,
    Stored,
    TotalFlux,
    WeightedReading,
    check_inside,
    limits_of,
    parted,
    varying_immobile,
)
from .._model import Gridded, as_data, check_coordinates, check_memory_is_stored, over_axes
from .._refine import Answers, weights_at
from .._stored import by_value
from .._util import Array, check_dimensions
from ..bases import Basis
from .later import io
from .over import Over, range_of

# Up to this many unknowns, an estimate not yet asked for is computed before storing.
CHEAP_ESTIMATE = 200_000
# A plot needs only this relative error.
PLOT_TOLERANCE = 1e-3
# On bases that promise nothing, a weight is integrated to this.
WEIGHT_TOLERANCE = 1e-9


class Solution:
    """The solution of a problem, as a function on all of space and time.

    Call it at points, or use `grid`. If it comes from `tol`, every number that it gives is within
    that tolerance: where its first solve does not cover a reading, it refines itself and then
    answers. Threads may share it.

    Examples
    --------
    >>> rod = fpde.Axis(0, np.pi, dispersion=1)
    >>> u = fpde.solve(fpde.Problem(fpde.Time(1), rod, initial=np.sin))
    >>> print(f"{u(1, np.pi / 2):.5f} {u.mass(1):.5f} {u.flux(1, 0):.4f}")  # u is exp(-t) sin(x)
    0.36788 0.73576 -0.3679
    >>> u.grid([0.5, 1], np.linspace(0, 3, 7)).shape
    (2, 7)
    """

    def __init__(
        self, answers: Answers, backend: Backend, estimator: Callable[[], float] | None = None
    ) -> None:
        self._answers, self._backend, self._estimator = answers, backend, estimator
        self._estimate = answers.first.error_estimate

    @property
    def coefficients(self) -> Array:
        """The tensor, with an axis for each coordinate.

        On given bases, a linear problem has an entry for each unknown of an axis, then one for each
        non-zero initial or boundary value that it carries. A separated solution forms the tensor on
        request, or raises `MemoryError` with its size.
        """
        return self._expansion.coefficients.held()[0]

    @property
    def bases(self) -> tuple[Basis, ...]:
        """The choice on each axis, which `solve` and `Solver` take back."""
        return self._answers.first.bases

    @property
    def backward_error(self) -> float:
        """Of the linear solve, ``|F - K U| / (|K| |U| + |F|)``, estimated with random probes."""
        return self._answers.first.backward_error

    @property
    def error_estimate(self) -> float:
        """An estimate of ``max |error| / max |u|``, over the region that the first solve checked.

        After `modes` or `bases`, the first look costs a finer solve for each axis. It is NaN for a
        large solution that was stored or pickled before that.
        """
        if self._estimator is not None:
            with self._backend.call():
                estimate = self._backend.gather(self._estimator())[0]
            self._estimate, self._estimator = estimate, None
        return self._estimate

    def __call__(self, *coordinates: ArrayLike | Over) -> Any:
        """The values at points (t, x, ...), which broadcast as in NumPy.

        An `Over` in place of a coordinate gives the integral along that axis.
        """
        if (
            isinstance(self._backend, Serial)
            and (value := self._answers.covered_value(coordinates)) is not None
        ):
            return value
        return self._read(coordinates, VALUE)

    def grid(self, *coordinates: ArrayLike) -> Any:
        """The values at every combination of the coordinates. A number drops its axis."""
        with self._backend.call():
            arrays = self._expansion.coordinates(coordinates)
            self._backend.expect_same(*arrays, self.backward_error)
            return self._on_grid(arrays)

    def mass(self, t: ArrayLike | None = None, *, weight: Any = 1.0) -> Any:
        """The integral of u over space, at the time or times `t`. A steady solution takes none.

        It is infinite if u does not vanish toward an infinite end. With a `weight`, given as a
        coefficient is, this is the integral of weight * u. The equation conserves that with the
        capacity as the weight.
        """
        u = self._expansion
        if u.steady != (t is None):
            raise TypeError(
                "mass needs a t" if t is None else "a steady solution has no time: call mass()"
            )
        coordinates: list[Any] = [Over()] * len(u.names)
        coordinates[: not u.steady] = [] if u.steady else [t]
        weight = as_data("weight", weight)
        if isinstance(weight, Gridded):
            weight = over_axes("weight", weight, u.names[not u.steady :])
        check_coordinates("weight", weight, u.names)
        if isinstance(weight, float):
            masses = weight * self(*coordinates)
        elif isinstance(t, Over):
            raise TypeError("mass cannot take an Over with a weight that varies: give it times")
        else:
            masses = self._weighted_mass(coordinates, weight)
        return float(masses) if u.steady else masses

    def derivative(self, *coordinates: ArrayLike | Over, axis: int | str = 0) -> Any:
        """The slope du/dx at points (t, x, ...), which broadcast. Its tolerance is 100 `tol`.

        `axis` is a space axis, by its number among those or by its name. At an end, a fractional
        dispersion can make the true slope infinite.
        """
        return self._read(coordinates, Slope(self._expansion.space_axis(axis)))

    def flux(self, *coordinates: ArrayLike | Over, axis: int | str = 0) -> Any:
        """The total flux v u + q toward larger coordinates, at points (t, x, ...).

        `axis` is as in `derivative`. With `Over` for the other space axes it is the discharge
        through a plane, and with ``Over(0, t)`` for the time, what has passed by then. Fractional
        advection has no flux, nor has a `Laplacian` on several axes.
        """
        return self._read(coordinates, TotalFlux(self._expansion.space_axis(axis)))

    def immobile(self, *coordinates: ArrayLike | Over) -> Any:
        """What the `memory` of a `Time` of order 1 has taken up since the start.

        The equation conserves capacity * (u + immobile). For an `Exchange` after a start of zero,
        it is the zone's capacity times its concentration. Beside an isotherm f, the memory acts on
        u + f(u) / capacity, and that takes the place of u in what is conserved.
        """
        if (refiner := self._answers.refiner) is None:
            raise ValueError(
                "immobile needs the problem's memory, which a loaded solution lacks: solve again"
            )
        problem = refiner.problem(self._answers.species)
        time = check_memory_is_stored(problem.time)
        with self._backend.call():
            checked = self._checked(coordinates)
            start = np.asarray(self._answers.read(Reading((np.zeros(()), *checked[1:]))))
            if np.isinf(start).any() and all(isinstance(x, Range) for x in checked[1:]):
                raise ValueError(
                    "immobile cannot be integrated out to an infinite end toward which the initial "
                    "condition does not vanish: give Over finite limits"
                )
            if time.varies or problem.isotherm:
                promise = self._answers.first.promise
                tolerance = promise.tolerance if promise else FIXED_BASES_TOLERANCE
                u = self._answers.first.expansion
                reading = varying_immobile(problem, u, checked, tolerance, refiner.panels)
                return self._answers.read(reading)
            return self._answers.read(
                ImmobileReading(checked, quantity=Stored(time=time), start=start)
            )

    def plot(
        self,
        /,
        *coordinates: ArrayLike | None,
        ax: Any = None,
        kind: str | None = None,
        log: bool | str = False,
        **named: ArrayLike | None,
    ) -> Any:
        """Draw what suits the dimension, and return the Matplotlib axes of the first panel.

        Parameters
        ----------
        *coordinates, **named
            In order or by name. Up to 10 values pick curves or panels, and more are the points to
            draw along. Fixing the place gives a breakthrough curve.
        ax : matplotlib.axes.Axes or list
            Where to draw: one for each panel.
        kind : {"profiles", "map"}
            For just that.
        log : {"u", "t", True}
            Which scale is logarithmic; True for both.
        """
        with self._output(coordinates, named) as given:
            return io.plot(self._shown(PLOT_TOLERANCE), given, ax, kind, log)

    def to_xarray(self, /, *coordinates: ArrayLike | None, **named: ArrayLike | None) -> Any:
        """The values of `grid` as an `xarray.DataArray`. Coordinates left out get even steps."""
        self._settled()
        with self._output(coordinates, named) as given:
            solved = self._shown()
            return io.to_xarray(replace(solved, expansion=io.windowed(solved, given)), given)

    def to_vtk(
        self,
        /,
        path: str | os.PathLike[str],
        *coordinates: ArrayLike | None,
        **named: ArrayLike | None,
    ) -> Path:
        """Write a .pvd series for ParaView, or one time as .vtr, and return the file to open.

        Coordinates are as in `to_xarray`. A series has a numbered .vtr for each time beside it.
        """
        with self._output(coordinates, named) as given:
            return io.to_vtk({"u": io.windowed(self._shown(), given)}, path, given, self._backend)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file for `fpde.load`, with the refinements made so far.

        If that fails, a file already there stays whole.
        """
        solved = self._to_store()
        with self._backend.call():
            io.write_solution(solved, path, self._backend)

    def __repr__(self) -> str:
        u, known = self._expansion, self._estimate
        box = ", ".join(
            f"{name} in [{functions.lower:g}, {functions.upper:g}]"
            for name, functions in zip(u.names, u.functions, strict=True)
        )
        estimate = "" if math.isnan(known) else f", error about {known:.1e}"
        return f"<Solution on {box}: {' x '.join(map(str, u.shape))} coefficients{estimate}>"

    def __reduce__(self) -> tuple[Any, ...]:
        if not isinstance(self._backend, Serial):
            raise TypeError(
                "a solution spread over MPI ranks cannot be pickled or copied: use save and "
                "fpde.load"
            )
        own_bases = {
            j: basis
            for j, basis in enumerate(self.bases)
            if not type(basis).__module__.startswith("fpde.")
        }
        arguments: dict[str, Any] = {"threads": self._backend.threads, "own_bases": own_bases}
        if (refiner := self._answers.refiner) is not None:
            # Apart, so that the solution opens even where the problem's functions cannot be found.
            with suppress(pickle.PicklingError, AttributeError, TypeError):
                problem = pickle.dumps((refiner.snapshot.stated, refiner.snapshot.noted))
                arguments |= {"problem": problem, "species": self._answers.species}
        solved = self._settled() if "problem" in arguments else self._to_store()
        return by_value("Solution", file=io.to_bytes(solved), **arguments)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Solution":
        """Unlike a pickle, it keeps lambdas."""
        maker, arguments = self.__reduce__()
        twin = maker(*copy.deepcopy(arguments, memo))
        twin._answers.refiner, twin._answers.species = self._answers.refiner, self._answers.species
        return twin

    def __copy__(self) -> "Solution":
        return self.__deepcopy__({})

    @property
    def _solved(self) -> Solved:
        first, refinements = self._answers.first, tuple(self._answers.refinements)
        return replace(first, error_estimate=self._estimate, refinements=refinements)

    @property
    def _expansion(self) -> Expansion:
        return self._answers.first.expansion

    def _settled(self) -> Solved:
        """With the estimate as a number if that is cheap, for storing without users' functions."""
        if math.prod(self._expansion.shape) <= CHEAP_ESTIMATE:
            _ = self.error_estimate
        return self._solved

    def _to_store(self) -> Solved:
        with self._backend.call():
            start = self._answers.start_to_store()
        return replace(self._settled(), start=start)

    def _checked(self, coordinates: Sequence[Any]) -> tuple[Array | Range, ...]:
        u = self._expansion
        u.check_count(coordinates)
        check_dimensions(u.names, coordinates)
        checked = tuple(
            range_of(x, u, j) if isinstance(x, Over) else u.coordinate(j, x)
            for j, x in enumerate(coordinates)
        )
        if u.plane and not any(isinstance(x, Range) for x in parted(u, checked)[0]):
            check_inside(u.plane.mesh, *parted(u, checked)[0])
        for x in checked:
            self._backend.expect_same(*limits_of(x))
        return checked

    def _read(self, coordinates: Sequence[Any], quantity: Quantity) -> Any:
        with self._backend.call():
            checked = self._checked(coordinates)
            self._backend.expect_same(quantity, self.backward_error)
            return self._answers.read(Reading(checked, quantity))

    def _on_grid(self, coordinates: Sequence[ArrayLike], **demands: Any) -> Any:
        arrays = self._expansion.lists(coordinates)
        lists = iter(np.ix_(*(x for x in arrays if x.ndim)))
        crossed = tuple(next(lists) if x.ndim else x for x in arrays)
        return self._answers.read(Reading(crossed, is_grid=True, **demands))

    def _weighted_mass(self, coordinates: Sequence[Any], weight: Any) -> Any:
        with self._backend.call():
            first, checked = self._answers.first, self._checked(coordinates)
            tolerance = first.promise.tolerance if first.promise else WEIGHT_TOLERANCE
            if first.expansion.plane:
                weighted = RegionWeighted.of(checked, weight, first.expansion.steady)
                return self._answers.read(weighted)[()]
            times: Any = None if first.expansion.steady else checked[0]
            weights = weights_at(weight, first.expansion, times, tolerance)
            reading = WeightedReading(checked, weights=weights, negligible=tolerance)
            return self._answers.read(reading)[()]

    def _shown(self, tolerance: float = 0.0) -> Solved:
        """For a plot or an export, whose grids are readings like any other."""
        shown = io.Shown.of(self._expansion, partial(self._on_grid, tolerance=tolerance))
        return replace(self._solved, expansion=shown)

    @contextmanager
    def _output(
        self, ordered: Sequence[ArrayLike | None], named: Mapping[str, ArrayLike | None]
    ) -> Iterator[list[Array | None]]:
        with self._backend.call():
            given = io.given_coordinates(self._expansion, ordered, named)
            self._backend.expect_same(*given, self.backward_error)
            yield given
