"""A Kronecker sum whose first axis is a causal operator, solved a few elements at a time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy  # which loads sparse when it is first used
from numpy.typing import NDArray
from scipy.linalg import blas, cython_lapack, lapack

from .. import _core
from ._accuracy import _norm, _trial_vectors, eigenvalue_rounding
from ._arrays import Array, thread_count
from ._banded import BandedMarcher
from ._lapack import interruptible
from ._once import ShiftedPencil
from ._pencil import Factor, Matrix, Pencil

# The widths and counts of some elements, and their own blocks of D's kernels that are not powers.
Elements = tuple[Array, NDArray[np.intp], Array | None]

# Refinement starts at this residual, beside a step's right-hand side.
REFINE_ABOVE = 1e-12
# A correction leaves about its own square, so a further one starts where it is this large beside
# the solution.
LARGE_CORRECTION = 1e-6
MOST_MARCHES = 4
# The core cuts a solution to zero a little below this.
SMALLEST = 1e-250


@dataclass(frozen=True, eq=False)
class Modes:
    """The pencils of the other axes, reduced for the core's steps. Banded ones have no `forms`."""

    pencils: Sequence[Pencil]
    shift: float
    to_modal: Sequence[Matrix]
    from_modal: Sequence[Matrix]
    forms: Sequence[tuple[Matrix, Matrix | None]]
    step_shift: float

    @classmethod
    def triangular(
        cls, pencils: Sequence[Pencil], factors: Sequence[Factor], shift: float
    ) -> "Modes":
        forms = [(f.form, eigenvalue_rounding(p, f)) for p, f in zip(pencils, factors, strict=True)]
        return cls(
            pencils,
            shift,
            [f.to_modal for f in factors],
            [f.from_modal for f in factors],
            forms,
            shift,
        )

    @classmethod
    def hessenberg(cls, pencil: Pencil, shift: float, offset: float) -> "Modes":
        """For one axis, from (S + (shift + offset) M)^-1 M = Q H Q^T.

        The offset must lie below the first axis's eigenvalues, and on the scale of the least.
        Raises LinAlgError if that matrix is ill conditioned.
        """

        def reduce() -> "Modes":
            shifted = ShiftedPencil(pencil, shift + offset)
            columns, vectors = shifted.reduced()
            left = shifted.restored(lapack.dgetrs(*shifted.factors, vectors, trans=1)[0].T)
            right = (vectors * shifted.scales[:, None]).take(shifted.restore, axis=0)
            return cls([pencil], shift, [left], [right], [(columns, None)], -offset)

        return interruptible(len(pencil[1]), reduce)

    @classmethod
    def banded(cls, pencil: Pencil, shift: float, order: NDArray[np.intp]) -> "Modes":
        """For one axis with sparse matrices, whose LU factors fill in little in this order."""
        moved = scipy.sparse.identity(len(order), format="csr")[order]
        return cls([pencil], shift, [moved], [moved.T.tocsr()], [], shift)


class MarchedSum:
    """D ⊗ M1 ⊗ M2 + I ⊗ S1 ⊗ M2 + I ⊗ M1 ⊗ S2 + shift I ⊗ M1 ⊗ M2.

    `start(columns)` gives D as it is before the first element. From the first slab that leaves a
    large residual on, a second march solves for the residuals, and so on.
    """

    def __init__(
        self, start: Callable[[int], _core.Past], modes: Modes, threads: int | None
    ) -> None:
        self._start, self._modes, self._threads = start, modes, thread_count(threads)
        self._probes, self._marchers = _Probes(modes), [self._marcher()]
        self._residual = self._scale = 0.0
        self.settled = True  # whether every refinement has ended in a small correction

    @property
    def done(self) -> int:
        """How many elements have been solved."""
        return self._marchers[0].done

    @property
    def backward_error(self) -> float:
        """|f - K u| / (|K| |u| + |f|) so far, with each element's rows divided by the size of D."""
        return self._residual / self._scale if self._scale else 0.0

    @np.errstate(all="ignore")
    def advance(self, elements: Elements, load: Array) -> Array:
        """The unknowns on the next elements, for their rows of the right-hand side.

        An OverflowError carries the index of the element.
        """
        counts, first = elements[1], self.done
        u, w, sizes = self._march(0, elements, load)
        weights = np.repeat(1 / sizes, counts)
        residual, scale, worst = self._probes.measure(load, u, w, weights, counts)
        level, needs_more = 1, worst > REFINE_ABOVE
        while level < len(self._marchers) or (needs_more and level < MOST_MARCHES):
            if level == len(self._marchers):
                self._marchers.append(self._marcher())
            change, its_w, _ = self._march(level, elements, load - self._image(u, w))
            u += change
            w += its_w
            relative = _largest(change, counts) > LARGE_CORRECTION * _largest(u, counts)
            level, needs_more = level + 1, bool(relative.any())
        self.settled &= not needs_more
        if level > 1:
            residual, scale, _ = self._probes.measure(load, u, w, weights, counts)
        if not math.isfinite(residual):
            lost = ~np.isfinite(_largest(u, counts))
            raise OverflowError(first + int(lost.argmax() if lost.any() else len(counts) - 1))
        self._residual = math.hypot(self._residual, residual)
        self._scale = math.hypot(self._scale, scale)
        return u

    def _past(self) -> _core.Past:
        return self._start(math.prod(mass.shape[0] for _, mass in self._modes.pencils))

    def _marcher(self) -> _core.Marcher | BandedMarcher:
        modes, dgees = self._modes, cython_lapack.__pyx_capi__["dgees"]
        if not modes.forms:
            moved = modes.to_modal[0]
            stiffness, mass = (moved @ matrix @ moved.T for matrix in modes.pencils[0])
            return BandedMarcher(self._past(), stiffness, mass, modes.shift)
        return _core.Marcher(self._past(), modes.forms, modes.step_shift, dgees)

    def _march(self, level: int, elements: Elements, load: Array) -> tuple[Array, Array, Array]:
        """u, then w = D u in modal coordinates, then the size of D on each element."""
        u = self._times(load, self._modes.to_modal)
        w, sizes = self._marchers[level].advance(*elements, u.reshape(len(u), -1), self._threads)
        return self._times(u, self._modes.from_modal), w.reshape(u.shape), sizes

    def _image(self, u: Array, w: Array) -> Array:
        """K u, given D u in modal coordinates."""
        return self._in_space(u, self._times(w, self._modes.from_modal))[0]

    def _in_space(self, u: Array, w: Array | float) -> tuple[Array, Array]:
        """M w + A u and M u, axis by axis: total <- M total + S masses, and masses <- M masses."""
        total, masses = w + self._modes.shift * u, u
        for axis, pencil in enumerate(self._modes.pencils):
            stiffness, mass = (
                [m if j == axis else None for j in range(u.ndim - 1)] for m in pencil
            )
            total = self._times(total, mass) + self._times(masses, stiffness)
            masses = self._times(masses, mass)
        return total, masses

    def _times(self, x: Array, matrices: Sequence[Matrix | None]) -> Array:
        if not self._modes.forms:
            return np.ascontiguousarray((matrices[0] @ x.T).T)
        y = np.empty(x.shape)
        _core.mode_products(x, [None, *matrices], y, self._threads, None)
        return y


