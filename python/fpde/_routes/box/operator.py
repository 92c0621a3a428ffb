"""T(z) = S + the sum of Phi_l(z) M_l on a grid: its products, and its solves at real z.

The grid and its terms are those of stepping, so every mass matrix is diagonal.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ..._discrete import Equation
from ..._model import TimeTerm as Term
from ..._util import Array
from ...linalg import gmres
from ..base import Declined
from ..stepping import (
    Bounds,
    Direct,
    Equations,
    Grid,
    Jacobian,
    Kronecker,
    Shifts,
    Terms,
    TimeTerm,
    memory_on,
)
from .stiffness import Stiffness

# From a load, and the share of the error that may be left, to the solution.
Solve = Callable[[Array, float], Array]

# An iteration gains at least the first of these factors, and is asked for no more than the second,
LEAST_GAIN, MOST_GAIN = 0.2, 1e-11
# in at most so many products.
MOST_ITERATIONS = 80
# It has failed if it then leaves more than this share.
FAILED_SHARE = 0.3
# In norms, no node has less than this share of the median capacity.
LEAST_CAPACITY = 1e-12


class Storage(NamedTuple):
    """Terms of a time operator that share their weights at the points."""

    terms: Sequence[Term]
    weights: Array

    def symbol(self, z: Any) -> Any:
        return sum(term.symbol(z) for term in self.terms)

    def rate_symbol(self, z: Any) -> Any:
        """What multiplies the initial rate: only derivatives above order 1 subtract it."""
        return sum((term.symbol(z) for term in self.terms if term.order > 1), 0 * z) / z


class Operator:
    """Vectors have the axes (species, nodes), and images are 0 where u is held.

    Attributes:
        storages, masses: for each species, its Phi_l and the diagonals of its M_l.
        gains: the diagonal that, times `rates`, gives each species what it gains from another.
    """

    def __init__(self, equation: Equation, grid: Grid) -> None:
        count, time = len(equation.species), equation.first.problem.time
        assert time is not None
        assert equation.rates is not None
        self.grid, self.rates = grid, equation.rates
        self.equations = Equations(equation, grid, [Bounds(0, 0, False, 1, 0)] * count)
        self.equations.enter(np.array([time.end]), [TimeTerm(np.eye(1), np.zeros(1))] * count)
        self.is_free = ~self.equations.is_held.reshape(count, -1)
        self.storages = list(map(_storages, self.equations.terms))
        self.masses = [
            self.stored(k, terms.weight[0]) for k, terms in enumerate(self.equations.terms)
        ]
        self._stiffnesses = list(map(Stiffness, self.equations.terms))
        self.gains = grid.node_weights.ravel() * self.is_free
        self.is_direct = len(grid.lines) <= 2 and self.equations.is_local

    def stored(self, k: int, density: Array) -> Array:
        """For each of a species' terms, the integrals of its weights times a density."""
        loads = [self.grid.assemble(own.weights * density).ravel() for own in self.storages[k]]
        return np.array(loads) * self.is_free[k]

    def symbols(self, k: int, z: Any) -> Any:
        return np.stack([own.symbol(z) for own in self.storages[k]], axis=-1)

    @cached_property
    def norm_weights(self) -> Array:
        """The square of a vector's norm is the sum of its squares times these."""
        capacities = [self.grid.average(terms.weight)[0].ravel() for terms in self.equations.terms]
        floored = [np.maximum(own, LEAST_CAPACITY * np.median(own) or 1.0) for own in capacities]
        return np.array(floored) * self.grid.node_weights.ravel()

    def own_stiffness(self, k: int, u: Array) -> Array:
        """The product with one species' transport and reaction."""
        return self._stiffnesses[k](u) * self.is_free[k]

    def stiffness(self, u: Array) -> Array:
        image = np.array([self.own_stiffness(k, own) for k, own in enumerate(u)])
        return image - self.gains * (self.rates @ u) if len(u) > 1 else image

    def inverse(self, z: float) -> Solve:
        """By LU in a plane with classical terms, and otherwise roughly."""
        equations, count = self.equations, len(self.storages)
        storage = [
            terms.weight[0] * sum(own.symbol(z) * own.weights for own in storages)
            for terms, storages in zip(equations.terms, self.storages, strict=True)
        ]
        jacobian = self._jacobian._replace(storage=storage)
        method = self._direct if self.is_direct else Kronecker(equations, jacobian)
        solve = method.factorised(jacobian, Shifts(np.ones((count, 1)), np.eye(1), np.eye(1)))

        def solved(load: Array) -> Array:
            return solve(load.reshape(count, 1, *self.grid.shape)).reshape(count, -1)

        if self.is_direct:
            return lambda load, _: solved(load)
        return partial(self._iterated, solved, self._stored_at(z))

    def _stored_at(self, z: float) -> Array:
        return np.array([self.symbols(k, z) @ own for k, own in enumerate(self.masses)])

    def backward_error(self, z: float, u: Array, load: Array) -> float:
        """Of a solve at z. The product with a pattern of signs stands for the operator's norm."""
        signs = np.random.default_rng(0).choice([-1.0, 1.0], u.shape) * self.is_free
        image, norm = (self.stiffness(own) + self._stored_at(z) * own for own in (u, signs))
        scale = np.abs(norm).max() * np.abs(u).max() + np.abs(load).max()
        return float(np.abs(load - image).max() / scale) if scale else 0.0

    @cached_property
    def _direct(self) -> Direct:
        return Direct(self.equations)

    @cached_property
    def _jacobian(self) -> Jacobian:
        """Without any storage."""
        unit = np.ones([1] * len(self.grid.lines))
        decay = {place: -rate * unit for place, rate in np.ndenumerate(self.rates) if rate}
        for k, terms in enumerate(self.equations.terms):
            if terms.reaction is not None:
                decay[k, k] = terms.reaction[0]
        return Jacobian([own.linearised for own in self._stiffnesses], decay, [])

    def _iterated(
        self, roughly: Callable[[Array], Array], diagonal: Array, load: Array, gain: float
    ) -> Array:
        first, weights = roughly(load), np.sqrt(self.norm_weights)
        sizes = np.linalg.norm(weights * first, axis=1)
        allowed = min(max(gain, MOST_GAIN), LEAST_GAIN) * sizes
        weights /= np.where(sizes > 0, allowed, allowed.max() or 1.0)[:, None]

        def times(u: Array) -> Array:
            return roughly(self.stiffness(u) + diagonal * u)

        found, left = gmres(times, first, weights, MOST_ITERATIONS)
        if not left <= FAILED_SHARE:
            raise Declined("its coefficients vary too much to iterate")
        return found


def _storages(terms: Terms) -> list[Storage]:
    time = terms.problem.time
    assert time is not None
    if not time.varies:
        return [Storage(time.terms, np.ones([1] * len(terms.grid.lines)))]
    return [Storage([term], weights[0]) for term, weights in memory_on(terms.species, terms.grid)]
