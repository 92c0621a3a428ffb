"""Newton's corrections on a region, from sparse LUs in the plane that serve many steps.

They need only be rough, since the iteration is accelerated. So an LU serves all shifts near its
own, and the coefficients of earlier steps. A depth is taken mode by mode, which adds to the shift.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads sparse when it is first used
from numpy.typing import NDArray

from ..._util import Array
from ...bases import solve_scaled
from ...linalg import CondensedPencil
from ..stepping import Jacobian, Newton, Shifts, Work, own_rate, stage_mean
from .stages import PlaneEquations

# Seconds for each entry of a complex sparse LU: to find it, and to apply it to a column.
FILL_SECONDS = 6e-8
SOLVE_SECONDS = 3e-9
# It has about so many entries for each unknown and each degree.
FILL = 15
# An LU serves the shifts that differ from its own by this share.
NEAR = 0.5
# Those that were used least lately are dropped, to keep no more than so many entries.
MOST_ENTRIES = 2e7
# The coefficients are taken afresh once so many iterations were wasted, or with a depth the second.
MOST_WASTED = 10
MOST_WASTED_WITH_DEPTH = 25
# A solve that takes no more iterations than this has wasted none.
FEW_ITERATIONS = 5
# A step may lose a share of the mass that is this multiple of the iteration's goal.
LOST_SHARE = 4.0
# If it loses more, the goal is lowered by at least this factor, and at most so often.
LEAST_TIGHTENING = 10.0
MOST_TIGHTENINGS = 4
# A coefficient that nearly vanishes at some depth counts as this share of its largest value.
LEAST_SHARE = 1e-6
# An eigenvalue below this share of the largest is rounding.
ROUNDING = 1e-13

# It takes and gives the axes (species, shifts, functions), and perhaps one for the depth.
Solve = Callable[[NDArray[Any]], NDArray[Any]]


class Separated:
    """One species' Jacobian, as near as (S + shift M) x W + M x A comes to it.

    S and M are the plane's, and A and the diagonal W are the depth's.

    Attributes:
        transport, loss, decay, storage: the fields of S and M, as `FiniteElements` takes them.
        rates, modes: the eigenvalues and eigenvectors of A's symmetric part. Those of A itself are
            nearly parallel if the flow is strong.
    """

    def __init__(self, equations: PlaneEquations, jacobian: Jacobian, k: int) -> None:
        self._grid, self._terms = equations.grid, equations.in_plane[k]
        entries, loss = equations.linearised_flow(k)
        entries = [stage_mean(own) if np.ndim(own) else own for own in entries]
        storage, sizes = jacobian.storage[k], equations.time_terms[k].sizes
        storage = storage if sizes is None else storage * sizes  # a memory counts as a capacity
        decay = jacobian.decay.get((k, k), 0.0)
        self.transport = list(map(self._in_plane, entries))
        self.loss, self.storage = self._in_plane(stage_mean(loss)), self._in_plane(storage)
        self.decay, self.rates, self.modes = self._in_plane(decay), np.zeros(1), np.ones((1, 1))
        if self._grid.depth is not None:
            fields = [-(entries[1] + entries[5]), *[storage] * (not equations.is_steady)]
            self._add_depth(jacobian, k, self._weights(fields), self._in_depth(decay))

    def mean(self, field: Any) -> float:
        """Of one in the plane."""
        return float(np.average(field + 0 * self._grid.areas, weights=self._grid.areas))

    def _in_plane(self, field: Any) -> Any:
        if (depth := self._grid.depth) is None or not np.ndim(field):
            return field
        return np.average(field + 0 * depth.weights, -1, depth.weights)

    def _in_depth(self, field: Any) -> Array:
        whole = field + np.zeros(self._grid.point_shape)
        return np.average(whole, 0, self._grid.areas)

    def _weights(self, fields: Sequence[Any]) -> Array:
        """The geometric mean of the profiles of those that are not 0, with a mean of 1."""
        profiles = [own for own in map(self._in_depth, fields) if own.max() > 0]
        logarithms = [np.log(np.maximum(own, LEAST_SHARE * own.max())) for own in profiles]
        weights = np.exp(np.mean(logarithms or [self._in_depth(0.0)], axis=0))
        return weights / self._in_plane(weights)

    def _add_depth(self, jacobian: Jacobian, k: int, weights: Array, decay: Array) -> None:
        (transport,), (own,) = self._terms.transports, jacobian.transports[k]
        line, stored = transport.line, self.mean(self.storage)
        terms = [(f if f is None else self._in_depth(f), entries) for f, entries in own.terms]
        matrix = line.assemble(line.on_nodes(transport.entries(terms, -1)), -2)
        excess = decay - (decay / weights).min() * weights
        self.decay = self.decay - self._in_plane(excess) * self.storage / stored
        losses = excess + self._in_depth(0.0 if own.loss is None else own.loss)
        matrix += np.diag(line.assemble(losses, -1))
        free = np.flatnonzero(~self._terms.is_held_in_depth)
        symmetric, masses = (matrix + matrix.T)[free][:, free] / 2, line.assemble(weights, -1)[free]
        rates, modes = _eigenpairs(symmetric, masses, stored * own_rate(self._terms.species))
        self.rates, self.modes = np.abs(rates) / stored, np.zeros((line.size, len(free)))
        self.modes[free] = modes


def _eigenpairs(stiffness: Array, masses: Array, shift: float) -> tuple[Array, Array]:
    """By the shifted inverse, which keeps the slow modes accurate beside very thin elements."""
    roots = np.sqrt(masses)[:, None]
    inverse = roots * solve_scaled(stiffness + shift * np.diag(masses), np.diag(roots[:, 0]))
    values, vectors = np.linalg.eigh((inverse + inverse.T) / 2)
    modes, is_slow = vectors / roots, np.abs(values) > ROUNDING * np.abs(values).max()
    rates = (modes * (stiffness @ modes)).sum(axis=0)
    rates[is_slow] = 1 / values[is_slow] - shift
    return rates, modes


class Factored(NamedTuple):
    shifts: NDArray[Any]  # for each species
    solve: Solve


class Together:
    """Some species that one LU holds. With a depth there is one, since each has its own modes."""

    def __init__(
        self, equations: PlaneEquations, jacobian: Jacobian, members: Sequence[int], work: Work
    ) -> None:
        self.members, self._work, elements = list(members), work, equations.grid.elements
        self._each = [Separated(equations, jacobian, k) for k in members]
        self._entries = FILL * len(members) * elements.size * elements.degree  # of an LU
        self._power = equations.in_plane[members[0]].power
        if self._power is not None:
            return
        blocks: list[list[Any]] = [[None] * len(members) for _ in members]
        for j, (row, own) in enumerate(zip(members, self._each, strict=True)):
            blocks[j][j] = elements.stiffness(own.transport, own.decay, own.loss)
            for i, column in enumerate(members):
                if i != j and (row, column) in jacobian.decay:
                    blocks[j][i] = elements.mass(jacobian.decay[row, column])
        free = np.flatnonzero([equations.in_plane[k].is_free for k in members])
        self._functions: Any = free, *elements.inner_and_outer(len(members))
        mass = scipy.sparse.block_diag([elements.mass(own.storage) for own in self._each], "csr")
        self._pencil = CondensedPencil(scipy.sparse.bmat(blocks, "csr"), mass, *self._functions)
        self._kept: list[Factored] = []

    def inverse(self, values: NDArray[Any]) -> Solve:
        """For these (species, shifts)."""
        first = self._each[0]
        if self._power is not None:
            shifts = values[0] * first.mean(first.storage) + first.mean(first.decay)
            solve = self._power.rough_inverse(shifts, -first.mean(first.transport[1]))
            return partial(self._with_power, solve)
        shifts = np.add.outer(values, first.rates).reshape(len(values), -1).T
        served: dict[int, tuple[Factored, list[int]]] = {}
        for column, own in enumerate(shifts):
            factored = self._near(own)
            served.setdefault(id(factored), (factored, []))[1].append(column)
        while len(self._kept) > len(served) and len(self._kept) * self._entries > MOST_ENTRIES:
            del self._kept[0]
        return partial(self._substituted, list(served.values()), shifts)

    def _near(self, shifts: NDArray[Any]) -> Factored:
        gaps = [float(np.abs(_ratios(own.shifts, shifts) - 1).max()) for own in self._kept]
        if min(gaps, default=np.inf) <= NEAR:
            found = self._kept.pop(gaps.index(min(gaps)))
        else:
            found = Factored(shifts, self._shifted(shifts))
            self._work.seconds += FILL_SECONDS * self._entries
        self._kept.append(found)
        return found

    def _shifted(self, shifts: NDArray[Any]) -> Solve:
        pencil = self._pencil
        if (shifts == shifts[0]).all():
            return pencil.shifted(shifts[0])
        mass = scipy.sparse.diags(shifts.repeat(pencil.size // len(shifts))) @ pencil.mass
        return CondensedPencil(pencil.stiffness, mass.tocsr(), *self._functions).shifted(1.0)

    def _substituted(
        self, served: Sequence[tuple[Factored, list[int]]], shifts: Any, loads: Any
    ) -> Any:
        """The true inverse lies between the LU's and that over the ratio of the shifts."""
        modes, (count, lots, size) = self._each[0].modes, loads.shape[:3]
        parts = (loads.reshape(-1, len(modes)) @ modes).reshape(count, lots, size, -1)
        columns = parts.swapaxes(2, 3).reshape(count, -1, size)
        for (own, solve), chosen in served:
            found = solve(columns[:, chosen].swapaxes(1, 2).reshape(count * size, -1))
            shares = _ratios(own, shifts[chosen]).T[..., None] ** -0.5
            columns[:, chosen] = shares * found.reshape(count, size, -1).swapaxes(1, 2)
        self._work.seconds += SOLVE_SECONDS * self._entries * len(shifts)
        parts = columns.reshape(count, lots, -1, size).swapaxes(2, 3)
        return (parts.reshape(-1, modes.shape[1]) @ modes.T).reshape(loads.shape)

    def _with_power(self, solve: Solve, loads: Any) -> Any:
        assert self._power is not None
        self._work.seconds += SOLVE_SECONDS * self._entries * self._power.poles * loads.shape[1]
        return solve(loads[0].T).T[None]


