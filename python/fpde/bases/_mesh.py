"""Meshes, and the orthonormal piecewise Legendre polynomials on them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._model import Axis, Time, span
from .._util import Array
from ._functions import Piece
from ._quadrature import gauss, legendre, spare_nodes, whole_axis_rule

# Singular points closer than this share of the axis count as one.
COINCIDENT = 1e-13


def anchors(domain: Time | Axis, places: Sequence[float] = ()) -> Array:
    """The points at which the solution may be singular: ends, breaks and point masses."""
    lower, upper = span(domain)
    gap = COINCIDENT * (upper - lower)
    points = [lower]
    for point in sorted((*domain.breaks, *places)):
        if points[-1] + gap < point < upper - gap:
            points.append(point)
    return np.array([*points, upper])


def upwinding(symbol: Any) -> Array:
    """What to add for an element's top mode alone, standing in for the modes left out.

    With the operator's symbol damping + i drift at that mode's wavenumber, eliminating the higher
    modes adds x = drift^2 / (damping + x).
    """
    damping = np.abs(symbol.real)
    return (np.hypot(damping, 2 * symbol.imag) - damping) / 2


@dataclass(frozen=True, eq=False)
class Mesh:
    """Elements with `counts` polynomials each.

    Edges are offsets from the first anchor, so a far origin costs the small elements no digits.
    Quadrature panels end at the edges and at the `cuts`.
    """

    anchors: Array
    edges: Array
    counts: NDArray[np.intp]
    cuts: tuple[float, ...] = ()

    @classmethod
    def single(cls, domain: Time | Axis, count: int) -> "Mesh":
        lower, upper = span(domain)
        return cls(np.array([lower, upper]), np.array([0.0, upper - lower]), np.array([count]))

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.edges)

    @cached_property
    def starts(self) -> NDArray[np.intp]:
        """The index of each element's first polynomial, then the total."""
        return np.concatenate([[0], np.cumsum(self.counts)])

    @property
    def size(self) -> int:
        return int(self.starts[-1])

    @cached_property
    def owners(self) -> NDArray[np.intp]:
        """The element of each polynomial."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def degrees(self) -> NDArray[np.intp]:
        """The degree of each polynomial."""
        return np.arange(self.size) - self.starts[self.owners]

    @cached_property
    def norms(self) -> Array:
        """The factor that makes each Legendre polynomial orthonormal."""
        return np.sqrt((2 * self.degrees + 1) / self.widths[self.owners])

    @property
    def tops(self) -> NDArray[np.intp]:
        """The index of each element's highest polynomial."""
        return self.starts[1:] - 1

    @property
    def top_wavenumbers(self) -> Array:
        return 2 * (2 * self.counts - 1) / self.widths

    def blocks(self) -> Iterator[slice]:
        return map(slice, self.starts[:-1], self.starts[1:])

    def raised(self) -> "Mesh":
        """The same elements with one more degree."""
        return Mesh(self.anchors, self.edges, self.counts + 1, self.cuts)

    def within_raised(self) -> NDArray[np.intp]:
        """Where this mesh's polynomials stand among those of `raised()`."""
        return np.arange(self.size) + self.owners

    def pieces(self, closed: bool) -> list[Piece]:
        return [
            Piece(self.edges[e], self.edges[e + 1], closed and e == 0, count)
            for e, count in enumerate(self.counts)
        ]

    def end_values(self) -> Array:
        """The polynomials' values at the lower and the upper end of the axis."""
        lower = (self.owners == 0) * (-1.0) ** self.degrees
        return self.norms * np.array([lower, self.owners == len(self.counts) - 1])

    def projector(self, richness: float) -> tuple[Array, Array]:
        """Nodes, and the matrix that takes samples there to the polynomials' coefficients."""
        rules = [self._element_rule(e, richness) for e in range(len(self.counts))]
        matrix = np.zeros((self.size, sum(len(shares) for shares, _ in rules)))
        nodes, column = [], 0
        for e, (rows, (shares, weights)) in enumerate(zip(self.blocks(), rules, strict=True)):
            width, z = self.widths[e], 2 * shares - 1
            table = legendre(self.counts[e], z, width) * (weights * width / 2)[:, None]
            matrix[rows, column : column + len(z)] = table.T
            column += len(z)
            nodes.append(self.place(e, shares))
        return np.concatenate(nodes), matrix

    def place(self, element: int, shares: Array) -> Array:
        """Coordinates at shares of an element, kept by rounding on its side of the anchors."""
        origin = self.anchors[0]
        above = np.searchsorted(self.anchors - origin, self.edges[element], side="right")
        lower, upper = self.anchors[above - 1], self.anchors[above]
        x = origin + (self.edges[element] + self.widths[element] * shares)
        return np.clip(x, np.nextafter(lower, upper), np.nextafter(upper, lower))

    def _element_rule(self, element: int, richness: float) -> tuple[Array, Array]:
        """Nodes as shares of the element, which resolve tiny first panels; weights for (-1, 1)."""
        count = int(self.counts[element])
        if len(self.counts) == 1 and not self.cuts:
            z, w = whole_axis_rule(count - 2, richness) if count > 2 else gauss(count + 8)
            return (1 + z) / 2, w
        lower, upper = self.edges[element : element + 2]
        panels = np.union1d(self.anchors - self.anchors[0], self.cuts)
        nodes, weights = [], []
        for k in np.flatnonzero((panels[1:] > lower) & (panels[:-1] < upper)):
            start, stop = max(lower, panels[k]), min(upper, panels[k + 1])
            share = (stop - start) / (upper - lower)
            # Data are resolved by 16 terms on a panel, and by fewer on a small part of one.
            for_data = 7 * np.sqrt((stop - start) / (panels[k + 1] - panels[k]))
            spare = spare_nodes(0, richness) * (stop - start) / self.edges[-1]
            z, w = gauss(count + 1 + int(for_data + spare))
            nodes.append((start - lower) / (upper - lower) + share * (1 + z) / 2)
            weights.append(share * w)
        return np.concatenate(nodes), np.concatenate(weights)
