"""One problem, to be solved on one set of bases after another."""

import copy
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from .._model import Problem
from .._sampling import Sampled
from ..bases import Basis, DiscreteAxis
from ..linalg import Factor, triangularise
from .backend import Backend, Serial
from .expansion import Expansion, Solved

T = TypeVar("T")

# An axis keeps what was made of this many recent domains and bases.
REMEMBERED = 3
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


class Workspace:
    """Attributes:
    tolerance: what refinement aims at; a route keeps any error of its own well below it.
    previous: refinement's last solution, from which an iteration may start.
    distance: gives max |difference| and max |second| of two expansions, where `tolerance` holds.
    report: is told the share of a long solve that is done.
    """

    def __init__(
        self, problem: Problem, backend: Backend | None = None, cache: AxisCache | None = None
    ) -> None:
        self.problem, self.backend, self.cache = problem, backend or Serial(), cache or AxisCache()
        self.sampled = Sampled(problem)
        self.scales, self.split = self.sampled.scales, self.sampled.split
        self.domains, self.places = self.sampled.domains, self.sampled.places
        self.tolerance = FIXED_BASES_TOLERANCE
        self.previous: Solved | None = None
        self.distance: Callable[[Expansion, Expansion], tuple[float, float]] | None = None
        self.report: Callable[[float], None] = lambda share: None

    def with_data(self, problem: Problem) -> "Workspace":
        """The same meshes, for a problem with other data."""
        twin = copy.copy(self)
        twin.problem, twin.sampled = problem, self.sampled.with_data(problem)
        return twin

    def sizes(self, bases: Sequence[Basis]) -> list[int]:
        """The number of unknowns along each axis."""
        parts = zip(bases, self.domains, self.places, strict=True)
        return [basis.size(domain, places) for basis, domain, places in parts]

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
