"""The steps on a region as they are taken, and the expansions that they make."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._discrete import Expansion
from ..._util import Array
from ...bases import AxisFunctions, PlaneFunctions, Spots
from ..stepping import Equations, Record
from .equation import RegionEquation
from .expansions import with_plane
from .stages import PlaneEquations, PlaneTerms

# What is dropped from a step has a norm below this share of the tolerance, times its largest value.
DROPPED_SHARE = 1e-2
ROUNDING = 1e-14


class Rows:
    """The rows of many steps, at all depths, are combinations of few functions of the plane."""

    def __init__(self, tolerance: float) -> None:
        self._share = max(DROPPED_SHARE * tolerance, ROUNDING)
        self._lots: list[Array] = []
        self.functions = np.empty((0, 0))  # orthonormal rows

    def add(self, lot: Array) -> None:
        """With the axes (rows, plane), and perhaps one for the depth."""
        rest = np.moveaxis(lot, 1, -1).reshape(-1, lot.shape[1])
        known, flat = self.functions.reshape(-1, lot.shape[1]), rest
        for _ in range(2):
            rest = rest - (rest @ known.T) @ known
        right, sizes, _ = np.linalg.svd(rest.T, full_matrices=False)
        new = right.T[sizes > self._share * np.abs(lot).max()]
        new = np.linalg.qr((new - (new @ known.T) @ known).T)[0].T
        self.functions = (
            np.vstack([known, new]) if len(known) + len(new) else np.eye(1, len(flat.T))
        )
        amplitudes = flat @ self.functions.T
        self._lots.append(amplitudes.reshape(len(lot), -1, len(self.functions)).swapaxes(1, 2))

    def amplitudes(self) -> Array:
        """With the axes (rows, functions, depth)."""
        lacking = ((0, len(self.functions) - lot.shape[1]) for lot in self._lots)
        pairs = zip(self._lots, lacking, strict=True)
        return np.concatenate([np.pad(lot, [(0, 0), own, (0, 0)]) for lot, own in pairs])


class PlaneRecord(Record):
    """For each species: u at the nodes, and as modes each flux that does not follow from that."""

    def __init__(self, equations: PlaneEquations, tolerance: float) -> None:
        self._equations = equations
        self._values = [Rows(tolerance) for _ in equations.in_plane]
        self._fluxes = [
            {axis: Rows(tolerance) for axis in _axes_with_own_flux(terms)}
            for terms in equations.in_plane
        ]
        self._at_start: list[tuple[Rows, Array]] = []
        self._is_first = True

    def add(self, equations: Equations, u: Array, to_rows: Array, x: Array | None = None) -> None:
        for k, terms in enumerate(self._equations.in_plane):
            self._values[k].add(np.tensordot(to_rows, u[k], 1))
            found = dict(enumerate(terms.flow.fluxes(u[k]))) if 0 in self._fluxes[k] else {}
            if 2 in self._fluxes[k]:
                found[2] = equations.fluxes(k, u[k])[-1]
            for axis, rows in self._fluxes[k].items():
                lot = np.tensordot(to_rows, terms.grid.nearest_modes(found[axis]), 1)
                if (line := terms.grid.depth) is not None:
                    lot = (line.flux_modes if axis == 2 else line.table(line.to_modes))(lot, -1)
                rows.add(lot)
                if self._is_first:  # the flux at the start is the limit of the first step's
                    signs = (-1.0) ** np.arange(len(lot))
                    self._at_start.append((rows, np.tensordot(signs, lot, 1)[None]))
        self._is_first = False

    def add_start(self, grid: Any, u: Array) -> None:
        for rows, lot in [*zip(self._values, u[:, None], strict=True), *self._at_start]:
            rows.add(lot)

    def on_region(
        self, equation: RegionEquation, in_time: AxisFunctions | None, measured: Spots
    ) -> list[Expansion]:
        grid, found = self._equations.grid, []
        mesh, line = grid.elements.mesh, grid.depth

        def expansion(
            rows: Rows, modes: Callable[[Array], Array], transport: Any, in_depth: Sequence[Any]
        ) -> Expansion:
            undefined = equation.singular.undefined
            plane = PlaneFunctions(mesh, modes(rows.functions.T), transport, measured, undefined)
            return with_plane(equation, plane, rows.amplitudes(), in_time, *in_depth)

        def by_triangle(columns: Array) -> Array:
            return np.ascontiguousarray(columns).reshape(len(mesh), -1, columns.shape[1])

        parts = zip(self._equations.in_plane, self._values, self._fluxes, strict=True)
        for terms, values, own_fluxes in parts:
            transport = None if terms.power or 0 in own_fluxes else terms.own.transport_modes
            in_depth = [line.nodal_functions, _fixed_flux(terms)] if line else [None, None]
            u = expansion(values, grid.modes, transport, in_depth)
            fluxes = list(u.fluxes)
            for axis, rows in own_fluxes.items():
                if line is not None:  # a flux along the depth lacks each element's last mode
                    size = line.mesh.size - (axis == 2) * len(line.mesh.counts)
                    in_depth = [line.functions(np.eye(size), axis == 2), None]
                fluxes[axis + (not u.steady)] = expansion(rows, by_triangle, None, in_depth)
            found.append(replace(u, fluxes=tuple(fluxes)))
        return found


def _axes_with_own_flux(terms: PlaneTerms) -> list[int]:
    in_plane = [] if terms.power or terms.own.terms.has_planar_transport else [0, 1]
    return in_plane + [2 for own in terms.transports if own.terms and own.inside is None]


def _fixed_flux(terms: PlaneTerms) -> AxisFunctions | None:
    """That of each of the depth's functions, if its coefficients are numbers."""
    (own,) = terms.transports
    if own.terms or own.inside is not None:
        return None
    return own.line.functions(-own.line.flux_modes(own.line.on_nodes(own.fixed), -2), 1)