def _ratios(known: Any, wanted: Any) -> Any:
    return (wanted + 1e-150) / (known + 1e-150)


class PlaneNewton(Newton):
    """A steady solve takes the coefficients afresh in each round."""

    equations: PlaneEquations

    def __init__(self, equations: PlaneEquations, work: Work) -> None:
        super().__init__(equations, work)
        every = range(len(equations.terms))
        self._has_depth = equations.grid.depth is not None
        is_apart = self._has_depth or any(terms.power for terms in equations.in_plane)
        self._groups = [[k] for k in every] if is_apart else [list(every)]
        self.is_direct = equations.is_steady and not is_apart
        self._parts: list[Together] = []
        self._usual = 0  # the iterations that fresh coefficients took

    def solve(
        self, x: Array, shifts: Shifts, scale: Callable[[Array], Array], goal: float, rounds: int
    ) -> Array:
        """Where an isotherm is steep, an error in u that is too small to see holds much mass."""
        x, aim = super().solve(x, shifts, scale, goal, rounds), goal
        for _ in range(MOST_TIGHTENINGS):
            if (excess := self.equations.lost_share(x) / (LOST_SHARE * goal)) <= 1:
                break
            aim /= max(excess, LEAST_TIGHTENING)
            x = super().solve(x, shifts, scale, aim, rounds)
        return x

    def _factorised(self, jacobian: Jacobian, shifts: Shifts) -> Callable[[Array], Array]:
        equations, grid = self.equations, self.equations.grid
        if equations.is_steady or not self._parts:
            self._parts, self._usual, self._wasted = [], 0, 0
            self._parts = [Together(equations, jacobian, own, self.work) for own in self._groups]
        solves = [part.inverse(shifts.values[part.members]) for part in self._parts]

        def solve(loads: Any) -> Any:
            whole = loads.reshape(*loads.shape[:2], grid.elements.size, *grid.shape[1:])
            found = [own(whole[members]) for own, members in zip(solves, self._groups, strict=True)]
            return np.concatenate(found).reshape(loads.shape)

        def correction(residual: Array) -> Array:
            loads = grid.across(grid.to_nodes.T.dot, residual)
            return grid.across(grid.to_nodes.dot, shifts.around(solve, loads))

        return correction

    def _learn(self, iterations: int, is_done: bool, shifts: Shifts) -> None:
        self._usual = self._usual or max(iterations, FEW_ITERATIONS)
        self._wasted += max(iterations - self._usual, 0)
        most = MOST_WASTED_WITH_DEPTH if self._has_depth else MOST_WASTED
        if not is_done or self._wasted > most:
            self._parts = []
