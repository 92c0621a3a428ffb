"""Meshes, and the orthonormal piecewise Legendre polynomials on them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._model import Axis, Time, open_ends, span
from .._util import Array
from ._functions import Piece, spread_rows
from ._quadrature import gauss, gauss_rules, legendre, spare_nodes, whole_axis_rule

# Data are resolved by 16 terms on a panel, for which an element that fills it takes so many more
# nodes than polynomials.
NODES_FOR_DATA = 7


def upwinding(symbol: Any) -> Array:
    """What to add for an element's top mode alone, standing in for the modes left out.

    With the operator's symbol damping + i drift at that mode's wavenumber, eliminating the higher
    modes adds x = drift^2 / (damping + x).
    """
    damping = np.abs(symbol.real)
    return (np.hypot(damping, 2 * symbol.imag) - damping) / 2


class Quadrature(NamedTuple):
    nodes: Array
    owners: NDArray[np.intp]  # the element of each node
    weights: Array
    table: Array  # (nodes, degrees): the owner's polynomials, and more beyond its count


@dataclass(frozen=True, eq=False)
class Mesh:
    """Elements with `counts` polynomials each.

    Edges are offsets from `origin`, an anchor, so a far zero costs the small elements no digits.
    Quadrature panels end at the edges and at the `cuts`.
    """

    anchors: Array
    edges: Array
    counts: NDArray[np.intp]
    cuts: tuple[float, ...] = ()
    inner_origin: float | None = None  # where the lower end is infinite

    @classmethod
    def single(cls, domain: Time | Axis, count: int) -> "Mesh":
        lower, upper = span(domain)
        if any(open_ends(domain)):
            raise ValueError(
                "modes, Legendre and WeightedJacobi cannot take an infinite axis: give tol, or "
                "GradedSpace for that axis"
            )
        return cls(np.array([lower, upper]), np.array([0.0, upper - lower]), np.array([count]))

    @property
    def origin(self) -> float:
        return float(self.anchors[0]) if self.inner_origin is None else self.inner_origin

    @property
    def length(self) -> float:
        return float(self.edges[-1] - self.edges[0])

    @cached_property
    def centres(self) -> Array:
        return self.origin + (self.edges[:-1] + self.widths / 2)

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
    def one(self) -> Array:
        """The coefficients of the function 1."""
        return (self.degrees == 0) / self.norms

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
        return replace(self, counts=self.counts + 1)

    def within_raised(self) -> NDArray[np.intp]:
        """Where this mesh's polynomials stand among those of `raised()`."""
        return np.arange(self.size) + self.owners

    def pieces(self, closed: bool) -> Array:
        """A `Piece` for each element, as the rows of a table."""
        table = np.zeros((len(self.counts), len(Piece._fields)))
        table[:, 0], table[:, 1], table[:, 3] = self.edges[:-1], self.edges[1:], self.counts
        table[0, 2] = closed
        return table

    def end_values(self) -> Array:
        """The polynomials' values at the lower and the upper end of the axis."""
        lower = (self.owners == 0) * (-1.0) ** self.degrees
        return self.norms * np.array([lower, self.owners == len(self.counts) - 1])

    def quadrature(self, richness: float) -> Quadrature:
        """Gauss points on each part of an element that lies within one panel."""
        if len(self.counts) == 1 and not self.cuts:
            count = int(self.counts[0])
            z, weights = whole_axis_rule(count - 2, richness) if count > 2 else gauss(count + 8)
            return self._quadrature(np.zeros(len(z), np.intp), (1 + z) / 2, weights)
        panels = np.union1d(self.anchors - self.origin, self.cuts)
        edges = np.union1d(self.edges, panels[(panels > self.edges[0]) & (panels < self.edges[-1])])
        lengths = np.diff(edges)
        owners = np.searchsorted(self.edges, edges[:-1], side="right") - 1
        panel = np.clip(np.searchsorted(panels, edges[:-1], side="right"), 1, len(panels) - 1)
        for_data = NODES_FOR_DATA * np.sqrt(np.minimum(lengths / np.diff(panels)[panel - 1], 1))
        spare = spare_nodes(0, richness) * lengths / self.length
        counts = self.counts[owners] + 1 + (for_data + spare).astype(np.intp)
        z, weights = gauss_rules(counts)
        # Shares of the element, which resolve tiny first panels.
        start, share = (
            np.repeat(part / self.widths[owners], counts)
            for part in (edges[:-1] - self.edges[owners], lengths)
        )
        return self._quadrature(
            np.repeat(owners, counts), start + share * (1 + z) / 2, share * weights
        )

    def _quadrature(self, owners: NDArray[np.intp], shares: Array, weights: Array) -> Quadrature:
        half = self.widths[owners] / 2
        table = legendre(int(self.counts.max()), 2 * shares - 1) / np.sqrt(half)[:, None]
        return Quadrature(self.place(owners, shares), owners, weights * half, table)

    def spread(self, owners: NDArray[np.intp], table: Array, sparse: bool = False) -> Any:
        """The (points, polynomials) matrix with each row of `table` in its owner's columns."""
        return spread_rows(self.starts[owners], self.counts[owners], table, self.size, sparse)

    def projector(self, richness: float, sparse: bool = False) -> tuple[Array, Any]:
        """Nodes, and the matrix that takes samples there to the polynomials' coefficients."""
        nodes, owners, weights, table = self.quadrature(richness)
        return nodes, self.spread(owners, table * weights[:, None], sparse).T

    def place(self, element: int | NDArray[np.intp], shares: Array) -> Array:
        """Coordinates at shares of an element, kept by rounding on its side of the anchors."""
        above = np.searchsorted(self.anchors - self.origin, self.edges[element], side="right")
        above = np.clip(above, 1, len(self.anchors) - 1)
        lower, upper = self.anchors[above - 1], self.anchors[above]
        x = self.origin + (self.edges[element] + self.widths[element] * shares)
        return np.clip(x, np.nextafter(lower, upper), np.nextafter(upper, lower))
