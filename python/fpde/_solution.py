"""A solution: a tensor of coefficients, and the functions that they multiply."""

import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._util import Array, require_memory
from .bases import AxisFunctions, Basis
from .linalg import contract_points, mode_products

# Scattered points are evaluated this many at a time.
BATCH = 1 << 13
# Up to this many unknowns, an estimate not yet asked for is computed before storing.
CHEAP_ESTIMATE = 200_000


class Solution:
    """The solution of a problem: call it at points, or use `grid`.

    Attributes:
        coefficients: one axis for each coordinate. An axis has an entry for each unknown of its
            basis, then one for each non-zero start or boundary value that it carries.
        bases: the choice on each axis, which `solve` and `Solver` accept again.
        backward_error: of the linear solve, estimated with random probes.
    """

    def __init__(
        self,
        coefficients: Array,
        functions: Sequence[AxisFunctions],
        bases: Sequence[Basis],
        names: Sequence[str],
        steady: bool,
        backward_error: float,
        error_estimate: "float | Callable[[Solution], float]" = math.nan,
        threads: int | None = None,
    ) -> None:
        self.coefficients = coefficients
        self.bases = tuple(bases)
        self.backward_error = backward_error
        self._functions = tuple(functions)
        self._names = tuple(names)
        self._steady = steady
        self._error_estimate = error_estimate
        self._threads = threads

    @property
    def error_estimate(self) -> float:
        """An estimate of max |error| / max |u|, over the region that `tol` speaks of.

        After `modes` or `bases`, the first look costs a finer solve for each axis. It is NaN for a
        large solution that was stored or pickled before that.
        """
        if callable(self._error_estimate):
            self._error_estimate = self._error_estimate(self)
        return self._error_estimate

    def __call__(self, *coordinates: ArrayLike) -> Any:
        """The values at points (t, x, ...), which broadcast as in NumPy."""
        arrays = self._checked(coordinates)
        try:
            shape = np.broadcast_shapes(*(x.shape for x in arrays))
        except ValueError:
            raise ValueError(
                f"the coordinates have shapes {[x.shape for x in arrays]}, which do not broadcast; "
                "for every combination of them use .grid(...)"
            ) from None
        count = math.prod(shape)
        require_memory(8 * count, f"values of shape {shape}")
        distinct = [np.unique(x, return_inverse=True) for x in arrays]
        if math.prod(len(places) for places, _ in distinct) <= 4 * count:  # a grid in disguise
            values = self._on_grid([places for places, _ in distinct])
            where = zip(distinct, arrays, strict=True)
            return values[tuple(index.reshape(x.shape) for (_, index), x in where)]
        flat = [x.ravel() if x.size == 1 else np.broadcast_to(x, shape).ravel() for x in arrays]
        return self._at_points(flat, count).reshape(shape)

    def grid(self, *coordinates: ArrayLike) -> Any:
        """The values at every combination of the coordinates. A number drops its axis."""
        arrays = self._checked(coordinates)
        for name, x in zip(self._names, arrays, strict=True):
            if x.ndim > 1:
                raise ValueError(f"grid takes a 1-D list for {name}, not one of shape {x.shape}")
        values = self._on_grid([x.ravel() for x in arrays])
        return values.reshape([len(x) for x in arrays if x.ndim])[()]

    def mass(self, t: ArrayLike | None = None) -> Any:
        """The integral of u over space, at the time or times `t`. A steady solution takes none."""
        if self._steady != (t is None):
            raise TypeError(
                "a steady solution has no time: call mass()" if self._steady else "mass needs a t"
            )
        space = self._functions if self._steady else self._functions[1:]
        integrals = [functions.integrals()[None] for functions in space]
        if t is None:
            return float(self._transform(integrals).item())
        times = self._coordinate(0, t)
        masses = self._transform([self._functions[0](times.ravel()), *integrals])
        return masses.reshape(times.shape)[()]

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

        Args:
            coordinates: in order or by name. Up to 10 values pick curves or panels, and more are
                the points to draw along. Fixing the place gives a breakthrough curve.
            ax: the axes to draw in, or a list with one for each panel.
            kind: "profiles" or "map", for just that.
            log: "u" or "t" for that scale to be logarithmic, or True for both.
        """
        from ._output import given_coordinates, plot

        return plot(self, given_coordinates(self, coordinates, named), ax, kind, log)

    def to_xarray(self, /, *coordinates: ArrayLike | None, **named: ArrayLike | None) -> Any:
        """The values of `grid` as an `xarray.DataArray`. Coordinates left out get even steps."""
        from ._output import given_coordinates, to_xarray

        return to_xarray(self, given_coordinates(self, coordinates, named))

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
        from ._output import given_coordinates, to_vtk

        return to_vtk(self, path, given_coordinates(self, coordinates, named))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file for `fpde.load`. If that fails, a file already there stays whole."""

        from ._storage import save

        save(self, path)

    def __repr__(self) -> str:
        box = ", ".join(
            f"{name} in [{functions.lower:g}, {functions.upper:g}]"
            for name, functions in zip(self._names, self._functions, strict=True)
        )
        shape = " x ".join(str(functions.size) for functions in self._functions)
        known = self._error_estimate
        estimate = "" if callable(known) or math.isnan(known) else f", error about {known:.1e}"
        return f"<Solution on {box}: {shape} coefficients{estimate}>"

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_error_estimate": self._settled_error_estimate()}

    def _settled_error_estimate(self) -> float:
        """The estimate as a number, for storing without the user's functions."""
        unknowns = math.prod(functions.size for functions in self._functions)
        if callable(self._error_estimate) and unknowns > CHEAP_ESTIMATE:
            return math.nan
        return self.error_estimate

    def _writing(self, action: Callable[[], None]) -> None:
        """Run a step that writes files. A solution shared among processes runs it on just one."""
        action()

    def _transform(self, matrices: Sequence[Array]) -> Array:
        """The coefficients times a matrix along each axis."""
        if not all(len(matrix) for matrix in matrices):
            return np.empty([len(matrix) for matrix in matrices])
        return mode_products(self.coefficients, matrices, threads=self._threads)

    def _on_grid(self, coordinates: Sequence[Array]) -> Array:
        pairs = list(zip(self._functions, coordinates, strict=True))
        require_memory(8 * sum(f.size * len(x) for f, x in pairs), "tabulating the basis")
        return self._transform([functions(x) for functions, x in pairs])

    def _at_points(self, coordinates: Sequence[Array], count: int) -> Array:
        """The values at `count` points; a coordinate of length 1 serves them all."""
        pairs = list(zip(self._functions, coordinates, strict=True))
        tensor, varying = self.coefficients, [(f, x) for f, x in pairs if len(x) != 1]
        if len(varying) < len(pairs):
            fixed = [functions(x) if len(x) == 1 else None for functions, x in pairs]
            tensor = mode_products(tensor, fixed, threads=self._threads)
            tensor = tensor.reshape([functions.size for functions, _ in varying])
        values = np.empty(count)
        for start in range(0, count, BATCH):
            tables = [functions(x[start : start + BATCH]) for functions, x in varying]
            values[start : start + BATCH] = contract_points(tensor, tables, self._threads)
        return values

    def _checked(self, coordinates: Sequence[ArrayLike]) -> list[Array]:
        if len(coordinates) != len(self._names):
            raise TypeError(
                f"this solution takes the {len(self._names)} coordinate(s) "
                f"({', '.join(self._names)}), but got {len(coordinates)}"
            )
        return [self._coordinate(j, x) for j, x in enumerate(coordinates)]

    def _coordinate(self, axis: int, values: ArrayLike) -> Array:
        name, lower, upper = (
            self._names[axis],
            self._functions[axis].lower,
            self._functions[axis].upper,
        )
        x = np.asarray(values)
        if x.dtype.kind not in "iuf":
            raise TypeError(f"{name} must be real numbers, not {x.dtype} values")
        slack = 8 * np.spacing(max(abs(lower), abs(upper)))  # an end computed with rounding
        x = x.astype(float, copy=False)
        inside = (x >= lower - slack) & (x <= upper + slack)
        if not inside.all():
            raise ValueError(
                f"{name} = {x[~inside].flat[0]} lies outside the domain: "
                f"{name} must be in [{lower}, {upper}]"
            )
        return x
