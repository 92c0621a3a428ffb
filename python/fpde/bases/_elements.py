"""Element bases for time and space: graded toward the singular points, or on any mesh."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._model import Axis, Time, open_ends
from .._util import Array, real_numbers, set_fields, whole_number
from ._base import Basis, DiscreteAxis, as_space, as_time
from ._mesh import Mesh
from ._ruler import ruler
from ._space import discretise_space, tied_ends
from ._time import discretise_time

# Each layer of a graded mesh is this share of the one outside it.
RATIO = 0.25
# The narrowest element, as a share of the axis, that rounding leaves distinct.
NARROWEST = 4e-15
# Enriching adds just one layer above this degree, at which the solution is hardly singular,
LAYER_DEGREE = 4
# and layers only to elements under this share of their stretch.
SMALL_ELEMENT = 0.02
# Coarsening takes two degrees from this one on, since symmetry can empty every other mode.
TWO_DEGREES_FROM = 6
# Toward an infinite end, a graded mesh has this many elements,
FAR_ELEMENTS = 14
# of at least this degree.
FAR_DEGREE = 2


@dataclass(frozen=True, init=False, repr=False)
class Elements(Basis):
    """Polynomials of the given degrees on any mesh, in time or in space.

    The ends, breaks and point masses divide an axis into segments. Places are given as marks that
    count those: 1.5 is the middle of the second. So the mesh follows these points when they move.
    Toward an infinite end, even steps in the marks grow geometrically.

    Parameters
    ----------
    edges : list of float
        Marks that rise from 0 to the number of segments, through every whole number.
    degrees : list of int
        One for each element, at least 1.
    cuts : list of float
        Marks at which quadrature panels also end, for data that vary faster than the mesh.
    jumps, kinks : list of float
        Those of the edges at which the data were found to be singular.

    Examples
    --------
    >>> problem = fpde.Problem(None, fpde.Axis(0, 4, dispersion=1), source=fpde.PointSource(1))
    >>> mesh = fpde.bases.Elements([0, 1, 1.5, 2], [1, 1, 1])  # edges at x = 0, 1, 2.5 and 4
    >>> print(f"{fpde.solve(problem, bases=[mesh])(1):.4f}")
    0.7500
    """

    edges: tuple[float, ...]
    degrees: tuple[int, ...]
    cuts: tuple[float, ...]
    jumps: tuple[float, ...] = ()
    kinks: tuple[float, ...] = ()

    has_elements = True

    def __init__(
        self,
        edges: Iterable[float],
        degrees: Iterable[int],
        cuts: Iterable[float] = (),
        *,
        jumps: Iterable[float] = (),
        kinks: Iterable[float] = (),
    ) -> None:
        edges = real_numbers("edges", edges)
        if isinstance(degrees, np.ndarray) and degrees.dtype.kind == "i" and (degrees > 0).all():
            degrees = tuple(degrees.tolist())
        else:
            degrees = tuple(whole_number("a degree", degree) for degree in degrees)
        if not degrees or len(edges) != len(degrees) + 1:
            raise ValueError(
                f"Elements needs one more edge than degrees, not {len(edges)} and {len(degrees)}"
            )
        whole = [edge for edge in edges if edge.is_integer()]
        if (
            (np.diff(edges) <= 0).any()
            or whole != list(range(len(whole)))
            or whole[:1] + whole[-1:] != [edges[0], edges[-1]]
        ):
            raise ValueError(
                "edges must rise from 0 to the number of segments, through every whole number, "
                f"but are {edges}"
            )
        cuts = tuple(sorted({cut for cut in real_numbers("cuts", cuts) if 0 < cut < edges[-1]}))
        jumps, kinks = real_numbers("jumps", jumps), real_numbers("kinks", kinks)
        if stray := {*jumps, *kinks} - set(edges):
            raise ValueError(f"jumps and kinks must be among the edges, but {min(stray)} is not")
        set_fields(self, edges=edges, degrees=degrees, cuts=cuts, jumps=jumps, kinks=kinks)

    def elements(self, domain: Time | Axis, places: Sequence[float] = ()) -> "Elements":
        return self

    def remeshed(self, edges: Iterable[float], degrees: Iterable[int]) -> "Elements":
        """Other elements, for the same data."""
        marks = (np.array(marks, float) for marks in (self.cuts, self.jumps, self.kinks))
        return Elements(edges, degrees, next(marks), jumps=next(marks), kinks=next(marks))

    def __repr__(self) -> str:
        return (
            f"<Elements: {len(self.degrees)} of degree {min(self.degrees)} to {max(self.degrees)}, "
            f"the smallest {np.diff(self.edges).min():.1e} of a segment>"
        )

    def size(self, domain: Time | Axis, places: Sequence[float] = ()) -> int:
        if isinstance(domain, Time):
            return sum(self.degrees) + len(self.degrees)
        return sum(self.degrees) + 1 - tied_ends(domain)

    def mesh(self, domain: Time | Axis, places: Sequence[float] = ()) -> Mesh:
        scale = ruler(domain, places)
        if self.edges[-1] != scale.segments:
            raise ValueError(
                f"Elements has edges for {self.edges[-1]:g} segment(s), but the ends, breaks and "
                f"point masses make {scale.segments}: {np.array2string(scale.points)}"
            )
        edges, cuts = scale.offsets(self.edges), tuple(np.unique(scale.offsets(self.cuts)).tolist())
        wide = np.diff(edges) > 0  # rounding can close the smallest elements of a short segment
        counts = np.array(self.degrees)[wide] + isinstance(domain, Time)
        origin = scale.origin if open_ends(domain)[0] else None
        return Mesh(scale.points, edges[np.append(True, wide)], counts, cuts, origin)

    def discretise(self, domain: Time | Axis, places: Sequence[float] = ()) -> DiscreteAxis:
        mesh = self.mesh(domain, places)
        if isinstance(domain, Time):
            return discretise_time(domain, mesh)
        if self.size(domain) < 1:
            raise ValueError("one linear element between two Dirichlet ends has no unknowns")
        return discretise_space(domain, mesh, upwind=True)

    def refined(self, domain: Time | Axis, places: Sequence[float] = ()) -> "Elements":
        return self.enriched(domain, places, degrees=2, layers=2)

    def enriched(
        self,
        domain: Time | Axis,
        places: Sequence[float],
        degrees: int | NDArray[np.intp],
        layers: int,
    ) -> "Elements":
        """Every degree raised, and more layers inside each small element at a singular point."""
        edges, raised = np.array(self.edges), np.array(self.degrees) + degrees
        shares = ruler(domain, places).shares[edges[:-1].astype(np.intp)]
        sides = self.singular_sides(domain)
        small = np.diff(edges) < SMALL_ELEMENT * self.stretch_lengths()
        replacements = {}
        for e in np.flatnonzero(small & (sides != 0)).tolist():
            count = layers if self.degrees[e] <= LAYER_DEGREE else 1
            inner = layer_edges(edges[e], edges[e + 1], sides[e], count, shares[e])
            new = [self.degrees[e]] * len(inner) + [raised[e]]
            replacements[e] = inner, new[:: sides[e]]
        return self.replaced(raised, replacements)

    def coarsened(self, domain: Time | Axis) -> "Elements":
        """Every degree lowered, and without the innermost of the layers that `enriched` adds to."""
        edges, degrees = np.array(self.edges), np.array(self.degrees)
        is_layer = (np.diff(edges) < SMALL_ELEMENT * self.stretch_lengths()) & (
            degrees <= LAYER_DEGREE
        )
        sides = self.singular_sides(domain) * is_layer
        inner = np.flatnonzero(sides)
        degrees = np.maximum(degrees - 1 - (degrees >= TWO_DEGREES_FROM), 1)
        return self.remeshed(
            np.delete(edges, inner + (sides[inner] > 0)), np.delete(degrees, inner)
        )

    def replaced(
        self,
        degrees: NDArray[np.intp],
        elements: Mapping[int, tuple[Sequence[float], Sequence[int]]],
    ) -> "Elements":
        """These degrees, with some elements split at inner edges into parts of other degrees."""
        counts = np.ones(len(degrees), np.intp)
        counts[list(elements)] = [len(new) for _, new in elements.values()]
        uppers, degrees = np.repeat(self.edges[1:], counts), np.repeat(degrees, counts)
        stops = np.cumsum(counts)
        for e, (inner, new) in elements.items():
            uppers[stops[e] - len(new) : stops[e] - 1] = inner
            degrees[stops[e] - len(new) : stops[e]] = new
        return self.remeshed(np.append(0.0, uppers), degrees)

    def singular_marks(self) -> Array:
        """The whole numbers, the jumps and the kinks, in order."""
        whole, found = np.arange(self.edges[-1] + 1), self.jumps + self.kinks
        return np.union1d(whole, found) if found else whole

    def stretch_lengths(self) -> Array:
        """For each element, the distance in marks between the singular marks round it."""
        marks = self.singular_marks()
        return np.diff(marks)[np.searchsorted(marks, self.edges[:-1], side="right") - 1]

    def singular_sides(self, domain: Time | Axis) -> NDArray[np.intp]:
        """For each element, 1 if just its lower edge is singular, -1 if just its upper, else 0."""
        edges, marks = np.array(self.edges), self.singular_marks()
        singular = (marks[np.searchsorted(marks, edges)] == edges).astype(np.intp)
        singular[[0, -1]] = np.logical_not(open_ends(domain))
        return singular[:-1] - singular[1:] * isinstance(domain, Axis)


def layer_edges(lower: float, upper: float, side: int, layers: int, share: float) -> list[float]:
    """Up to `layers` rising edges that grade an element toward its singular side.

    `share` is its segment's part of the axis.
    """
    gaps = (upper - lower) * RATIO ** np.arange(layers, 0, -1)
    gaps = gaps[gaps >= NARROWEST * max(1 / share, upper)]
    return (lower + gaps if side == 1 else upper - gaps[::-1]).tolist()


@dataclass(frozen=True)
class _Graded(Basis):
    degree: int = 8
    layers: int | None = None

    has_elements = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "degree", whole_number("degree", self.degree, least=2))
        if self.layers is not None:
            object.__setattr__(self, "layers", whole_number("layers", self.layers, least=0))

    @abstractmethod
    def elements(self, domain: Time | Axis, places: Sequence[float] = ()) -> Elements:
        """The mesh that this choice makes on `domain`."""

    def size(self, domain: Time | Axis, places: Sequence[float] = ()) -> int:
        return self.elements(domain, places).size(domain, places)

    def discretise(self, domain: Time | Axis, places: Sequence[float] = ()) -> DiscreteAxis:
        return self.elements(domain, places).discretise(domain, places)

    def refined(self, domain: Time | Axis, places: Sequence[float] = ()) -> Basis:
        return type(self)(self.degree + 3, self._layers() + 3)

    def _layers(self) -> int:
        return self.degree + 2 if self.layers is None else self.layers

    def _side(self, segment: int, reach: float, share: float) -> tuple[list[float], list[int]]:
        """Inner edges as distances from the singular point, and the degrees, rising outward."""
        gaps = layer_edges(0, reach, 1, self._layers(), min(share, 1 / (segment + 1)))
        return gaps, self._rising(len(gaps))

    def _rising(self, layers: int) -> list[int]:
        rising = np.linspace(self.degree, min(2, self.degree), layers)[::-1]
        return [*(int(degree) for degree in np.ceil(rising)), self.degree]


@dataclass(frozen=True)
class GradedTime(_Graded):
    """Discontinuous elements that shrink by 1/4 toward t = 0 and from above toward each break.

    Parameters
    ----------
    degree : int
        That of the largest elements. It falls to 2 over the layers.
    layers : int
        The number of smaller elements toward each such point; by default, degree + 2.

    Examples
    --------
    >>> problem = fpde.Problem(fpde.Time(1, 0.5), fpde.Axis(0, np.pi, dispersion=1), initial=np.sin)
    >>> u = fpde.solve(problem, bases=[fpde.bases.GradedTime(8), fpde.bases.Legendre(12)])
    >>> print(f"{u(1, np.pi / 2):.4f}")  # e erfc(1)
    0.4276
    """

    def size(self, domain: Time | Axis, places: Sequence[float] = ()) -> int:
        """Without the mesh, which for a long record is large."""
        shares = ruler(as_time(self, domain), places).shares
        shares = np.minimum(shares, 1 / np.arange(1, len(shares) + 1))
        gaps = RATIO ** np.arange(self._layers(), 0, -1)
        too_narrow = gaps.searchsorted(NARROWEST * (1 / shares))
        each = [sum(self._rising(len(gaps) - k)) + len(gaps) - k + 1 for k in range(len(gaps) + 1)]
        return int(np.bincount(too_narrow, minlength=len(each)) @ each)

    def elements(self, domain: Time | Axis, places: Sequence[float] = ()) -> Elements:
        edges, degrees = [0.0], []
        for k, share in enumerate(ruler(as_time(self, domain), places).shares):
            gaps, rising = self._side(k, 1.0, share)
            edges += [*(k + gap for gap in gaps), k + 1]
            degrees += rising
        return Elements(edges, degrees)


@dataclass(frozen=True)
class GradedSpace(_Graded):
    """Continuous elements that shrink by 1/4 toward the ends, the breaks and the point masses.

    Toward an infinite end they grow instead.

    Parameters
    ----------
    degree : int
        That of the largest elements. It falls to 2 over the layers.
    layers : int
        The number of smaller elements toward each such point; by default, degree + 2.

    Examples
    --------
    >>> problem = fpde.Problem(None, fpde.Axis(-1, 1), diffusion=fpde.Laplacian(1), source=1)
    >>> print(f"{fpde.solve(problem, bases=[fpde.bases.GradedSpace(8)])(0.6):.4f}")
    0.8000
    """

    def elements(self, domain: Time | Axis, places: Sequence[float] = ()) -> Elements:
        shares = ruler(as_space(self, domain), places).shares
        edges, degrees = [0.0], []
        for k, share in enumerate(shares):
            below = k == 0 and open_ends(domain)[0]
            above = k == len(shares) - 1 and open_ends(domain)[1]
            if below and above:  # the whole line, with no singular point
                gaps, rising = self._outward([], [self.degree])
                inner = [*((1 - s) / 2 for s in gaps[::-1]), 0.5, *((1 + s) / 2 for s in gaps)]
                new = rising[::-1] + rising
            elif below or above:
                inner, new = self._outward(*self._side(k, 1 / FAR_ELEMENTS, share))
                if below:
                    inner, new = [1 - s for s in inner[::-1]], new[::-1]
            else:
                gaps, rising = self._side(k, 0.5, share)
                inner, new = [*gaps, 0.5, *(1 - s for s in gaps[::-1])], rising + rising[::-1]
            edges += [*(k + s for s in inner), k + 1]
            degrees += new
        return Elements(edges, degrees)

    def _outward(self, gaps: list[float], degrees: list[int]) -> tuple[list[float], list[int]]:
        """These inner edges and degrees, continued toward an infinite end."""
        steps = (np.arange(1, FAR_ELEMENTS) / FAR_ELEMENTS).tolist()
        falling = np.ceil(np.linspace(self.degree, FAR_DEGREE, len(steps))).astype(int).tolist()
        return gaps + steps, degrees + falling
