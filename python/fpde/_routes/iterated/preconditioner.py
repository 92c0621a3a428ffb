"""The Kronecker sum nearest to each species' linearised equation, and when to make it anew."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..._util import Array
from ...linalg import UncheckedSums
from .equations import Equations, Linearised
from .grid import Product
from .species import Species

# Factorising an axis of n unknowns takes as long as this many times n^3 entries of products.
FACTORISING = 8.0
# A step of GMRES makes about so many passes along each axis, and costs at least so many entries.
PASSES, LEAST_WORK = 8, 1e6
# A coefficient that nearly vanishes weighs at least this share of its largest value.
LEAST_WEIGHT = 1e-12


class Preconditioner:
    """Solves for one species after another, each with what the earlier ones add to its source.

    That is exact for a chain. The pencils are kept until the steps that they have cost, beyond
    those that they needed when new, would have paid for new ones.
    """

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self._sums: list[UncheckedSums] = []
        self._inverses: list[Callable[[Array], Array]] = []
        self._wasted, self._new_pace = 0.0, math.inf
        self._is_from_this_slab = False

    def prepare(self, linearised: Linearised, new_slab: bool) -> bool:
        """Follow the equations to a new state or slab. True if that changes its results."""
        equations, renew = self.equations, not self._sums
        if renew:
            self._sums = [
                UncheckedSums(
                    _pencils(equations, linearised, s), equations.threads, one.workspace.scales.rate
                )
                for s, one in enumerate(equations.species)
            ]
            self._wasted, self._new_pace = 0.0, math.inf
        if renew or new_slab:
            parts = zip(self._sums, equations.capacities, equations.slab.derivatives, strict=True)
            self._inverses = [
                sums.inverse(_midrange(capacity.field).item() * derivative)
                for sums, capacity, derivative in parts
            ]
            self._is_from_this_slab = renew
        self._order = _feeding_order(linearised, len(self._sums))
        self.linearised = linearised
        return renew or any(row != column for row, column in linearised.sources)

    def after_failure(self) -> None:
        """Pencils that were made on the way to a failure may be far from any solution."""
        if self._is_from_this_slab and not self.equations.is_static:
            self._sums = []

    def __call__(self, residuals: Sequence[Array]) -> list[Array]:
        """Changes, with zeros for the lifts. It overwrites the residuals."""
        equations, linearised = self.equations, self.linearised
        changes = [np.zeros((len(residuals[0]), *one.shape)) for one in equations.species]
        values: dict[int, Array] = {}
        for place, s in enumerate(self._order):
            load = residuals[s]
            if (source := equations.source_change(linearised, s, values)) is not None:
                load -= source
            changes[s][equations.species[s].unknowns] = self._inverses[s](load)
            if any((later, s) in linearised.sources for later in self._order[place + 1 :]):
                values[s] = equations.on_grid(s, changes[s])
        return changes

    def count(self, steps: int, digits: float, converged: bool) -> None:
        """Take note of a solve that gained so many digits."""
        if self.equations.is_static or not steps:
            return
        digits = max(digits, 1.0)
        self._new_pace = min(self._new_pace, steps / digits)
        self._wasted += max(steps - self._new_pace * digits - 1, 0)
        sizes, count = self.equations.species[0].shape, len(self.equations.slab.derivatives[0])
        step = LEAST_WORK + PASSES * count * math.prod(sizes) * sum(sizes)
        if not converged or self._wasted * step > FACTORISING * sum(
            float(n) ** 3 + LEAST_WORK for n in sizes
        ):
            self._sums = []


def _feeding_order(linearised: Linearised, count: int) -> list[int]:
    """The species, each as far as possible after those that feed it."""
    waiting, order = list(range(count)), list[int]()
    while waiting:
        feeders = [sum((s, c) in linearised.sources for c in waiting if c != s) for s in waiting]
        order.append(waiting.pop(feeders.index(min(feeders))))
    return order


def _pencils(equations: Equations, linearised: Linearised, s: int) -> list[tuple[Array, Array]]:
    """Each coefficient goes to one axis, at the middle of its range over the other coordinates."""
    one = equations.species[s]
    terms = [*equations.linear[s], *linearised.terms[s]]
    if (source := linearised.sources.get((s, s))) is not None:
        terms.append(Product([equations.slab.time, *one.values], source))
    matrices = list(one.matrices)
    for term in terms:
        k = term.own
        if k is None:
            k = int(np.argmax([np.ptp(_midrange(term.field, j)) for j in range(len(matrices))]))
        tables = term.tables[k + 1]
        assert tables is not None
        matrices[k] = matrices[k] + tables.weighted(_midrange(term.field, k))
    capacity = equations.capacities[s].field if one.problem.time is not None else None
    return [
        (
            np.ascontiguousarray(matrix[:, : grid.size]),
            np.ascontiguousarray(
                grid.values.weighted(_weight(one, k, capacity, terms))[:, : grid.size]
            ),
        )
        for k, (matrix, grid) in enumerate(zip(matrices, one.grids, strict=True))
    ]


def _weight(one: Species, k: int, capacity: Array | None, terms: Sequence[Product]) -> Array:
    """The geometric mean of the profiles along axis k of what its mass matrix multiplies."""
    fields = [] if capacity is None else [capacity]
    for other in range(len(one.grids)):
        if other != k:
            own = [t.field for t in terms if (tables := t.tables[other + 1]) and tables.disperses]
            fields.append(own[0] if own and own[0].any() else np.ones([1] * (len(one.grids) + 1)))
    weight = np.ones(1)
    for field in fields:
        profile = np.maximum(_midrange(field, k).ravel() / _midrange(field).item(), LEAST_WEIGHT)
        weight = weight * profile ** (1 / len(fields))
    return weight


def _midrange(field: Array, k: int | None = None) -> Array:
    """Over all coordinates but the k-th of space."""
    others = tuple(j for j in range(field.ndim) if j - 1 != k)
    return (field.max(axis=others, keepdims=True) + field.min(axis=others, keepdims=True)) / 2
