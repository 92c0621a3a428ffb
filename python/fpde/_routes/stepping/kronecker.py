"""The stages' linearised equations, solved roughly: by the nearest Kronecker sum, scaled."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._util import Array
from ...linalg import UncheckedSums
from .direct import Shifts
from .equations import Equations, Jacobian
from .functions import TINY
from .grid import Grid
from .transport import Linearised

# A coefficient that nearly vanishes counts as this share of its largest value.
LEAST_SHARE = 1e-10
# A broad mode has this wavenumber, times the solution's length.
BROAD = 8.0
# Sources that are slower than this share of a step's own rate are left to the iteration.
SLOW_SOURCES = 0.15
# Growth in a sum cancels at most this share of that rate.
MOST_CANCELLED = 0.7
# A sum is renewed once the contrast of a memory has changed by so many e-folds.
STALE_FOLDS = 1.0


class Kronecker:
    """Each species has its own sum. The sources then act node by node, as a second factor."""

    def __init__(self, equations: Equations, jacobian: Jacobian) -> None:
        self._equations = equations
        self._sizes = [term.sizes for term in equations.time_terms]
        jacobian = self._with_memory(jacobian)
        self._sums = [_Sum(equations, jacobian, k) for k in range(len(equations.terms))]

    def _with_memory(self, jacobian: Jacobian) -> Jacobian:
        """A memory that varies in space counts as a capacity, which changes with the step."""
        pairs = zip(jacobian.storage, self._equations.time_terms, strict=True)
        storage = [own if term.sizes is None else own * term.sizes for own, term in pairs]
        return jacobian._replace(storage=storage)

    def factorised(self, jacobian: Jacobian, shifts: Shifts) -> Callable[[Array], Array]:
        equations, grid = self._equations, self._equations.grid
        is_steady, jacobian = equations.is_steady, self._with_memory(jacobian)
        for k, (term, sizes) in enumerate(zip(equations.time_terms, self._sizes, strict=True)):
            if sizes is not None and np.ptp(np.log(term.sizes / sizes)) > STALE_FOLDS:
                self._sums[k], self._sizes[k] = _Sum(equations, jacobian, k), term.sizes
        count = len(self._sums)
        masses = np.array([grid.assemble(own) for own in jacobian.storage])
        local = np.zeros((count, count, *grid.shape))
        for place, field in jacobian.decay.items():
            local[place] = grid.assemble(field)
        inverses = []
        for k, own in enumerate(self._sums):
            rates = local[k, k][masses[k] > 0] / masses[k][masses[k] > 0]
            decay, rate = float(np.median(rates)), float(np.abs(shifts.values[k]).mean())
            if not is_steady:  # a sink that is steep at most nodes must not damp the others
                least = -MOST_CANCELLED * max(float(shifts.values[k].real.min()), 0.0)
                decay = max(min(decay, max(float(rates.min()), 0.0)), least)
            diagonal = rate * masses[k] + (np.abs(local[k, k]) if is_steady else decay * masses[k])
            matrix = equations.time_terms[k].matrix
            shifted = matrix + decay * np.eye(len(matrix))
            rate += abs(decay) if is_steady else decay
            inverses.append(own.inverse(jacobian, shifted, rate, diagonal))
            local[k, k] -= decay * masses[k]
            shifts = shifts._replace(values=shifts.values + decay * np.eye(count)[k, :, None])
        mixing = None if is_steady else _mixing(local, masses, shifts, equations.is_held)

        def solve(load: Array) -> Array:
            found = np.array([inverse(own) for inverse, own in zip(inverses, load, strict=True)])
            return found if mixing is None else shifts.around(mixing, found)

        return conserving(solve, equations, jacobian)


def conserving(
    solve: Callable[[Array], Array], equations: Equations, jacobian: Jacobian
) -> Callable[[Array], Array]:
    """A rough solve, to which a constant restores the mass that it loses."""
    kept = [k for k in range(len(equations.terms)) if _conserves(equations, k)]
    masses = {k: equations.grid.assemble(jacobian.storage[k]) for k in kept}

    def restored(load: Array) -> Array:
        found = solve(load)
        for k, mass in masses.items():
            totals = load[k].reshape(len(load[k]), -1).sum(axis=1)
            missing = np.linalg.solve(equations.time_terms[k].matrix, totals)
            missing -= found[k].reshape(len(totals), -1) @ mass.ravel()
            found[k] += Grid.along(1 - found.ndim, missing / mass.sum())
        return found

    return restored


def _conserves(equations: Equations, k: int) -> bool:
    terms = equations.terms[k]
    is_open = terms.is_held.any() or not all(own.is_closed for own in terms.transports)
    return not (
        is_open or equations.is_steady or equations.has_sources or terms.reaction is not None
    )


def _mixing(
    local: Array, masses: Array, shifts: Shifts, is_held: NDArray[np.bool_]
) -> Callable[[NDArray[Any]], NDArray[Any]] | None:
    """At each node, the inverse of I + local / (shift * mass), if that is far from I."""
    count = len(masses)
    is_free = ((masses > 0) & ~is_held)[:, None]
    rates = np.divide(local, masses[:, None], out=np.zeros(local.shape), where=is_free)
    rates = rates.reshape(count, count, 1, -1)
    if np.abs(rates).max() < SLOW_SOURCES * np.abs(shifts.values).min():
        return None
    matrices = np.eye(count)[:, :, None, None] + rates / shifts.values[:, None, :, None]
    for k in range(count):  # Gauss and Jordan's elimination, in place and at all nodes at once
        factors, pivot = matrices[:, k].copy(), 1 / matrices[k, k]
        factors[k] = matrices[:, k] = 0
        matrices[k, k] = 1
        matrices[k] *= pivot
        matrices -= factors[:, None] * matrices[k]
    return partial(np.einsum, "ij...,j...->i...", matrices)


class _Sum:
    """Each axis's terms have their profiles along it. A field that is a product is exact."""

    def __init__(self, equations: Equations, jacobian: Jacobian, k: int) -> None:
        self._terms, self._k, grid = equations.terms[k], k, equations.grid
        linearised = jacobian.transports[k]
        self._storage = float(_geometric_mean(jacobian.storage[k]).item())
        self._free = tuple(
            slice(int(np.take(is_held, 0, t.axis).all()), _upper(is_held, t.axis))
            for is_held in [self._terms.is_held]
            for t in self._terms.transports
        )
        pencils = []
        for transport, own, free in zip(
            self._terms.transports, linearised, self._free, strict=True
        ):
            axis, line = transport.axis, transport.line
            others = [
                other.dispersion if other.dispersion is not None else np.ones([1] * len(linearised))
                for other in linearised
                if other is not own
            ]
            if self._terms.problem.time is not None:
                others.append(jacobian.storage[k])
            weight = np.ones(line.mesh.size)
            for field in others:
                profile = _geometric_mean(field, axis).ravel() / _geometric_mean(field).item()
                weight = weight * profile ** (1 / len(others))
            terms = [(_profile(own, field, axis), entries) for field, entries in own.terms]
            matrix = line.assemble(line.on_nodes(transport.entries(terms, -1)), -2)
            if (loss := _profile(own, own.loss, axis)) is not None:
                matrix += np.diag(line.assemble(loss + np.zeros(line.mesh.size), -1))
            pencils.append((matrix[free, free].copy(), np.diag(line.assemble(weight, -1)[free])))
        species = self._terms.species
        self._sums = UncheckedSums(pencils, species.backend.threads, species.scales.rate)
        masses = [mass.diagonal() for _, mass in pencils]
        self._mass = grid.outer(masses)
        self._diagonal = sum(
            grid.outer([*masses[:j], np.abs(matrix.diagonal()), *masses[j + 1 :]])
            for j, (matrix, _) in enumerate(pencils)
        )
        self._true_diagonal = self._transport_diagonal(linearised)
        spans = zip(species.scales.terms, species.scales.lengths, strict=True)
        broad = sum(own.magnitude(BROAD / length) for own, length in spans) * self._mass
        self._broad_share = broad / np.maximum(self._diagonal, broad + TINY)

    def _transport_diagonal(self, linearised: Sequence[Linearised]) -> Array:
        total, grid = np.zeros(()), self._terms.grid
        for transport, own in zip(self._terms.transports, linearised, strict=True):
            total = total + np.abs(grid.assemble(transport.diagonal(own)))
        return total

    def inverse(
        self, jacobian: Jacobian, matrix: Array, rate: float, diagonal: Array
    ) -> Callable[[Array], Array]:
        """`diagonal` is what storage and decay add; the sum has `rate` times its mass for it."""
        if self._terms.is_nonlinear or not self._terms.is_static:
            self._true_diagonal = self._transport_diagonal(jacobian.transports[self._k])
        # The ratio of the two operators runs from that on broad modes to that of their diagonals.
        # Scaling by the geometric mean leaves only the square root of the coefficients' contrast.
        stored, ratios = rate * self._storage * self._mass, np.ones(self._mass.shape)
        for share in (1.0, self._broad_share):
            own = share * self._diagonal + stored
            true = share * self._true_diagonal[self._free] + diagonal[self._free]
            ratios *= np.divide(own, true, out=np.ones(own.shape), where=(true > 0) & (own > 0))
        scale = ratios**0.25
        solve, free = self._sums.inverse(self._storage * matrix), (slice(None), *self._free)

        def scaled(load: Array) -> Array:
            found = np.zeros(load.shape)
            found[free] = scale * solve(scale * load[free])
            return found

        return scaled


def kronecker_seconds(equations: Equations) -> float:
    """The model of factorising the sums."""
    return len(equations.terms) * math.fsum(1e-3 + 3e-9 * n**3 for n in equations.grid.shape)


def _upper(is_held: NDArray[np.bool_], axis: int) -> int | None:
    return -1 if np.take(is_held, -1, axis).all() else None


def _other_axes(field: Array, axis: int | None) -> tuple[int, ...]:
    return tuple(j for j in range(-field.ndim, 0) if j != axis)


def _geometric_mean(field: Array, axis: int | None = None) -> Array:
    """Over all axes but one."""
    logarithms = np.log(np.maximum(field, LEAST_SHARE * field.max() or 1e-300))
    return np.exp(logarithms.mean(axis=_other_axes(field, axis), keepdims=True))


def _profile(own: Linearised, field: Array | None, axis: int) -> Array | None:
    if field is None:
        return None
    if field is own.dispersion:
        return _geometric_mean(field, axis).ravel()
    return field.mean(axis=_other_axes(field, axis)).ravel()
