"""How well a Kronecker sum K u = f was solved, from one pass over f and one over u.

For a random rank-one tensor w with unit variance, the mean of (w . r)^2 is |r|^2. With r = f - K u,
w . r = w . f - (K^T w) . u, and K^T w is a short sum of rank-one tensors: no residual is formed.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from .. import _core
from .._util import warn
from ._pencil import EPSILON, Factor, Matrix

Pencil = tuple[Matrix, Matrix]

PROBES = 4
PROMISED_ERROR = 1e-13
# Lower than the promise, because a few probes can underestimate.
REFINE_ABOVE = 1e-14
MOST_REFINEMENTS = 6
# Bounds on |f - K u| / |f| after a stable solve, which is about the condition number times EPSILON.
ILL_CONDITIONED, SINGULAR = 1e-5, 1e-2
REMEDY = "change the shift or one of the pencils"


class Probes:
    """Seeded probes for one Kronecker sum.

    The `of_` methods return sums over the entries given, so those of the blocks of a distributed
    tensor add up to those of the whole. `block` holds a slice for each axis. `threads` is the
    core's code, 0 for the default.
    """

    # For a caller who knows what the pencils stand for: the remedy for a singular system, and
    # whether a solution far larger than its right-hand side is no sign of one.
    remedy, may_grow = REMEDY, False

    def __init__(self, pencils: Sequence[Pencil], shift: float) -> None:
        self._pencils, self._shift = pencils, shift
        self._load_weights, self._solution_weights = [], []
        masses, total = 1.0, abs(shift)
        for axis, (stiffness, mass) in enumerate(pencils):
            plain = _random_weights(axis, len(mass))
            norm_s, norm_m = _norm(stiffness), _norm(mass)
            masses, total = masses * norm_m, total * norm_m + masses * norm_s
            # A second set weighs the rows equally, however the pencil is scaled.
            rows = np.abs(stiffness).max(axis=1) / (norm_s or 1)
            rows += np.abs(mass).max(axis=1) / (norm_m or 1) + 1e-100
            self._load_weights.append(np.hstack([plain, plain * (rows.min() / rows)[:, None]]))
            self._solution_weights.append(np.hstack([mass.T @ plain, stiffness.T @ plain]))
        self._norm = total

    def of_load(self, f: Matrix, threads: int, block: Sequence[slice] | None = None) -> Matrix:
        """w . f for both sets of probes, then |f|^2."""
        return _probe(f, self._load_weights, False, threads, block)

    def of_solution(self, u: Matrix, threads: int, block: Sequence[slice] | None = None) -> Matrix:
        """w . (M0 x M1 x ...) u, then w . K u without the shift, then |u|^2."""
        return _probe(u, self._solution_weights, True, threads, block)

    def of_solution_equilibrated(
        self, u: Matrix, threads: int, block: Sequence[slice] | None = None
    ) -> Matrix:
        """The same for the second set of probes."""
        weights = [
            np.hstack([mass.T @ both[:, PROBES:], stiffness.T @ both[:, PROBES:]])
            for (stiffness, mass), both in zip(self._pencils, self._load_weights, strict=True)
        ]
        return _probe(u, weights, True, threads, block)

    def backward_error(self, load: Matrix, solution: Matrix) -> float:
        """|f - K u| / (|K| |u| + |f|), with |K| summed over the terms of K."""
        scale = self._norm * math.sqrt(solution[-1]) + math.sqrt(load[-1])
        return self._residual(load[:PROBES], solution) / scale if scale else 0.0

    def judge(self, load: Matrix, solution: Matrix, equilibrated: Callable[[], Matrix]) -> None:
        """Raise or warn if the final solution cannot be trusted.

        This finds the singular systems that eigenvalues miss: defective ones, and those with two
        singular mass matrices. `equilibrated` gives `of_solution_equilibrated`, seldom needed.
        """
        error = self.backward_error(load, solution)
        unexplained = 0.0
        residual = self._residual(load[:PROBES], solution)
        if residual > ILL_CONDITIONED * math.sqrt(load[-1]) and not self.may_grow:
            weighed = load[PROBES:-1]
            unexplained = self._residual(weighed, equilibrated()) / (_rms(weighed) or math.inf)
        if unexplained > SINGULAR or not math.isfinite(error):
            raise np.linalg.LinAlgError(
                "the system is singular to working precision: no solution reproduces the "
                f"right-hand side; {self.remedy}"
            )
        if error > PROMISED_ERROR:
            warn(
                f"the solve reached a backward error of {error:.1e}, not {PROMISED_ERROR:.0e}; "
                "if it ran in place, solve into another array so that it can be refined, and "
                "otherwise look for a nearly singular mass matrix"
            )
        elif unexplained > ILL_CONDITIONED:
            warn(
                f"the system is nearly singular: its solution leaves {unexplained:.0e} of the "
                f"right-hand side unexplained; {self.remedy}"
            )

    def _residual(self, load: Matrix, solution: Matrix) -> float:
        f, u = load.tolist(), solution.tolist()
        return _rms([f[p] - u[PROBES + p] - self._shift * u[p] for p in range(PROBES)])


def refine(error: float, correct: Callable[[], float]) -> float:
    """Call `correct`, which refines once and returns the new error, while that is worth it."""
    for _ in range(MOST_REFINEMENTS):
        if not error > REFINE_ABOVE:
            break
        previous, error = error, correct()
        if error > previous / 2:
            break
    return error


def factor_error(pencil: Pencil, factor: Factor) -> float:
    """The backward error of M R L = I and S R = M R T, on a few random vectors."""
    (stiffness, mass), right = pencil, factor.from_modal
    vectors = _random_weights(0, len(mass))
    loads = np.hstack([vectors * _norm(mass), mass @ vectors])
    identity = np.eye(len(mass))
    errors = []
    for (a, x), (b, y) in [
        ((mass, right @ (factor.to_modal @ loads)), (identity, loads)),
        ((stiffness, right @ vectors), (mass, right @ (factor.form @ vectors))),
    ]:
        scale = _norm(a) * np.abs(x).max(axis=0) + _norm(b) * np.abs(y).max(axis=0)
        errors.append((np.abs(a @ x - b @ y).max(axis=0) / np.where(scale, scale, 1)).max())
    return float(np.max(errors))


def eigenvalue_rounding(pencil: Pencil, factor: Factor) -> Matrix:
    """How far rounding may have moved each eigenvalue: EPSILON times what cancelled in it.

    That is |S| over |M| along the mode, so a smooth mode of a graded mesh is not charged for the
    tiny elements. The smaller of two such quotients guards against a zero diagonal in M.
    """
    modes = np.abs(factor.from_modal)
    above, below = (np.abs(matrix) @ modes for matrix in pencil)
    with np.errstate(all="ignore"):
        sizes = np.fmin(
            (modes * above).sum(axis=0) / (modes * below).sum(axis=0),
            above.sum(axis=0) / below.sum(axis=0),
        )
    return np.where(np.isfinite(sizes), 16 * EPSILON * sizes, 0.0)


def _probe(
    x: Matrix, weights: list[Matrix], dual: bool, threads: int, block: Sequence[slice] | None
) -> Matrix:
    if x.size == 0:
        return np.zeros(2 * PROBES + 1)
    if block is not None:
        weights = [whole[part] for whole, part in zip(weights, block, strict=True)]
    return _core.probe(x, weights, dual, threads)


@lru_cache(maxsize=256)
def _random_weights(axis: int, size: int) -> Matrix:
    """Unit variance, and never near zero, so that no probe overlooks an entry."""
    uniform = np.random.default_rng([axis, size]).uniform(-1, 1, (size, PROBES))
    return (uniform + np.copysign(0.5, uniform)) / math.sqrt(13 / 12)


def _rms(values: Sequence[float] | Matrix) -> float:
    return math.hypot(*values) / math.sqrt(len(values))


def _norm(matrix: Matrix) -> float:
    """A close lower bound on the 2-norm: power iteration from the row with the largest entry."""
    row, column = divmod(int(np.abs(matrix).argmax()), len(matrix))
    largest = abs(float(matrix[row, column]))
    if largest == 0:
        return 0.0
    image = matrix @ (matrix[row] / largest) / largest
    again = image @ matrix / largest
    return largest * math.sqrt((again @ again) / (image @ image))
