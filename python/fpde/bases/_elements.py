"""Element bases for time and space: graded toward the singular points, or on any mesh."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .._model import Axis, Time
from .._util import real_numbers, set_fields, whole_number
from ._base import Basis, DiscreteAxis, as_space, as_time
from ._mesh import Mesh, anchors
from ._space import discretise_space, held_ends
from ._time import discretise_time

# Each layer of a graded mesh is this share of the one outside it.
RATIO = 0.25
# The narrowest element, as a share of the axis, that rounding leaves distinct.
NARROWEST = 4e-15


@dataclass(frozen=True, init=False, repr=False)
class Elements(Basis):
    """Polynomials of the given degrees on any mesh, in time or in space.

    The ends, breaks and point masses divide an axis into segments, and `edges` count segments: 1.5
    is the middle of the second, and every whole number must be an edge. So the mesh follows these
    points when they move. Quadrature panels also end at the `cuts`, given in the same way.
    """

    edges: tuple[float, ...]
    degrees: tuple[int, ...]
    cuts: tuple[float, ...]

    def __init__(
        self, edges: Iterable[float], degrees: Iterable[int], cuts: Iterable[float] = ()
    ) -> None:
        edges = real_numbers("edges", edges)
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
        set_fields(self, edges=edges, degrees=degrees, cuts=cuts)

    def __repr__(self) -> str:
        return (
            f"<Elements: {len(self.degrees)} of degree {min(self.degrees)} to {max(self.degrees)}, "
            f"the smallest {np.diff(self.edges).min():.1e} of a segment>"
        )

    def size(self, domain: Time | Axis, places: Sequence[float] = ()) -> int:
        if isinstance(domain, Time):
            return sum(self.degrees) + len(self.degrees)
        return sum(self.degrees) + 1 - sum(held_ends(domain))

    def mesh(self, domain: Time | Axis, places: Sequence[float] = ()) -> Mesh:
        points = anchors(domain, places)
        if self.edges[-1] != len(points) - 1:
            raise ValueError(
                f"Elements has edges for {self.edges[-1]:g} segment(s), but the ends, breaks and "
                f"point masses make {len(points) - 1}: {points.tolist()}"
            )
        edges, cuts = (
            np.interp(marks, np.arange(len(points)), points - points[0])
            for marks in (self.edges, self.cuts)
        )
        wide = np.diff(edges) > 0  # rounding can close the smallest elements of a short segment
        counts = np.array(self.degrees)[wide] + isinstance(domain, Time)
        return Mesh(points, edges[np.append(True, wide)], counts, tuple(np.unique(cuts)))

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
        self, domain: Time | Axis, places: Sequence[float], degrees: int, layers: int
    ) -> "Elements":
        """Every degree raised, and more layers inside each small element at a singular point."""
        lengths = np.diff(anchors(domain, places))
        edges, raised = [0.0], []
        for e, degree in enumerate(self.degrees):
            lower, upper = self.edges[e : e + 2]
            side = self.singular_side(e, domain)
            inner: list[float] = []
            if side and upper - lower < 0.02:
                share = lengths[int(lower)] / lengths.sum()
                inner = layer_edges(lower, upper, side, layers, share)
            edges += [*inner, upper]
            raised += ([min(degree, 3)] * len(inner) + [degree + degrees])[:: side or 1]
        return Elements(edges, raised, self.cuts)

    def singular_side(self, element: int, domain: Time | Axis) -> int:
        """1 if just the element's lower edge is a singular point, -1 if just the upper, else 0."""
        lower, upper = self.edges[element : element + 2]
        return lower.is_integer() - (upper.is_integer() and isinstance(domain, Axis))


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
        rising = np.linspace(self.degree, min(2, self.degree), len(gaps))[::-1]
        return gaps, [*(int(degree) for degree in np.ceil(rising)), self.degree]


@dataclass(frozen=True)
class GradedTime(_Graded):
    """Discontinuous elements that shrink by 1/4 toward t = 0 and from above toward each break.

    The degree falls from `degree` to 2 over the `layers`, of which there are degree + 2 by default.
    """

    def elements(self, domain: Time | Axis, places: Sequence[float] = ()) -> Elements:
        lengths = np.diff(anchors(as_time(self, domain)))
        edges, degrees = [0.0], []
        for k, share in enumerate(lengths / lengths.sum()):
            gaps, rising = self._side(k, 1.0, share)
            edges += [*(k + gap for gap in gaps), k + 1]
            degrees += rising
        return Elements(edges, degrees)


@dataclass(frozen=True)
class GradedSpace(_Graded):
    """Continuous elements that shrink by 1/4 toward the ends, the breaks and the point masses.

    The degree falls from `degree` to 2 over the `layers`, of which there are degree + 2 by default.
    """

    def elements(self, domain: Time | Axis, places: Sequence[float] = ()) -> Elements:
        lengths = np.diff(anchors(as_space(self, domain), places))
        edges, degrees = [0.0], []
        for k, share in enumerate(lengths / lengths.sum()):
            gaps, rising = self._side(k, 0.5, share)
            edges += [*(k + gap for gap in gaps), k + 0.5]
            edges += [*(k + 1 - gap for gap in reversed(gaps)), k + 1]
            degrees += rising + rising[::-1]
        return Elements(edges, degrees)
