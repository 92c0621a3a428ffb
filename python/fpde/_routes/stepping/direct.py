"""The stages' linearised equations, solved by LU: sparse, or dense if a term is not local."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads sparse when it is first used
from numpy.typing import NDArray
from scipy.linalg import get_lapack_funcs

from ..._core import Skyline
from ..._util import Array
from ...linalg import sparse_factors
from .equations import Equations, Jacobian
from .ring import Ring

Solve = Callable[[NDArray[Any]], NDArray[Any]]

# Seconds for each n * bandwidth^2 of a banded LU, and for each n * bandwidth of it.
BANDED_FLOP, BANDED_ROW = 1e-10, 5e-9
# Seconds for each n^1.5 of a sparse LU on two axes, and for each n^2 on more.
PLANAR, SPATIAL = 6e-8, 4e-8


class Shifts(NamedTuple):
    """A step's matrix in time as back @ diag(values) @ into, with one of each conjugate pair.

    `values` has a row for each species.
    """

    values: NDArray[Any]
    into: NDArray[Any]
    back: NDArray[Any]

    @classmethod
    def of(cls, matrix: Array) -> "Shifts":
        values, vectors = np.linalg.eig(matrix)
        kept = values.imag >= 0
        back = vectors[:, kept] * np.where(values[kept].imag > 0, 2, 1)
        return cls(values[None, kept], np.linalg.inv(vectors)[kept], back)

    def around(self, solve: Solve, load: Array) -> Array:
        """`solve` takes and gives the axes (species, shifts, nodes)."""
        flat = load.reshape(*load.shape[:2], -1)
        return np.ascontiguousarray((self.back @ solve(self.into @ flat)).real).reshape(load.shape)

    def around_parts(self, solve: Callable[[Array], Array]) -> Callable[[Array], Array]:
        """The same for a `solve` that takes the shifts' real parts, then their imaginary ones."""
        into = np.concatenate([self.into.real, self.into.imag])
        back = np.concatenate([self.back.real, -self.back.imag], axis=1)

        def whole(load: Array) -> Array:
            return (back @ solve(into @ load.reshape(*load.shape[:2], -1))).reshape(load.shape)

        return whole


def direct_seconds(equations: Equations) -> float:
    """The model of one factorisation, for one shift."""
    lines, count = equations.grid.lines, len(equations.terms)
    size = count * equations.grid.size
    if len(lines) > 1:
        if not equations.is_local or any(isinstance(line, Ring) for line in lines):
            return np.inf
        return count * (PLANAR * size**1.5 if len(lines) == 2 else SPATIAL * size**2)
    band = count * sum(line.columns.shape[1] for line in lines) if equations.is_local else size
    return size * band * (BANDED_ROW + BANDED_FLOP * band)


