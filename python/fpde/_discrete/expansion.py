"""A function as coefficients, and the functions of each axis that they multiply."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._model import PointMass
from .._util import Array, checked_coordinate, require_memory
from ..bases import AxisFunctions, Basis, ConvolvedFunctions, LocalFunctions, PlaneFunctions
from .plane import values_at
from .promise import Promise
from .tensor import Tensor

# Points are read from a grid that holds them, if that has at most so many times as many.
GRID_SLACK = 4


@dataclass(frozen=True, eq=False)
class Expansion:
    """The flux along axis j has the same coefficients, with `fluxes[j]` on that axis.

    On each other axis k it has `weighted[k]`, or else the plain functions. A flux that is not of
    that form is an expansion of its own, and one that is not known is None. Both tuples are empty,
    or have an entry for every axis. `units` is empty, or has text for every axis and then for u.

    On a region, the coefficients' axis for x counts the functions of the `plane`, and that for y
    has one entry. The `functions` of those two axes only give their limits.
    """

    coefficients: Tensor
    functions: tuple[AxisFunctions, ...]
    names: tuple[str, ...]
    steady: bool
    fluxes: tuple["AxisFunctions | Expansion | None", ...] = ()
    weighted: tuple[AxisFunctions | None, ...] = ()
    units: tuple[str, ...] = ()
    plane: PlaneFunctions | None = None

    def unit(self, axis: int) -> str:
        """That of a coordinate, or for the axis -1 that of u. It is empty if none was given."""
        return self.units[axis] if self.units else ""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(functions.size for functions in self.functions)

    def transform(self, matrices: Sequence[Array]) -> Array:
        """The coefficients times a matrix along each axis."""
        shape = [matrix.shape[0] for matrix in matrices]
        return self.coefficients.transform(matrices) if all(shape) else np.empty(shape)

    def at(self, arrays: Sequence[Array]) -> Any:
        """The values at points whose coordinates broadcast."""
        try:
            shape = np.broadcast_shapes(*(x.shape for x in arrays))
        except ValueError:
            raise ValueError(
                f"the coordinates have shapes {[x.shape for x in arrays]}, which do not broadcast; "
                "for every combination of them use .grid(...)"
            ) from None
        count = math.prod(shape)
        require_memory(8 * count, f"values of shape {shape}")
        if not count:
            return np.empty(shape)
        if self.plane:
            return values_at(self, arrays)
        if distinct := _as_grid(arrays, count):
            values = self.grid(*(places.squeeze() for places, _ in distinct))
            where = zip(distinct, arrays, strict=True)
            indices = [index.reshape(x.shape) for (places, index), x in where if len(places) > 1]
            return np.broadcast_to(values[tuple(indices)], shape).copy()
        flat = [x.ravel() if x.size == 1 else np.broadcast_to(x, shape).ravel() for x in arrays]
        if isinstance(self.functions[0], ConvolvedFunctions) and len(flat[0]) > 1:
            if all(len(x) == 1 for x in flat[1:]):
                return self.grid(*flat).reshape(shape)
            order = flat[0].argsort()  # so that the batches share their steps
            flat = [x[order] if len(x) > 1 else x for x in flat]
            return self.coefficients.at_points(self.functions, flat)[order.argsort()].reshape(shape)
        return self.coefficients.at_points(self.functions, flat).reshape(shape)[()]

    def lists(self, coordinates: Sequence[ArrayLike]) -> list[Array]:
        """The coordinates of a grid, each a number or a flat array."""
        arrays = [np.asarray(x, float) for x in coordinates]
        for name, x in zip(self.names, arrays, strict=True):
            if x.ndim > 1:
                raise ValueError(f"grid takes a 1-D list for {name}, not one of shape {x.shape}")
        return arrays

    def grid(self, *coordinates: ArrayLike) -> Any:
        """The values at every combination of the coordinates. A number drops its axis."""
        arrays = self.lists(coordinates)
        if self.plane:
            values = self.at(np.ix_(*map(np.ravel, arrays)))
            return values.reshape([len(x) for x in arrays if x.ndim])[()]
        pairs = list(zip(self.functions, arrays, strict=True))
        shape, (first, times) = [len(x) for x in arrays if x.ndim], pairs[0]
        if isinstance(first, ConvolvedFunctions) and math.prod(shape) < first.size * times.size:
            tables = [np.eye(first.size), *(f.table(x.ravel()) for f, x in pairs[1:])]
            curves = first.combination @ self.transform(tables).reshape(first.size, -1)
            return replace(first, combination=curves)(times).reshape(shape)[()]
        dense = sum(f.size * x.size for f, x in pairs if not isinstance(f, LocalFunctions))
        require_memory(8 * dense, "tabulating the basis")
        tables = [functions.table(x.ravel()) for functions, x in pairs]
        return self.coefficients.on_grid(tables, shape)[()] if all(shape) else np.empty(shape)

    def derivative(self, axis: int | str) -> "Expansion":
        """du/dx along a space axis, given by its number among those or by its name."""
        j = self.space_axis(axis)
        if self.plane and (along := j - (not self.steady)) < 2:
            return replace(self, plane=self.plane.derivative(along))
        return self.with_functions(
            [f.derivative() if k == j else f for k, f in enumerate(self.functions)]
        )

    def flux(self, axis: int | str) -> "Expansion":
        """v u + q along a space axis."""
        j = self.space_axis(axis)
        if self.plane and self.plane.transport is not None and (along := j - (not self.steady)) < 2:
            return replace(self, plane=self.plane.flux(along))
        own = self.fluxes[j] if self.fluxes else None
        if own is None:
            raise ValueError(
                f"this solution has no flux along {self.names[j]}. Fractional advection has none, "
                "nor has a fractional Laplacian on several axes; and a solution or Solver that "
                "was stored without its flux must be made anew. u.derivative gives the slope"
            )
        if isinstance(own, Expansion):
            return own
        weighted = self.weighted or (None,) * len(self.functions)
        others = [f if w is None else w for f, w in zip(self.functions, weighted, strict=True)]
        return self.with_functions([*others[:j], own, *others[j + 1 :]])

    def space_axis(self, axis: int | str) -> int:
        """The index among all axes of a space axis."""
        first = int(not self.steady)
        names = self.names[first:]
        if isinstance(axis, bool) or not isinstance(axis, str | int | np.integer):
            raise TypeError(f"axis must be a whole number or a name, not {axis!r}")
        if axis in names:
            return self.names.index(str(axis))
        if isinstance(axis, str) or not -len(names) <= axis < len(names):
            choices = ", ".join(f"{k} or {name!r}" for k, name in enumerate(names))
            raise ValueError(f"axis must be a space axis ({choices}), not {axis!r}")
        return first + int(axis) % len(names)

    def with_functions(self, functions: Sequence[AxisFunctions]) -> "Expansion":
        return replace(self, functions=tuple(functions), fluxes=(), weighted=())

    def check_count(self, coordinates: Sequence[object]) -> None:
        if len(coordinates) != len(self.names):
            raise TypeError(
                f"this solution takes the {len(self.names)} coordinate(s) "
                f"({', '.join(self.names)}), but got {len(coordinates)}"
            )

    def coordinates(self, coordinates: Sequence[ArrayLike]) -> list[Array]:
        self.check_count(coordinates)
        return [self.coordinate(j, x) for j, x in enumerate(coordinates)]

    def coordinate(self, axis: int, values: ArrayLike) -> Array:
        functions = self.functions[axis]
        return checked_coordinate(self.names[axis], functions.lower, functions.upper, values)


def _as_grid(arrays: Sequence[Array], count: int) -> list[tuple[Array, Any]]:
    """Each axis's distinct coordinates and where they stand, if the points nearly fill a grid."""
    varying, most = [x for x in arrays if x.size > 1], GRID_SLACK * count
    if len(varying) < 2:
        return []
    # So many coordinates of two axes, if all distinct, show that they do not.
    sample = math.isqrt(most) + 2
    if math.prod(len(np.unique(x.flat[:: max(1, x.size // sample)])) for x in varying) > most:
        return []
    distinct = [np.unique(x, return_inverse=True) for x in arrays]
    return distinct if math.prod(len(places) for places, _ in distinct) <= most else []


@dataclass(frozen=True, eq=False)
class Start:
    """An initial condition without the user's functions: the sum of masses and steady `parts`."""

    masses: tuple[PointMass, ...]
    parts: tuple[Expansion, ...]


@dataclass(frozen=True, eq=False)
class Solved:
    """An expansion, with how it was found and how good it is.

    `coarser` is the solution that it was checked against, and `refinements` were made from it for
    later readings. A stored one has a `start`, since the expansion holds only a projection of that.
    """

    expansion: Expansion
    bases: tuple[Basis, ...]
    backward_error: float
    error_estimate: float = math.nan
    promise: Promise | None = None
    coarser: "Solved | None" = None
    refinements: tuple["Solved", ...] = ()
    start: Start | None = None
    # Whether the estimate was measured in the reading that it was solved for, not by the peak.
    is_estimated_in_reading: bool = False
    # Whether each element of time holds a projection of the true evolution, so no error carries on.
    is_exact_in_time: bool = False
