"""The integral Laplacian: a power of the classical one on the whole plane, with u = 0 outside."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np
import scipy  # which loads linalg and optimize when they are first used

from ..._model import Laplacian
from ..._util import Array
from ...linalg import Shifts
from ..base import Declined
from ..laplace import Drive, Signal
from .powers import Power
from .responses import Layer, Reduced
from .surroundings import SurroundedElements
from .transform import Transform

# A reduction errs by this share of the tolerance,
REDUCTION_SHARE = 0.1
# but aims no lower than this.
ROUNDING = 1e-10
# The preconditioner has a shift in each range of this ratio, and is fitted at so many eigenvalues.
SHIFT_RANGE = 100.0
FITTED = 100
# A reduction is corrected at nodes whose sizes are about this ratio apart,
NODE_RATIO = 2.5
# up to this multiple of the largest shift that the times need.
NODE_REACH = 15.0
MOST_VECTORS = 400


class IntegralLaplacian(Power):
    """With a preconditioner that is positive definite."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        lowest, highest = 10 * self.lowest, self.highest
        count = math.ceil(math.log(highest / self.lowest, SHIFT_RANGE))
        self._confined = Shifts(self.pencil, np.geomspace(lowest, highest / 10, count))
        eigenvalues = np.geomspace(lowest, highest, FITTED)[:, None]
        self._powers = eigenvalues**self.exponent
        self._fractions = 1 / (eigenvalues + self._confined.values)

    def roughly_solved(self, right: Array, shift: float) -> Array:
        """With the spectral Laplacian plus a shift, whose inverse is fitted by a few fractions."""
        table = (self.coefficient * self._powers + shift) * self._fractions
        sizes = table.max(axis=0)
        weights = scipy.optimize.lsq_linear(table / sizes, np.ones(FITTED), (0, np.inf), "bvls").x
        parts = zip(weights / sizes, self._confined.solves, strict=True)
        return sum((weight * solve(right) for weight, solve in parts if weight), 0 * right)


class Projection:
    """Galerkin's solution of (A + z M) u = load, on vectors that are orthonormal in A.

    They are preconditioned residuals. Each estimates the error at its z, and `at` adds them until
    that is small at the probes. So nothing is left to `extend`.
    """

    is_exact = True

    def __init__(
        self, operator: IntegralLaplacian, load: Array, probes: Any, accuracy: float, reach: float
    ) -> None:
        self._operator, self._load, self._probes = operator, load, probes
        self._accuracy, self._reach, self.steps = accuracy, reach, 0
        self._vectors, self._images = np.empty((2, MOST_VECTORS, len(load)))
        self._mass = np.zeros((MOST_VECTORS, MOST_VECTORS))

    def extend(self, steps: int) -> None:
        pass

    def vectors(self) -> Array:
        return self._vectors[: self.steps] if self.steps else np.zeros((1, len(self._load)))

    def at(self, nodes: Any) -> Any:
        sizes = np.abs(nodes)
        near = nodes[sizes <= max(self._reach, sizes.min())]
        ranges = np.round(np.log(np.abs(near) + 1e-300) / math.log(NODE_RATIO))
        chosen, steps = near[np.unique(ranges, return_index=True)[1]].tolist(), -1
        while steps < self.steps:
            steps = self.steps
            for node in chosen:
                self._correct(node)
        return self._solved(nodes) if self.steps else np.zeros((1, len(nodes)), complex)

    def _solved(self, nodes: Any) -> Any:
        count = self.steps
        masses, modes = np.linalg.eigh(self._mass[:count, :count])
        loads = modes.T @ (self._vectors[:count] @ self._load)
        symbols = self._operator.coefficient + np.outer(np.maximum(masses, 1e-300), nodes)
        return modes @ (loads[:, None] / symbols)

    def _correct(self, node: complex) -> None:
        operator, count = self._operator, self.steps
        solved = self._solved(np.array([node]))[:, 0]
        parts = np.array([solved.real, solved.imag])
        u, image = ([1, 1j] @ (parts @ own[:count]) for own in (self._vectors, self._images))
        residual = self._load - operator.coefficient * image - node * (operator.pencil.mass @ u)
        allowed = self._accuracy * np.abs(self._probes @ u).max()
        for part in (residual.real, residual.imag):
            correction = operator.roughly_solved(part, abs(node))
            if np.abs(self._probes @ correction).max() > allowed:
                self._add(correction)

    def _add(self, vector: Array) -> None:
        if (count := self.steps) == MOST_VECTORS:
            raise Declined("its integral Laplacian cannot be reduced")
        for _ in range(2):
            vector = vector - (self._images[:count] @ vector) @ self._vectors[:count]
        image = self._operator.times(vector)
        norm = np.sqrt(vector @ image)
        self._vectors[count], self._images[count] = vector / norm, image / norm
        masses = self._vectors[: count + 1] @ (self._operator.pencil.mass @ self._vectors[count])
        self._mass[count, : count + 1] = self._mass[: count + 1, count] = masses
        self.steps += 1


class IntegralTransform(Transform):
    """There is one species, and no depth."""

    def _reduced(
        self, drives: Sequence[tuple[Drive, Array]], shift_share: float
    ) -> Iterator[tuple[Signal, Layer]]:
        level, timing = self.level, self._timing
        elements = cast(SurroundedElements, level.elements)
        laplacian = cast(Laplacian, level.equation.laplacian)
        if not (timing or laplacian.coefficient or level.equation.first.reaction):
            raise ValueError(
                "this steady problem has no solution: give the Laplacian a coefficient above 0, "
                "or the Problem a reaction or a Time"
            )
        operator = IntegralLaplacian(
            elements, level.pencil(), laplacian, self._tolerance, shift_share
        )
        self.least_error, probes = operator.error, elements.table(self._probes[0])
        accuracy = max(REDUCTION_SHARE * self._tolerance, ROUNDING)
        fastest = timing.shifts([drive.signal for drive, _ in drives]).max() if timing else 0.0
        reach = NODE_REACH * (
            fastest + self._growth + abs(cast(float, level.equation.first.reaction))
        )
        # A reference back to this transform would keep the factors until a collection of cycles.
        bare = Transform(level, [], timing, self._growth, self._probes, self._tolerance)
        for drive, _ in drives:
            projection: Any = Projection(operator, drive.load, probes, accuracy, reach)
            reduced = Reduced(projection, False, bare._symbol, probes)
            yield drive.signal, Layer(reduced, 0, np.ones(1))
