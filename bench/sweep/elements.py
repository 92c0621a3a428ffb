"""Continuous elements on one axis, and their matrices."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg, sparse

from .case import ONE, evaluate
from .integral import integral_matrix
from .mesh import Mesh
from .trial import Probe


class Elements:
    """The matrices of one axis. A function is a column of piecewise Legendre coefficients."""

    def __init__(self, mesh: Mesh, reaction: float = 0.0) -> None:
        self.span, self.mesh = mesh.span, mesh
        self._anchors, self._offsets, self._nodes = mesh.anchors, mesh.offsets, mesh.nodes
        self._widths, self._degrees = mesh.widths, mesh.degrees
        self._starts = np.concatenate([[0], np.cumsum(self._degrees + 1)])
        self._norms = np.concatenate(
            [
                h / (2 * np.arange(p + 1) + 1)
                for h, p in zip(self._widths, self._degrees, strict=True)
            ]
        )
        # Columns: the two end functions that carry Dirichlet values, then the unknowns.
        self._nodal = self._vertex_functions()
        self._values, self._slopes = self._expand()
        medium = self.span.medium
        mass = self._form(self._values, medium.capacity)
        self._spreading = self._spreading_form()
        stiffness = self._dispersion() + self._advection()
        if reaction:
            stiffness += reaction * self._form(self._values, medium.reaction)
        self.mass, self.end_mass = mass[2:, 2:], mass[2:, :2]
        self.stiffness, self.end_stiffness = stiffness[2:, 2:], stiffness[2:, :2]

    def read(self, probe: Probe) -> np.ndarray:
        """What a probe reads of all functions, the two end functions first."""
        if probe.kind == "integral":
            lower, upper = map(self._primitives, probe.places.T)
            return (upper - lower) @ self._values
        if probe.kind == "flux":
            return self._fluxes(self._legendre(probe.places))
        return self.at(probe.places)

    def at(self, points: np.ndarray) -> np.ndarray:
        return self._legendre(points) @ self._values

    def _locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Elements, and coordinates in (-1, 1), for points at ends or away from tiny elements."""
        element = (np.searchsorted(self._nodes, points) - 1).clip(0, len(self._widths) - 1)
        behind = self._offsets[element + 1] - (points - self._anchors[element + 1])
        local = 1 - 2 * behind / self._widths[element]
        for index, side in ((0, -1), (len(self._widths) - 1, 1)):  # rounding merges nodes there
            at_end = points == (self.span.upper if side > 0 else self.span.lower)
            element[at_end], local[at_end] = index, side
        return element, local

    def _legendre(self, points: np.ndarray) -> np.ndarray:
        element, local = self._locate(points)
        table = np.zeros((len(points), self._starts[-1]))
        for e in np.unique(element):
            columns = slice(self._starts[e], self._starts[e + 1])
            table[element == e, columns] = legendre.legvander(local[element == e], self._degrees[e])
        return table

    def _primitives(self, points: np.ndarray) -> np.ndarray:
        """The integrals of the Legendre polynomials from the lower end to each point."""
        table = np.zeros((len(points), self._starts[-1]))
        for row, e, x in zip(table, *self._locate(points), strict=True):
            row[self._starts[:e]] = self._widths[:e]
            within = legendre.legint(np.eye(self._degrees[e] + 1), lbnd=-1, scl=self._widths[e] / 2)
            row[self._starts[e] : self._starts[e + 1]] = legendre.legval(np.clip(x, -1, 1), within)
        return table

    def _fluxes(self, table: np.ndarray) -> np.ndarray:
        """The total flux, projected on the slopes' degree: the flux that the equations balance."""
        medium, (_, left, right) = self.span.medium, self.span.advection
        table[:, self._starts[1:] - 1] = 0
        carried = (left - right) * (table @ self._times(medium.advection, self._values))
        tests = self._times(medium.dispersion, sparse.csr_matrix((table / self._norms).T))
        return carried - tests.T @ self._spreading @ self._slopes

    def at_node(self, place: float) -> np.ndarray:
        """The unknowns' functions at an end, a break or a point mass."""
        (node,) = np.flatnonzero((self._anchors == place) & (self._offsets == 0))
        values = np.zeros(self._values.shape[1])
        values[: self._nodal.shape[1]] = self._nodal[node]
        return values[2:]

    def load(self, profile: str | float, stored: bool = False) -> np.ndarray:
        """The integrals of a profile, or a point mass, against the unknowns' functions.

        A ``stored`` one, which is a start, counts with the capacity.
        """
        weight = self.span.medium.capacity if stored else ONE
        if not isinstance(profile, str):
            return evaluate(weight, np.array(profile)) * self.at_node(profile)
        samples, table = self._quadrature(f"{weight} * {profile}")
        moments = (self._widths[:, None] / 2 * samples) @ table
        kept = np.arange(table.shape[1]) <= self._degrees[:, None]
        return (moments[kept] @ self._values)[2:]

    def project(self, load: np.ndarray) -> np.ndarray:
        """The coefficients of the function with these integrals."""
        return linalg.cho_solve(linalg.cho_factor(self.mass), load)

    def _quadrature(self, expression: str) -> tuple[np.ndarray, np.ndarray]:
        """Its weighted samples on each element, and the Legendre polynomials at those points."""
        degree = int(self._degrees.max())
        x, w = legendre.leggauss(degree + 12)
        points = self._nodes[:-1, None] + self._widths[:, None] / 2 * (1 + x)
        # Rounding must not put a tiny element's points on the wrong side of a jump.
        below = (self._offsets[:-1] < 0)[:, None]
        anchors = np.where(below, self._anchors[:-1, None], self._anchors[1:, None])
        beside = np.nextafter(anchors, np.where(below, -np.inf, np.inf))
        points = np.where(points == anchors, beside, points)
        return w * evaluate(expression, points), legendre.legvander(x, degree)

    def _times(self, factor: str, functions: sparse.csr_matrix) -> sparse.csr_matrix:
        """The functions times a factor, projected back on the elements."""
        if factor == ONE:
            return functions
        samples, table = self._quadrature(factor)
        projection = (np.arange(table.shape[1]) + 0.5)[:, None] * table.T
        blocks = [
            (projection[: p + 1] * row) @ table[:, : p + 1]
            for row, p in zip(samples, self._degrees, strict=True)
        ]
        return sparse.block_diag(blocks, format="csr") @ functions

    def _form(self, tests: sparse.csr_matrix, factor: str) -> np.ndarray:
        """The integrals of the tests times a factor times each function."""
        return (tests.T @ sparse.diags(self._norms) @ self._times(factor, self._values)).toarray()

    def _vertex_functions(self) -> np.ndarray:
        """Nodal values: hats by a Dirichlet end, and nested plateaus round every other anchor.

        Hats there would build a constant from huge stiffness entries that cancel.
        """
        ends = (self.span.lower, self.span.upper)
        fixed = [x for x, kind in zip(ends, self.span.ends, strict=True) if kind == "Dirichlet"]
        index = np.arange(len(self._nodes))
        columns = [self._anchors == x for x in ends]
        for anchor in np.unique(self._anchors):
            zone = index[self._anchors == anchor]
            zone = zone[np.argsort(np.abs(self._offsets[zone]))]
            if anchor in fixed:
                columns += [index == node for node in zone[1:]]
            else:
                columns += [np.isin(index, zone[: k + 1]) for k in range(len(zone))]
        return np.array(columns, dtype=float).T

    def _expand(self) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
        """The Legendre coefficients of all functions, and of their derivatives."""
        first, vertices = self._starts[:-1], self._nodal.shape[1]
        shape = (self._starts[-1], vertices + int(np.sum(self._degrees - 1)))
        values, slopes = np.zeros(shape), np.zeros(shape)
        rise = np.diff(self._nodal, axis=0)
        values[first, :vertices] = self._nodal[:-1] + rise / 2
        values[first + 1, :vertices] = rise / 2
        slopes[first, :vertices] = rise / self._widths[:, None]
        column = vertices
        for start, width, degree in zip(first, self._widths, self._degrees, strict=True):
            for n in range(2, degree + 1):  # the bubble P_n - P_(n-2)
                values[[start + n, start + n - 2], column] = 1, -1
                slopes[start + n - 1, column] = 2 * (2 * n - 1) / width
                column += 1
        return sparse.csr_matrix(values), sparse.csr_matrix(slopes)

    def _spreading_form(self) -> np.ndarray:
        """From the Legendre coefficients of a slope to the moments of minus its flux."""
        order, left, right = self.span.dispersion
        integral = integral_matrix(2 - order, self._widths, self._degrees)
        flux = left * integral + right * integral.T
        # An outflow layer can be thinner than any mesh, and would then send wiggles upstream.
        # Diffusion widens it to the depth; ending that diffusion far out keeps its errors small.
        mesh = self.mesh
        smallest = mesh.depth * mesh.scale
        diffusivity = 2 * smallest * mesh.drift(smallest) * (mesh.reaches < mesh.depth**0.25)
        flux[np.diag_indices_from(flux)] += np.repeat(diffusivity, self._degrees + 1) * self._norms
        return flux

    def _dispersion(self) -> np.ndarray:
        tests = self._times(self.span.medium.dispersion, self._slopes)
        return tests.T @ self._spreading @ self._slopes

    def _advection(self) -> np.ndarray:
        order, left, right = self.span.advection
        if order < 1:
            integral = integral_matrix(1 - order, self._widths, self._degrees)
            return self._values.T @ (left * integral - right * integral.T) @ self._slopes
        # By parts, so that the total flux is the natural condition; Outflow puts v u back.
        factor, vertices = self.span.medium.advection, self._nodal.shape[1]
        matrix = -self._form(self._slopes, factor)
        for kind, node, outward in zip(self.span.ends, (0, -1), (-1, 1), strict=True):
            if kind == "Outflow":
                trace, speed = self._nodal[node], evaluate(factor, self._nodes[[node]])
                matrix[:vertices, :vertices] += outward * speed * np.outer(trace, trace)
        return (left - right) * matrix
