"""T(z)^-1 load(z) for every z, by Galerkin's projection on vectors that grow from its residuals.

Each new vector is a solve, at a real shift, with a random sum of the residuals at the z that it
serves. For one time operator, that spans the space of rational Arnoldi. But it also serves a
sum of operators, and solves that are rough: what one leaves is in the next residual.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._util import Array, Indices
from .operator import Operator
from .shifts import Band

# A vector that orthogonalising leaves this share of is rounding.
SPANNED = 1e-13
# About the most entries of the small matrices that are held at once.
MOST_ENTRIES = 1 << 20


class Load(NamedTuple):
    """The sum of `factors`(z) times the `vectors`, with u equal to `held` where it is not free."""

    factors: Callable[[Any], Any]
    vectors: Array  # (factors, species, nodes)
    held: Array


class Projection:
    """A `Response`, whose `vectors` are only the values at the probes.

    Each species has vectors of its own, and gains one at each step. Small matrices are in the order
    (step, species). A species that has nothing to add gains the vector 0.
    """

    is_exact = False

    def __init__(
        self, operator: Operator, load: Load, bands: Sequence[Band], probes: Indices
    ) -> None:
        self._operator, self._load, self.bands, self._probes = operator, load, bands, probes
        self._random, self.steps = np.random.default_rng(0), 0
        self.backward_error = 0.0  # of the first solve
        self._count, size = load.held.shape
        self._vectors, self._images = np.zeros((2, self._count, 0, size))  # v, and S v
        self._stiffness = np.zeros((0, self._count, 0, self._count))
        self._masses = [np.zeros((len(own), 0, 0)) for own in operator.masses]
        self._loads = np.zeros((len(load.vectors), 0, self._count))
        # For each species, the last correction in each band, and the largest of all.
        self._errors, self._sizes = np.zeros((len(bands), self._count)), np.zeros(self._count)
        self._latest: tuple[object, Any] = None, None

    def extend(self, steps: int) -> None:
        if steps <= self.steps:
            return
        self._reserve(steps)
        while self.steps < steps:
            for k, vector in enumerate(self._correction()):
                self._append(k, vector)
            self._couple()
            self.steps += 1

    def _correction(self) -> Array:
        """In each band in turn, and from then on in the one whose last correction was largest."""
        errors = (self._errors / np.where(self._sizes > 0, self._sizes, 1)).max(axis=1)
        errors[self.steps :] = 1
        worst = self.steps if self.steps < len(errors) else int(errors.argmax())
        band = self.bands[worst]
        # Any band may come to use the vector, as much as its own error needs.
        residual, gain = self._residual(band), band.accuracy / max(errors.max(), band.accuracy)
        correction = band.solve(residual, gain)
        if not self.steps:
            self.backward_error = self._operator.backward_error(band.shift, correction, residual)
        self._errors[worst] = np.abs(correction[:, self._probes]).max(axis=1)
        self._sizes = np.maximum(self._sizes, self._errors[worst])
        return correction

    def belong_to(self, k: int) -> NDArray[np.bool_]:
        """For each of the `vectors`, whether a species has a part in it."""
        return np.append(True, np.tile(np.arange(self._count) == k, self.steps))

    def parts_of(self, k: int) -> Array:
        """Those parts, at all the nodes."""
        return np.vstack([self._load.held[k], self._vectors[k, : self.steps]])

    def vectors(self) -> Array:
        """First the held values."""
        seen = np.zeros((1 + self.steps * self._count, self._count, len(self._probes)))
        seen[0] = self._load.held[:, self._probes]
        for k, own in enumerate(self._vectors):
            seen[1 + k :: self._count, k] = own[: self.steps, self._probes]
        return seen.reshape(len(seen), -1)

    def at(self, z: Any) -> Any:
        if self._latest[0] != (key := (self.steps, z.tobytes())):
            batches = math.ceil(len(z) * (self.steps * self._count) ** 2 / MOST_ENTRIES)
            parts = [self._solved(own) for own in np.array_split(z, min(batches, len(z)))]
            self._latest = key, np.vstack([np.ones(len(z)), np.vstack(parts).T]).copy("C")
        return self._latest[1]

    def _solved(self, z: Any) -> Any:
        """The (z, vectors) coefficients."""
        steps, count, size = self.steps, self._count, self.steps * self._count
        matrices = np.empty((len(z), steps, count, steps, count), complex)
        matrices[:] = self._stiffness[:steps, :, :steps]
        for k, masses in enumerate(self._masses):
            symbols = self._operator.symbols(k, z)
            matrices[:, :, k, :, k] += np.tensordot(symbols, masses[:, :steps, :steps], 1)
        loads = self._load.factors(z) @ self._loads[:, :steps].reshape(len(self._loads), size)
        return np.linalg.solve(matrices.reshape(len(z), size, size), loads[..., None])[..., 0]

    def _residual(self, band: Band) -> Array:
        operator, steps, (lowest, highest) = self._operator, self.steps, band.limits
        shares = np.array([0, self._random.random(), 1])
        z = band.origin + band.direction * lowest * (highest / lowest) ** shares
        weights = np.exp(2j * math.pi * self._random.random(len(z)))
        residual = np.tensordot((weights @ self._load.factors(z)).real, self._load.vectors, 1)
        amounts = weights[:, None] * self._solved(z)
        for k, masses in enumerate(operator.masses):
            own, vectors = amounts[:, k :: self._count], self._vectors[k, :steps]
            total = own.sum(axis=0).real.copy()
            stored = (operator.symbols(k, z).T @ own).real.copy() @ vectors
            residual[k] -= total @ self._images[k, :steps] + (masses * stored).sum(axis=0)
            if operator.rates[:, k].any():
                residual += operator.gains * np.outer(operator.rates[:, k], total @ vectors)
        return residual

    def _append(self, k: int, vector: Array) -> None:
        operator, last, known = self._operator, self.steps, slice(self.steps + 1)
        vectors, images, weights = self._vectors[k], self._images[k], operator.norm_weights[k]
        before = math.sqrt(vector @ (weights * vector))
        if not math.isfinite(before):
            raise np.linalg.LinAlgError("the shifted pencil is singular")
        for _ in range(2):
            vector -= (vectors[:last] @ (weights * vector)) @ vectors[:last]
        norm = math.sqrt(vector @ (weights * vector))
        if norm <= SPANNED * before:
            self._stiffness[last, k, last, k] = 1
            return
        vectors[last] = vector = vector / norm
        images[last] = operator.own_stiffness(k, vector)
        self._stiffness[last, k, known, k] = images[known] @ vector
        self._stiffness[known, k, last, k] = vectors[known] @ images[last]
        masses = (operator.masses[k] * vector) @ vectors[known].T
        self._masses[k][:, last, known] = self._masses[k][:, known, last] = masses
        self._loads[:, last, k] = self._load.vectors[:, k] @ vector

    def _couple(self) -> None:
        """The entries of the newest vectors for what one species gains from another."""
        operator, last, known = self._operator, self.steps, slice(self.steps + 1)
        for i, j in zip(*np.nonzero(operator.rates), strict=True):
            losses = -operator.rates[i, j] * operator.gains[i]
            tests, trials = self._vectors[i, known], self._vectors[j, known]
            self._stiffness[last, i, known, j] = trials @ (losses * tests[last])
            self._stiffness[known, i, last, j] = tests @ (losses * trials[last])

    def _reserve(self, steps: int) -> None:
        def widened(array: Array, *axes: int) -> Array:
            wider = np.zeros([steps if j in axes else n for j, n in enumerate(array.shape)])
            wider[tuple(map(slice, array.shape))] = array
            return wider

        self._vectors, self._images = widened(self._vectors, 1), widened(self._images, 1)
        self._stiffness, self._loads = widened(self._stiffness, 0, 2), widened(self._loads, 1)
        self._masses = [widened(own, 1, 2) for own in self._masses]
