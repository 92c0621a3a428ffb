"""Steps as they are taken, and the expansions that they make; and a solution as a first guess."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from ..._core import SparseRows, jacobi
from ..._discrete import Dense, Expansion
from ..._model import coordinate_names
from ..._util import Array
from ...bases import AxisFunctions, LocalFunctions, Mesh, Piece
from .balance import balanced_fluxes
from .equations import Equations
from .grid import Grid
from .state import along_stages
from .terms import Terms

# A time axis of more unknowns than this is kept in linear storage.
LONGEST_DENSE = 300


@dataclass
class Record:
    """Rows of coefficients in time, each lot on its own grid. The last lot is of the start."""

    grids: list[Grid] = field(default_factory=list)
    values: list[Array] = field(default_factory=list)  # (species, rows, nodes...)
    fluxes: list[list[dict[int, Array]]] = field(default_factory=list)  # (rows, points...)

    def add(self, equations: Equations, u: Array, to_rows: Array, x: Array | None = None) -> None:
        """From u at the stages that `equations` last entered. With `x`, its fluxes balance."""

        def rows(values: Array) -> Array:
            return along_stages(to_rows, values[None])[0]

        self.grids.append(equations.grid)
        self.values.append(along_stages(to_rows, u))
        if x is None:
            fluxes = [equations.fluxes(k, own) for k, own in enumerate(u)]
        else:
            fluxes = balanced_fluxes(equations, x)
        self.fluxes.append([{axis: rows(flux) for axis, flux in own.items()} for own in fluxes])

    def add_start(self, grid: Grid, u: Array) -> None:
        """The flux at the start is the limit of the first step's."""
        signs = (-1.0) ** np.arange(self.values[0].shape[1])
        transfer = grid.transfer(self.grids[0])
        self.grids.append(grid)
        self.values.append(u[:, None])
        self.fluxes.append(
            [
                {axis: transfer(np.tensordot(signs, flux, 1)[None]) for axis, flux in own.items()}
                for own in self.fluxes[0]
            ]
        )

    def expansions(self, equations: Equations, edges: Array | None) -> list[Expansion]:
        """On the grid of `equations`, which holds all the others. `edges` are those in time."""
        grid, values, fluxes = equations.grid, [], []
        for old, run in groupby(range(len(self.grids)), self.grids.__getitem__):
            steps, transfer = list(run), grid.transfer(old)
            lot = np.concatenate([self.values[j] for j in steps], axis=1)
            values.append(grid.from_nodes(old, lot))
            fluxes.append(
                [
                    {
                        axis: transfer(np.concatenate([self.fluxes[j][k][axis] for j in steps]))
                        for axis in own
                    }
                    for k, own in enumerate(self.fluxes[0])
                ]
            )
        time: tuple[AxisFunctions, ...] = ()
        if edges is not None:
            time = (time_functions(edges, np.array([lot.shape[1] for lot in self.values[:-1]])),)
        return [
            nodal_expansion(
                terms,
                np.concatenate([lot[k] for lot in values]),
                {axis: np.concatenate([lot[k][axis] for lot in fluxes]) for axis in fluxes[0][k]},
                time,
            )
            for k, terms in enumerate(equations.terms)
        ]


def time_functions(edges: Array, counts: Array) -> AxisFunctions:
    mesh = Mesh(edges[[0, -1]], edges, counts.astype(np.intp))
    pieces, ones = np.vstack([mesh.pieces(closed=False), Piece(0, 0, True, 1)]), mesh.size + 1
    if mesh.size > LONGEST_DENSE:
        return LocalFunctions(0.0, mesh.length, pieces, np.ones(ones))
    return AxisFunctions(0.0, mesh.length, pieces, np.eye(ones))


def nodal_expansion(
    terms: Terms, values: Array, fluxes: dict[int, Array], time: Sequence[AxisFunctions]
) -> Expansion:
    lines, threads = terms.grid.lines, terms.species.backend.threads
    rows = slice(None) if time else 0
    functions = (*time, *(line.nodal_functions for line in lines))
    u = Expansion(
        Dense(values[rows], threads), functions, coordinate_names(terms.problem), not time
    )
    if terms.laplacian is not None:
        return u
    found: list[AxisFunctions | Expansion | None] = [None] * len(time)
    for transport in terms.transports:
        line = transport.line
        if transport.inside is not None:
            found.append(None)
        elif transport.axis not in fluxes:
            found.append(line.functions(-line.flux_modes(line.on_nodes(transport.fixed), -2), 1))
        else:
            modes, families = fluxes[transport.axis], list(time)
            for axis, other in enumerate(lines, -len(lines)):
                table = line.flux_modes if other is line else other.table(other.to_modes)
                modes = table(modes, axis)
                families.append(other.functions(np.eye(modes.shape[axis]), other is line))
            flux = Dense(modes[rows], threads)
            found.append(replace(u, coefficients=flux, functions=tuple(families)))
    return replace(u, fluxes=tuple(found), weighted=(None,) * len(functions))


class Seed:
    """Solutions of an earlier solve by this route, as a first guess on a grid."""

    def __init__(self, expansions: Sequence[Expansion], grid: Grid) -> None:
        self._values = np.array([u.coefficients.held()[0] for u in expansions])
        first, self._grid = expansions[0], grid
        if first.steady:
            self._values = self._values[:, None]
        else:
            self._pieces = Piece(*first.functions[0].pieces[:-1].T)
            self.first_width = float(np.asarray(self._pieces.upper)[0])
            self._counts = np.asarray(self._pieces.modes, np.intp)
            self._starts = np.cumsum(self._counts) - self._counts

    def __call__(self, grid: Grid, times: Array | None) -> Array:
        return grid.from_nodes(self._grid, self._values if times is None else self._at(times))

    def _at(self, times: Array) -> Array:
        lowers, uppers = np.asarray(self._pieces.lower), np.asarray(self._pieces.upper)
        owners = np.searchsorted(uppers[:-1], times)
        z = 2 * (times - lowers[owners]) / (uppers[owners] - lowers[owners]) - 1
        degrees = np.arange(self._counts[owners].max())
        entries = jacobi(0, 0, len(degrees), z) * (degrees < self._counts[owners, None])
        table = SparseRows(entries, self._starts[owners, None] + degrees)
        return table(self._values, 1 - self._values.ndim)