class Correction(MarchedSum):
    """A second march, which solves for the residual however small that is.

    If D has an order above 1, rounding u on an element of width h changes its rate for ever after,
    by epsilon h^(1 - order). The residual shows that only if the start is subtracted before D acts.
    """

    @cached_property
    def _of_masses(self) -> _core.Past:
        return self._past()

    def of(self, u: Array, elements: Elements, load: Array, start: Array | float) -> Array:
        """What u lacks on the next elements, if D (M u - start) + A u = load."""
        image, masses = self._in_space(u, 0.0)
        masses -= start
        self._of_masses.differentiate(*elements, masses.reshape(len(u), -1))
        return self.advance(elements, load - image - masses)


class _Probes:
    """Random rank-one tensors p, whose products with a residual tell its length."""

    def __init__(self, modes: Modes) -> None:
        plain = masses = modal = np.ones((1, 1))
        image = np.full((1, 1), modes.shift)
        self._mass_norm, self._norm = 1.0, abs(modes.shift)
        norm = _norm if modes.forms else _sparse_norm
        for axis, (stiffness, mass) in enumerate(modes.pencils):
            p = _trial_vectors(axis, mass.shape[0])
            by_mass, mass_norm = mass.T @ p, norm(mass)
            image = _outer(image, by_mass) + _outer(masses, stiffness.T @ p)
            plain, masses = _outer(plain, p), _outer(masses, by_mass)
            modal = _outer(modal, modes.from_modal[axis].T @ by_mass)
            self._norm = self._norm * mass_norm + self._mass_norm * norm(stiffness)
            self._mass_norm *= mass_norm
        self._of_load, self._of_modal = plain.T, modal.T
        self._of_solution = np.hstack([image, plain, masses]).T

    @np.errstate(all="ignore")
    def measure(
        self, f: Array, u: Array, w: Array, weights: Array, counts: NDArray[np.intp]
    ) -> tuple[float, float, float]:
        """The lengths of the weighted residual f - M w - A u and of |K| |u| + |f|.

        Then, on the worst element, the residual beside the step's right-hand side. w is modal.
        """
        f, u, w = (x.reshape(len(x), -1).T for x in (f, u, w))
        image, plain, masses = (self._of_solution @ u).reshape(3, -1, len(weights))
        load = self._of_load @ f
        residual = abs(load - image - self._of_modal @ w).max(axis=0) * weights
        load = abs(load).max(axis=0) * weights
        scale = (self._mass_norm + self._norm * weights) * abs(plain).max(axis=0) + load
        right_side = _largest(load + abs(masses).max(axis=0), counts) + SMALLEST
        return _length(residual), _length(scale), (_largest(residual, counts) / right_side).max()


def _sparse_norm(matrix: Any) -> float:
    return float(abs(matrix).sum(axis=1).max())


def _outer(a: Array, b: Array) -> Array:
    return (a[:, None] * b).reshape(-1, b.shape[1])


def _largest(rows: Array, counts: NDArray[np.intp]) -> Array:
    """For each element, the largest |entry| of its rows."""
    return np.maximum.reduceat(abs(rows).ravel(), (np.cumsum(counts) - counts) * rows[0].size)


def _length(x: Array) -> float:
    return float(blas.dnrm2(x))  # which squares nothing that could overflow
