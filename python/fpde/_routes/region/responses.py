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
from ...bases import DiscreteAxis
from ...linalg import Factor, Reduction, Shifts, factorised_sum, solve_checked, triangularise

# So many nodes share a Kronecker sum.
NODES_AT_ONCE = 32

Symbol = Callable[[Any], Any]


class Reduced:
    """The response in the plane alone.

    If it `vanishes` as Phi grows, it drops the last vector, which does not.
    """

    def __init__(self, reduction: Reduction, vanishes: bool, symbol: Symbol, probes: Any) -> None:
        self.reduction, self._symbol = reduction, symbol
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
            self._table = key, self._at(np.asarray(self._symbol(z), complex))  # type: ignore[assignment]
        return self._table[1]

    def _at(self, nodes: Any) -> Any:
        return self.reduction.at(nodes)[None, self._used]


class WithDepth(Reduced):
    """By a Kronecker sum of the nodes, the reduced plane and the depth, which has this `factor`.

    The load is the plane's times the depth's mass times the `profile`. Held values come as the
    `lifts`: a row, or none, that is the response at an infinite Phi. The rest vanishes there.
    """

    def __init__(
        self,
        shifts: Shifts,
        load: Array,
        lifts: Array,
        depth: DiscreteAxis,
        factor: Factor,
        profile: Array,
        *others: Any,
    ) -> None:
        load = load - shifts.pencil.stiffness @ lifts.sum(axis=0)
        super().__init__(Reduction(shifts, load), True, *others)
        self._depth, self._depth_factor = (depth.stiffness, depth.mass), factor
        self._profile, self._lifts = profile, lifts

    def vectors(self) -> Array:
        return np.vstack([self._lifts, super().vectors()])

    def _at(self, nodes: Any) -> Any:
        steps, lifts = self.reduction.steps, len(self._lifts)
        table = np.empty((len(self._profile), lifts + steps, len(nodes)), complex)
        table[:, :lifts] = self._profile[:, None, None]
        if not steps:
            return table
        stiffness, mass, load, to_vectors = self.reduction.pencil()
        pencils = [(stiffness, mass), self._depth]
        factors = [triangularise(stiffness, mass), self._depth_factor]
        load = np.outer(load, self._depth[1] @ self._profile)
        for start in range(0, len(nodes), NODES_AT_ONCE):
            some = nodes[own := slice(start, start + NODES_AT_ONCE)]
            form = scipy.linalg.block_diag(*([[z.real, -z.imag], [z.imag, z.real]] for z in some))
            one = np.eye(len(form))
            system = factorised_sum(
                [(form, one), *pencils],
                [Factor(one, form, one), *factors],
                0.0,
                remedy="",
                may_grow=True,
            )
            right = np.multiply.outer(np.tile([1.0, 0.0], len(some)), load)
            solution = to_vectors @ solve_checked(system, right, 1)[0]
            table[:, lifts:, own] = (solution[::2] + 1j * solution[1::2]).T
        return table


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
        return (modes @ (weights[:, None] / np.add.outer(powers, nodes)))[None]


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
        tables = self.reduced.table(z)
        table = tables[self.index] if self.index < len(tables) else 0 * tables[0]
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
