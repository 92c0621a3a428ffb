"""The equations of all species on one element of time: their residual, and its derivative."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..._model import Nonlinear, Share, Varying, items_of
from ..._util import Array
from ...linalg import products
from .functions import Call, Pointwise, one_result
from .grid import Product, Tables
from .species import Species, Term


@dataclass(frozen=True, eq=False)
class Slab:
    """For each species: capacity (derivative u + past) + terms(u) = load.

    A steady problem has one polynomial in time, and no tables for it.
    """

    time: Tables | None
    derivatives: list[Array]
    pasts: list[Array]
    loads: list[Array]


@dataclass(eq=False)
class Linearised:
    """What a state adds to the linear terms. `sources[row, column]` is minus a source's slope."""

    terms: list[list[Product]]
    sources: dict[tuple[int, int], Array] = field(default_factory=dict)


class Equations:
    def __init__(self, species: Sequence[Species], coupling: Call | None) -> None:
        self.species, self.threads = species, species[0].threads
        self._sources: list[tuple[Sequence[int], Pointwise]] = [
            ([s], Pointwise(one_result("source", item.function), [one.notes], True))
            for s, one in enumerate(species)
            for item in items_of(one.problem.source)
            if isinstance(item, Nonlinear) and not isinstance(item.function, Share)
        ]
        if coupling is not None:
            function = Pointwise(coupling, [one.notes for one in species], True)
            self._sources.append((range(len(species)), function))
        self.is_linear = not self._sources and not any(one.nonlinear for one in species)
        self.is_static = not self._sources and all(one.is_static for one in species)

    def enter(self, slab: Slab) -> None:
        self.slab, time = slab, slab.time
        self.capacities = [one.capacity(time) for one in self.species]
        self.linear = [
            [*one.fixed, *(term.sampled(time) for term in one.changing)] for one in self.species
        ]

    def residual(self, state: Sequence[Array]) -> tuple[list[Array], Linearised]:
        """The load less the terms; and the derivative of the nonlinear ones."""
        slab, linearised = self.slab, Linearised([[] for _ in state])
        residuals = [
            slab.loads[s] - self._linear_terms(s, u, slab.pasts[s]) for s, u in enumerate(state)
        ]
        for s, one in enumerate(self.species):
            for term in one.nonlinear:
                residuals[s] -= self._nonlinear_term(term, state[s], linearised.terms[s])
        for members, function in self._sources:
            values = [self.on_grid(s, state[s]) for s in members]
            coordinates = self._coordinates(self.species[0].values)
            results = function(values, coordinates)
            for s, result in zip(members, results, strict=True):
                if result is not None:
                    residuals[s] += self.tested(s, np.broadcast_to(result, values[0].shape))
            slopes = function.slopes(values, coordinates, results)
            for column, own in zip(members, slopes, strict=True):
                for row, slope in zip(members, own, strict=True):
                    if slope is not None:
                        before = linearised.sources.get((row, column))
                        linearised.sources[row, column] = (
                            -slope if before is None else before - slope
                        )
        return residuals, linearised

    def derivative(self, linearised: Linearised, change: Sequence[Array]) -> list[Array]:
        images = [self._linear_terms(s, u) for s, u in enumerate(change)]
        for s, terms in enumerate(linearised.terms):
            for term in terms:
                images[s] += term(change[s], self.threads)
        values = {c: self.on_grid(c, change[c]) for c in {c for _, c in linearised.sources}}
        for s, image in enumerate(images):
            if (source := self.source_change(linearised, s, values)) is not None:
                image += source
        return images

    def growth(self, linearised: Linearised, s: int, shape: Array) -> float:
        """How fast a species' disturbance of this shape grows, over the element's own rate."""
        one, derivative = self.species[s], self.slab.derivatives[s]
        u = np.zeros((len(derivative), *one.shape))
        u[one.unknowns][0] = tests = shape[one.unknowns[1:]]
        image = self._linear_terms(s, u)
        for term in linearised.terms[s]:
            image += term(u, self.threads)
        if (source := self.source_change(linearised, s, {s: self.on_grid(s, u)})) is not None:
            image += source
        stored = derivative[0, 0] * np.vdot(tests, self.capacities[s](u, self.threads)[0])
        return float(1 - np.vdot(tests, image[0]) / stored) if stored > 0 else 0.0

    def source_change(
        self, linearised: Linearised, row: int, values: dict[int, Array]
    ) -> Array | None:
        """What changes of some species, given on the grid, take from one's source."""
        total = None
        for column, change in values.items():
            if (slope := linearised.sources.get((row, column))) is not None:
                total = slope * change if total is None else total + slope * change
        return None if total is None else self.tested(row, total)

    def on_grid(self, s: int, u: Array) -> Array:
        return self._sampled(u, self.species[s].values)

    def tested(self, s: int, samples: Array) -> Array:
        return self._tested(samples, self.species[s].values)

    def _linear_terms(self, s: int, u: Array, past: Array | None = None) -> Array:
        one = self.species[s]
        total = one.kronecker_sum(u, one.matrices)
        if (derivative := self.slab.derivatives[s]).any():
            rate = products(u, [derivative, *[None] * (u.ndim - 1)], threads=self.threads)
            total += self.capacities[s](rate if past is None else rate + past, self.threads)
        for term in self.linear[s]:
            total += term(u, self.threads)
        if one.laplacian is not None:
            total += one.laplacian(u)
        return total

    def _nonlinear_term(self, term: Term, u: Array, linearised: list[Product]) -> Array:
        """test(k(u) trial(u)), whose derivative is test(k trial(.) + k' trial(u) values(.))."""
        assert term.function is not None
        assert term.own is not None
        assert term.values is not None
        assert isinstance(term.named.coefficient, Varying)
        factor, time, k = term.named.coefficient.factor, self.slab.time, term.own
        image = self._sampled(u, term.tables)
        plain = [*term.tables[:k], term.values, *term.tables[k + 1 :]]
        values = image if term.values is term.tables[k] else self._sampled(u, plain)
        coordinates = self._coordinates(term.tables)
        (result,) = term.function([values], coordinates)
        ((slope,),) = term.function.slopes([values], coordinates, [result])
        assert result is not None
        coefficient = factor * result
        if slope is not None and values is image:
            linearised.append(Product([time, *plain], coefficient + factor * slope * image, k))
        else:
            linearised.append(Product([time, *term.tables], coefficient, k))
            if slope is not None:
                linearised.append(Product([time, *plain], factor * slope * image, k))
        return self._tested(coefficient * image, term.tables)

    def _coordinates(self, tables: Sequence[Tables]) -> list[Array]:
        time = self.slab.time
        grid = np.ix_(np.zeros(1) if time is None else time.nodes, *(t.nodes for t in tables))
        return list(grid[time is None :])

    def _sampled(self, u: Array, tables: Sequence[Tables]) -> Array:
        time = self.slab.time
        matrices = [time.trial if time else None, *(t.trial for t in tables)]
        return products(u, matrices, threads=self.threads)

    def _tested(self, samples: Array, tables: Sequence[Tables]) -> Array:
        time = self.slab.time
        matrices = [time.test if time else None, *(t.test for t in tables)]
        return products(samples, matrices, threads=self.threads)