class Direct:
    """Species are interleaved, and the node that closes a ring comes last, to limit fill."""

    def __init__(self, equations: Equations) -> None:
        self._equations, grid = equations, equations.grid
        count = len(equations.terms)
        places = np.arange(grid.size)
        if len(grid.lines) == 1 and grid.lines[0].is_ring:
            places = np.roll(places, 1)
        self._numbers = places * count + np.arange(count)[:, None]
        self._size, self._order = self._numbers.size, np.argsort(self._numbers.ravel())
        self._weights = grid.outer([line.weights for line in grid.lines])
        self._is_held = equations.is_held.reshape(count, 1, -1)
        rows, columns = [], []
        for numbers, terms in zip(self._numbers, equations.terms, strict=True):
            at_points = grid.spread(numbers.reshape(grid.shape).astype(float)).astype(np.intp)
            for transport in (own for own in terms.transports if not own.is_inert):
                taken = at_points.take(transport.columns, transport.axis)
                columns.append(np.moveaxis(taken, transport.axis, -1).ravel())
                rows.append(np.repeat(at_points.ravel(), transport.columns.shape[1]))
        pairs = np.broadcast_arrays(self._numbers[:, None], self._numbers[None])
        self._rows = np.concatenate([*rows, pairs[0].ravel()])
        self._columns = np.concatenate([*columns, pairs[1].ravel()])
        is_held = self._is_held.ravel()[self._order]
        self._is_free = 1.0 - (is_held[self._rows] | is_held[self._columns])
        self._fixed: dict[tuple[int, int], Array] = {}

    def factorised(self, jacobian: Jacobian, shifts: Shifts) -> Callable[[Array], Array]:
        grid = self._equations.grid
        entries = self._entries(jacobian) * self._is_free
        masses = np.array([grid.assemble(own).ravel() for own in jacobian.storage])
        diagonals = shifts.values[:, :, None] * masses[:, None]
        for k, term in enumerate(self._equations.time_terms):
            if term.symbols is not None:
                density = jacobian.storage[k] * term.symbols
                own = grid.assemble(density.real) + 1j * grid.assemble(density.imag)
                diagonals[k] = own.reshape(len(own), -1)
        np.copyto(diagonals, 1, where=self._is_held)
        is_sparse = grid.lines and self._equations.is_local
        if is_sparse and len(grid.lines) == 1 and not self._equations.is_steady:
            self._skyline.factorise(entries, self._numbers, diagonals)
            return shifts.around_parts(partial(self._skyline.solve, self._numbers))
        solve = (self._sparse if is_sparse else self._dense)(entries, self._in_order(diagonals))

        def numbered(load: NDArray[Any]) -> NDArray[Any]:
            return solve(self._in_order(load)).take(self._numbers, 1).transpose(1, 0, 2)

        return partial(shifts.around, numbered)

    def _in_order(self, values: NDArray[Any]) -> NDArray[Any]:
        """From the axes (species, shifts, nodes) to (shifts, rows)."""
        return values.transpose(1, 0, 2).reshape(-1, self._size).take(self._order, 1)

    def _entries(self, jacobian: Jacobian) -> Array:
        """In the order of the rows and columns."""
        grid, count = self._equations.grid, len(self._numbers)
        parts, local = [], np.zeros((count, count, *grid.shape))
        for place, decay in jacobian.decay.items():
            local[place] += grid.assemble(decay)
        for k, terms in enumerate(self._equations.terms):
            for transport, own in zip(terms.transports, jacobian.transports[k], strict=True):
                if own.loss is not None:
                    local[k, k] += grid.assemble(own.loss)
                if transport.is_inert:
                    continue
                key = k, transport.axis
                if not (transport.is_static and key in self._fixed):
                    entries = transport.entries(own.terms, transport.axis)
                    self._fixed[key] = (self._weights[..., None] * entries).ravel()
                parts.append(self._fixed[key])
        return np.concatenate([*parts, local.ravel()])

    @cached_property
    def _skyline(self) -> Skyline:
        return Skyline(self._rows, self._columns, self._size)

    def _dense(self, entries: Array, diagonals: NDArray[Any]) -> Solve:
        size, places = self._size, self._columns * self._size + self._rows
        stacked = np.empty((len(diagonals), size * size), diagonals.dtype)
        stacked[:] = np.bincount(places, entries, size * size)
        stacked[:, :: size + 1] += diagonals
        factorise, substitute = get_lapack_funcs(("getrf", "getrs"), (stacked,))
        factors = [factorise(own.reshape(size, size).T, overwrite_a=True) for own in stacked]
        if any(own[2] for own in factors):
            raise np.linalg.LinAlgError("the step's matrix is singular")
        return _each([partial(_first, substitute, *own[:2]) for own in factors])

    def _sparse(self, entries: Array, diagonals: NDArray[Any]) -> Solve:
        kept = entries != 0
        places = self._rows[kept], self._columns[kept]
        matrix = scipy.sparse.csc_matrix((entries[kept], places), (self._size, self._size))
        return _each([sparse_factors(matrix + scipy.sparse.diags(own)).solve for own in diagonals])


def _first(function: Callable[..., Any], *arguments: Any) -> Any:
    return function(*arguments)[0]


def _each(solves: Sequence[Solve]) -> Solve:
    return lambda loads: np.array([own(load) for own, load in zip(solves, loads, strict=True)])
