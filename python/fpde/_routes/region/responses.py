"""The transform of u for one load on a region, as `converge` asks for it.

Their vectors are only the values at the probes, since a mesh's functions times those of a depth
would be too many. `Reduced.vectors` gives those on the mesh.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg

from ..._model import Laplacian
from ..._util import Array
from ...bases import DiscreteAxis, solve_scaled
from ...linalg import Reduction, Shifts
from ..base import Declined

# The eigenvectors in depth may magnify rounding to this share of the tolerance.
ROUNDING_SHARE = 0.1

Symbol = Callable[[Any], Any]


@dataclass(frozen=True, eq=False)
class DepthModes:
    """The eigenvalues and eigenvectors of the depth's pencil. With no depth, there is one."""

    rates: Any
    vectors: Any

    @classmethod
    def of(cls, axis: DiscreteAxis | None, shift: float) -> "DepthModes":
        """Those of the shifted inverse are accurate where the rates are small, and matter."""
        if axis is None:
            return cls(np.zeros(1), np.ones((1, 1)))
        inverse = solve_scaled(axis.stiffness + shift * axis.mass, axis.mass)
        values, vectors = scipy.linalg.eig(inverse)
        least = np.finfo(float).eps * np.abs(values).max()
        return cls(1 / np.where(np.abs(values) < least, least, values) - shift, vectors)

    def shares(self, coefficients: Array, tolerance: float) -> Any:
        """The (functions, modes) parts that add up to these coefficients."""
        shares = self.vectors * np.linalg.solve(self.vectors, coefficients)
        rounding = np.finfo(float).eps * np.abs(shares).max()
        if rounding > max(ROUNDING_SHARE * tolerance, 1e-13) * np.abs(coefficients).max():
            raise Declined("the advection along the depth is too strong for its modes")
        return shares


class Reduced:
    """With the depth's operator A, the response is a function of Phi + A, taken mode by mode.

    If it `vanishes` as Phi + A grows, it drops the last vector, which does not.
    """

    def __init__(
        self,
        reduction: Reduction,
        vanishes: bool,
        symbol: Symbol,
        rates: Any,
        shares: Any,
        probes: Any,
    ) -> None:
        self.reduction, self.symbol, self.rates, self.shares = reduction, symbol, rates, shares
        self._used, self._probes = slice(-1 if vanishes else None), probes
        self._seen, self._table = np.empty((0, probes.shape[0])), (None, np.empty(0))
        self._seen_steps = -1

    def vectors(self) -> Array:
        return self.reduction.vectors()[self._used]

    def seen(self) -> Array:
        """The vectors' values at the probes."""
        if self._seen_steps != self.reduction.steps:
            new = [self._probes @ vector for vector in self.vectors()[len(self._seen) :]]
            self._seen, self._seen_steps = np.vstack([self._seen, *new]), self.reduction.steps
        return self._seen

    def table(self, z: Any) -> Any:
        """The (depth functions, vectors, z) coefficients."""
        if self._table[0] != (key := (self.reduction.steps, z.tobytes())):
            nodes = np.add.outer(self.rates, self.symbol(z)).astype(complex)
            by_mode = self._at(nodes.ravel()).reshape(-1, *nodes.shape)
            self._table = key, np.tensordot(self.shares, by_mode, (1, 1))  # type: ignore[assignment]
        return self._table[1]

    def _at(self, nodes: Any) -> Any:
        return self.reduction.at(nodes)[self._used]


class Powered(Reduced):
    """For the spectral Laplacian: the Ritz values of the classical one, raised to the power."""

    def __init__(self, shifts: Shifts, load: Array, laplacian: Laplacian, *others: Any) -> None:
        super().__init__(Reduction(shifts, load), False, *others)
        self._pencil, self._shift = shifts.pencil, float(shifts.values[0])
        self._load, self._laplacian = load, laplacian
        self._projected = np.zeros((2, 0, 0))

    def vectors(self) -> Array:
        return self.reduction.vectors()[: self.reduction.steps]

    def _at(self, nodes: Any) -> Any:
        vectors, pencil, laplacian = self.vectors(), self._pencil, self._laplacian
        known = self._projected.shape[1]
        new = np.ascontiguousarray(vectors[known:].T)
        self._projected = np.pad(self._projected, [(0, 0), *[(0, new.shape[1])] * 2])
        self._projected[:, :, known:] = [
            vectors @ (m @ new) for m in (pencil.mass, pencil.stiffness)
        ]
        mass, stiffness = self._projected
        inverses, modes = scipy.linalg.eigh(mass, stiffness + self._shift * mass, lower=False)
        inverses = np.maximum(inverses, np.finfo(float).eps * inverses.max())
        values = 1 / inverses - self._shift
        values[values < 1e-12 * self._shift] = 0  # a constant between walls
        powers = laplacian.coefficient * values ** (laplacian.order / 2)
        weights = modes.T @ (vectors @ self._load) / inverses
        return modes @ (weights[:, None] / np.add.outer(powers, nodes))


class Layer:
    """What a `Reduced` gives one function of the depth, which is `heights` at the probes."""

    def __init__(self, reduced: Reduced, index: int, heights: Array) -> None:
        self.reduced, self.index, self._heights = reduced, index, heights
        # Other layers extend the reduction too. These are from the latest call of `at`.
        self.count, self._steps = 0, 0

    @property
    def steps(self) -> int:
        return self._steps or self.reduced.reduction.steps

    @property
    def is_exact(self) -> bool:
        reduction = self.reduced.reduction
        return reduction.is_exact and self.steps == reduction.steps

    def extend(self, steps: int) -> None:
        self.reduced.reduction.extend(steps)

    def vectors(self) -> Array:
        return np.kron(self.reduced.seen(), self._heights).astype(float, copy=False)

    def at(self, z: Any) -> Any:
        table = self.reduced.table(z)[self.index]
        self.count, self._steps = len(table), self.reduced.reduction.steps
        return table


@dataclass(frozen=True, eq=False)
class Prescribed:
    """The value at an end of the depth, which follows its signal at once."""

    modes: Array  # (species, triangles, modes)
    index: int  # among the functions of the depth
    seen: Array
    steps, count, is_exact = 0, 1, True

    def extend(self, steps: int) -> None:
        pass

    def vectors(self) -> Array:
        return self.seen[None]

    def at(self, z: Any) -> Any:
        return np.ones((1, len(z)), complex)
