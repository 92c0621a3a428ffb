"""Continuous elements on one axis, graded toward its ends, breaks and point masses."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg, sparse

from .case import SPACE_MARGIN, Span, evaluate
from .integral import integral_matrix

_STRONGLY_SINGULAR = 1.4  # below this order, the mesh goes deeper
_NEARLY_FIRST_ORDER = 1.25  # below this, skewed dispersion carries more than it spreads


@dataclass(frozen=True)
class Resolution:
    degree: int
    depth: float  # the smallest element, as a share of the axis
    cells: int  # no element is wider than the axis over this


class Elements:
    """The matrices of one axis. A function is a column of piecewise Legendre coefficients."""

    def __init__(self, span: Span, masses: list[float], resolution: Resolution) -> None:
        self.span = span
        if span.dispersion[0] < _STRONGLY_SINGULAR:
            resolution = replace(resolution, depth=resolution.depth / 100)
        self._resolution = resolution
        self._lay_mesh(masses)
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
        mass = (self._values.T @ sparse.diags(self._norms) @ self._values).toarray()
        stiffness = self._dispersion() + self._advection()
        self.mass, self.end_mass = mass[2:, 2:], mass[2:, :2]
        self.stiffness, self.end_stiffness = stiffness[2:, 2:], stiffness[2:, :2]

    def at(self, points: np.ndarray) -> np.ndarray:
        """All functions, the two end functions first, at points away from the tiny elements."""
        element = np.searchsorted(self._nodes, points) - 1
        local = 2 * (points - self._nodes[element]) / self._widths[element] - 1
        table = np.zeros((len(points), self._starts[-1]))
        for e in np.unique(element):
            columns = slice(self._starts[e], self._starts[e + 1])
            table[element == e, columns] = legendre.legvander(local[element == e], self._degrees[e])
        return table @ self._values

    def at_node(self, place: float) -> np.ndarray:
        """The unknowns' functions at an end, a break or a point mass."""
        (node,) = np.flatnonzero((self._anchors == place) & (self._offsets == 0))
        values = np.zeros(self._values.shape[1])
        values[: self._nodal.shape[1]] = self._nodal[node]
        return values[2:]

    def load(self, profile: str | float, name: str) -> np.ndarray:
        """The integrals of a profile, or a point mass, against the unknowns' functions."""
        if not isinstance(profile, str):
            return self.at_node(profile)
        x, w = legendre.leggauss(self._resolution.degree + 12)
        half = self._widths[:, None] / 2
        samples = evaluate(profile, name, self._nodes[:-1, None] + half * (1 + x))
        moments = (half * w * samples) @ legendre.legvander(x, self._resolution.degree)
        kept = np.arange(self._resolution.degree + 1) <= self._degrees[:, None]
        return (moments[kept] @ self._values)[2:]

    def project(self, load: np.ndarray) -> np.ndarray:
        """The coefficients of the function with these integrals."""
        return linalg.cho_solve(linalg.cho_factor(self.mass), load)

    def _lay_mesh(self, masses: list[float]) -> None:
        """A node is an anchor plus an offset, so widths below the rounding of x stay exact."""
        span, resolution = self.span, self._resolution
        marks = sorted({span.lower, span.upper, *span.breaks, *masses})
        anchors, offsets, widths, reaches = [span.lower], [0.0], [], []
        for a, b in itertools.pairwise(marks):
            for anchor in (a, b):
                mild = anchor in span.breaks and anchor not in masses
                depth = resolution.depth ** (0.6 if mild else 1.0)
                distances = _distances((b - a) / 2, span.length, depth, resolution.cells)
                step = 1 if anchor == a else -1
                anchors += [anchor] * (len(distances) - 1)
                offsets += list(distances[1:] if anchor == a else -distances[-2::-1])
                widths += list(np.diff(distances)[::step])
                reaches += [(d / span.length, depth) for d in distances[1:][::step]]
        self._anchors, self._offsets = np.array(anchors), np.array(offsets)
        self._nodes = self._anchors + self._offsets
        self._widths = np.array(widths)
        self._reaches = np.array([reach for reach, _ in reaches])
        self._degrees = np.array([self._degree(reach, depth) for reach, depth in reaches])

    def _degree(self, reach: float, depth: float) -> int:
        """Full where errors are measured or carried along, then falling toward the anchor."""
        degree = self._resolution.degree
        if reach >= SPACE_MARGIN:
            return degree
        order, left, right = self.span.dispersion
        damping = -math.cos(math.pi * order / 2)
        width = reach * self.span.length
        if self._drift(width) > 3 * (left + right) * width ** (1 - order) * damping:
            return degree
        share = math.log(reach / depth) / math.log(SPACE_MARGIN / depth)
        return 2 + round(max(share, 0.0) * (degree - 2))

    def _drift(self, width: float) -> float:
        """The speed at which features of this width are carried."""
        terms = [self.span.advection]
        if self.span.dispersion[0] < _NEARLY_FIRST_ORDER:
            terms.append(self.span.dispersion)
        return sum(abs(left - right) * width ** (1 - order) for order, left, right in terms)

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

    def _dispersion(self) -> np.ndarray:
        order, left, right = self.span.dispersion
        integral = integral_matrix(2 - order, self._widths, self._degrees)
        flux = left * integral + right * integral.T
        # An outflow layer can be thinner than any mesh, and would then send wiggles upstream.
        # Diffusion widens it to the depth; ending that diffusion far out keeps its errors small.
        depth = self._resolution.depth
        smallest = depth * self.span.length
        diffusivity = 2 * smallest * self._drift(smallest) * (self._reaches < depth**0.25)
        flux[np.diag_indices_from(flux)] += np.repeat(diffusivity, self._degrees + 1) * self._norms
        return self._slopes.T @ flux @ self._slopes

    def _advection(self) -> np.ndarray:
        order, left, right = self.span.advection
        if order < 1:
            integral = integral_matrix(1 - order, self._widths, self._degrees)
            return self._values.T @ (left * integral - right * integral.T) @ self._slopes
        # By parts, so that the total flux is the natural condition; Outflow puts v u back.
        matrix = -(self._slopes.T @ sparse.diags(self._norms) @ self._values).toarray()
        vertices = self._nodal.shape[1]
        for kind, node, outward in zip(self.span.ends, (0, -1), (-1, 1), strict=True):
            if kind == "Outflow":
                trace = self._nodal[node]
                matrix[:vertices, :vertices] += outward * np.outer(trace, trace)
        return (left - right) * matrix


def _distances(half: float, length: float, depth: float, cells: int) -> np.ndarray:
    """Nodes from 0 to half: geometric down to depth * length, at most length / cells apart."""
    graded = [half]
    while graded[0] > depth * length:  # more gently where errors are measured
        graded.insert(0, graded[0] / (2 if graded[0] > SPACE_MARGIN * length else 4))
    pieces = [
        np.linspace(a, b, 1 + math.ceil((b - a) * cells / length))[1:]
        for a, b in itertools.pairwise([0.0, *graded])
    ]
    return np.concatenate([[0.0], *pieces])
