"""What users hold: a thin front on an expansion."""

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._discrete import Backend, Expansion, Serial, Solved, weighted_mass
from .._refine import warn_if_doubtful
from .._stored import by_value
from .._util import Array, check_dimensions
from ..bases import Basis
from .later import io

# Up to this many unknowns, an estimate not yet asked for is computed before storing.
CHEAP_ESTIMATE = 200_000
# A plot shows the whole of a finite axis unless u varies on less than this share of it.
PLOTTED_WHOLE = 1 / 30


class Solution:
    """The solution of a problem, as a function on all of space and time.

    Call it at points, or use `grid`. Reading a value so near the start, an end, a break or a point
    mass that `tol` was not checked there gives an `AccuracyWarning` if the value looks doubtful.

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
        self, solved: Solved, backend: Backend, estimator: Callable[[], float] | None = None
    ) -> None:
        self._solved, self._backend, self._estimator = solved, backend, estimator

    @property
    def coefficients(self) -> Array:
        """The tensor, with an axis for each coordinate.

        An axis has an entry for each unknown of its basis, then one for each non-zero start or
        boundary value that it carries. A separated solution forms it on request, or raises
        `MemoryError` with its size.
        """
        return self._expansion.coefficients.held()[0]

    @property
    def bases(self) -> tuple[Basis, ...]:
        """The choice on each axis, which `solve` and `Solver` take back."""
        return self._solved.bases

    @property
    def backward_error(self) -> float:
        """Of the linear solve, ``|F - K U| / (|K| |U| + |F|)``, estimated with random probes."""
        return self._solved.backward_error

    @property
    def error_estimate(self) -> float:
        """An estimate of ``max |error| / max |u|``, over the region that `tol` speaks of.

        After `modes` or `bases`, the first look costs a finer solve for each axis. It is NaN for a
        large solution that was stored or pickled before that.
        """
        if self._estimator is not None:
            with self._backend.call():
                estimate = self._backend.gather(self._estimator())[0]
            self._solved, self._estimator = replace(self._solved, error_estimate=estimate), None
        return self._solved.error_estimate

    def __call__(self, *coordinates: ArrayLike) -> Any:
        """The values at points (t, x, ...), which broadcast as in NumPy."""
        with self._reading(coordinates) as arrays:
            return self._expansion.at(arrays)

    def grid(self, *coordinates: ArrayLike) -> Any:
        """The values at every combination of the coordinates. A number drops its axis."""
        with self._reading(coordinates, is_grid=True) as arrays:
            return self._expansion.grid(*arrays)

    def mass(self, t: ArrayLike | None = None, *, weight: Any = 1.0) -> Any:
        """The integral of u over space, at the time or times `t`. A steady solution takes none.

        It is infinite if u does not vanish toward an infinite end. With a `weight`, given as a
        coefficient is, this is the integral of weight * u. The equation conserves that with the
        capacity as the weight.
        """
        if self._expansion.steady != (t is None):
            raise TypeError(
                "mass needs a t" if t is None else "a steady solution has no time: call mass()"
            )
        with self._backend.call():
            times = None if t is None else self._expansion.coordinate(0, t)
            self._backend.expect_same(times, self.backward_error)
            promise = self._solved.promise
            return weighted_mass(
                self._expansion, weight, times, promise.tolerance if promise else 0.0
            )

    def derivative(self, *coordinates: ArrayLike, axis: int | str = 0) -> Any:
        """The slope du/dx at points (t, x, ...), which broadcast.

        `axis` is a space axis, by its number among those or by its name. `tol` bounds the error of
        u alone: the slope is typically 100 to 1,000 times less accurate, and beside an end, a
        fractional dispersion can make its true value infinite.
        """
        with self._reading(coordinates, axis) as arrays:
            return self._expansion.derivative(axis).at(arrays)

    def flux(self, *coordinates: ArrayLike, axis: int | str = 0) -> Any:
        """The total flux v u + q toward larger coordinates, at points (t, x, ...).

        `axis` is as in `derivative`. This is the flux that the method conserves, so it is accurate
        up to the ends. Fractional advection has none, nor has a `Laplacian` on several axes.
        """
        with self._reading(coordinates, axis) as arrays:
            return self._expansion.flux(axis).at(arrays)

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
            promise = self._solved.promise
            earliest = (promise and promise.intervals[0][0, 0]) or math.inf
            return io.plot(io.windowed(self._solved, PLOTTED_WHOLE), given, ax, kind, log, earliest)

    def to_xarray(self, /, *coordinates: ArrayLike | None, **named: ArrayLike | None) -> Any:
        """The values of `grid` as an `xarray.DataArray`. Coordinates left out get even steps."""
        solved = self._settled()
        with self._output(coordinates, named) as given:
            return io.to_xarray(replace(solved, expansion=io.windowed(solved)), given)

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
            return io.to_vtk({"u": io.windowed(self._solved)}, path, given, self._backend)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file for `fpde.load`. If that fails, a file already there stays whole."""
        solved = self._settled()
        with self._backend.call():
            io.write_solution(solved, path, self._backend)

    def __repr__(self) -> str:
        u, known = self._expansion, self._solved.error_estimate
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
        file = io.to_bytes(self._settled())
        return by_value("Solution", file=file, threads=self._backend.threads, own_bases=own_bases)

    @property
    def _expansion(self) -> Expansion:
        return self._solved.expansion

    def _settled(self) -> Solved:
        """With the estimate as a number if that is cheap, for storing without users' functions."""
        if math.prod(self._expansion.shape) <= CHEAP_ESTIMATE:
            _ = self.error_estimate
        return self._solved

    @contextmanager
    def _reading(
        self, coordinates: Sequence[ArrayLike], axis: object = None, is_grid: bool = False
    ) -> Iterator[list[Array]]:
        with self._backend.call():
            arrays = self._expansion.coordinates(coordinates)
            if not is_grid:
                check_dimensions(self._expansion.names, coordinates)
            self._backend.expect_same(*arrays, axis, self.backward_error)
            yield arrays
            points = np.ix_(*map(np.ravel, arrays)) if is_grid else arrays
            warn_if_doubtful(self._solved, points, is_slope=axis is not None)

    @contextmanager
    def _output(
        self, ordered: Sequence[ArrayLike | None], named: Mapping[str, ArrayLike | None]
    ) -> Iterator[list[Array | None]]:
        with self._backend.call():
            given = io.given_coordinates(self._expansion, ordered, named)
            self._backend.expect_same(*given, self.backward_error)
            yield given
