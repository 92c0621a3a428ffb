"""One unknown of an equation, compiled, to be solved on one set of bases after another."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

from .._model import Domain, Function, Problem, Scales, Split, region_in, with_source
from .._sampling import QUADRATURE_SHARE, Sampled
from ..bases import Basis, DiscreteAxis
from ..linalg import Factor, triangularise
from .backend import Backend, Serial
from .loads import Curves
from .projection import has_stand_ins

T = TypeVar("T")

# An axis keeps what was made of this many recent domains and bases.
REMEMBERED = 3
# On bases that the user chose, a route keeps any error of its own below this.
FIXED_BASES_TOLERANCE = 1e-10


class AxisCache:
    """Most of a small solve is assembling and factorising axes, of which few change at a time."""

    def __init__(self) -> None:
        self._recent: dict[tuple[str, int], list[tuple[object, Any]]] = {}

    def get(self, kind: str, index: int, key: object, make: Callable[[], T]) -> T:
        """Keys are compared, not hashed, since users' functions need not hash."""
        recent = self._recent.setdefault((kind, index), [])
        entry = next((entry for entry in recent if entry[0] == key), None) or (key, make())
        recent[:] = [entry, *(other for other in recent if other is not entry)][:REMEMBERED]
        return entry[1]


@dataclass(frozen=True, eq=False)
class Species:
    """A problem with its scales, and its operator as one domain for each axis and a remainder.

    `domains` and `places`, the points at which the data are singular, are in the order of the
    tensor's axes. A route keeps any error of its own well below `tolerance`.
    """

    sampled: Sampled
    domains: tuple[Domain, ...]
    places: tuple[tuple[float, ...], ...]
    tolerance: float
    backend: Backend
    cache: AxisCache = field(default_factory=AxisCache)

    @classmethod
    def of(
        cls,
        problem: Problem,
        backend: Backend | None = None,
        tolerance: float = FIXED_BASES_TOLERANCE,
    ) -> "Species":
        if region_in(problem.space):
            raise ValueError("Solver and export cannot take a Region: use solve(problem, tol=...)")
        sampled = Sampled(problem)
        return cls(sampled, sampled.domains, sampled.places, tolerance, backend or Serial())

    @property
    def problem(self) -> Problem:
        return self.sampled.problem

    @property
    def scales(self) -> Scales:
        return self.sampled.scales

    @property
    def split(self) -> Split:
        return self.sampled.split

    @property
    def space_axes(self) -> range:
        """The indices of the tensor's axes that are not time."""
        return range(self.problem.time is not None, len(self.domains))

    def with_data(self, problem: Problem) -> "Species":
        """The same meshes, for a problem with other data."""
        return replace(self, sampled=self.sampled.with_data(problem))

    def with_smooth_source(self, source: Function) -> "Species":
        """With a further source, which need not be searched for curves."""
        species = self.with_data(with_source(self.problem, source))
        species.sampled.curves = self.sampled.curves
        return species

    def sizes(self, bases: Sequence[Basis]) -> list[int]:
        """The number of unknowns along each axis."""
        parts = zip(bases, self.domains, self.places, strict=True)
        return list(
            self.cache.get(
                "sizes", 0, tuple(bases), lambda: [b.size(own, at) for b, own, at in parts]
            )
        )

    def curves(self, bases: Sequence[Basis]) -> Curves:
        """None on the paper's bases, which take the paper's quadrature, or beside lost lambdas."""
        has_elements = all(bases[j].has_elements for j in self.space_axes)
        if not has_elements or has_stand_ins(self.problem):
            return Curves()
        return Curves(self.sampled.curves, QUADRATURE_SHARE * self.tolerance)

    def axis(self, index: int, basis: Basis) -> DiscreteAxis:
        make = partial(basis.discretise, self.domains[index], self.places[index])
        return self._cached("axis", index, basis, make)

    def factor(self, index: int, basis: Basis) -> Factor:
        axis = self.axis(index, basis)
        return self._cached(
            "factor", index, basis, partial(triangularise, axis.stiffness, axis.mass)
        )

    def _cached(self, kind: str, index: int, basis: Basis, make: Callable[[], T]) -> T:
        key = basis, self.domains[index], self.places[index]
        return self.cache.get(kind, index, key, partial(self.backend.once, make))


def unknowns_text(sizes: Sequence[int]) -> str:
    return f"{' x '.join(map(str, sizes))} unknowns"
