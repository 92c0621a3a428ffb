"""Memory that varies in space: S + the sum of Phi_l(z) M_l, solved at every node of the contour.

That is no pencil, so nothing is reduced. On a line, each of these solves is cheap.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads sparse when it is first used
from numpy.typing import NDArray

from ..._discrete import Species
from ..._model import (
    Point,
    TimeTerm,
    along,
    capacity_of,
    expanded,
    sample_factor,
    weight_of,
)
from ..._sampling import memory_sum
from ..._util import Array
from ...bases import AssembledAxis
from ...linalg import MatrixSum, Pencil
from .contour import Complex
from .drives import Drive
from .signals import Signal
from .species import time_and_axis

# The rows, the columns, the terms and the values of some entries.
Block = tuple[Any, Any, Any, Array]


class Masses(NamedTuple):
    """One species' terms Phi_l, with the entries of their M_l, and the loads of its start.

    `last_elements` has, for each function, the last one on which it is not 0.
    """

    terms: list[TimeTerm]
    starts: Array  # (the start and its rate, terms, functions)
    blocks: list[Block]
    last_elements: NDArray[np.intp]


def masses_of(species: Species, axis: AssembledAxis) -> Masses:
    problem, nodes = species.problem, axis.quadrature.nodes
    starts = {name: list(_factors(getattr(problem, name))) for name in ("initial", "initial_rate")}
    points = [factor.at for factor in starts["initial"] if isinstance(factor, Point)]
    x = np.append(nodes, points)
    found = memory_sum(problem, [np.zeros(1), x], species.tolerance)
    capacity = capacity_of(time_and_axis(species)[0]) * along(weight_of(axis.axis), x)
    weights = capacity * np.array([np.broadcast_to(own.weights, x.shape) for own in found])
    at_nodes, at_points = weights[:, : len(nodes)], iter(weights[:, len(nodes) :].T)
    loads = np.zeros((len(starts), len(found), len(axis.mass)))
    for (name, factors), load in zip(starts.items(), loads, strict=True):
        for factor in factors:
            if isinstance(factor, Point):
                values = axis.functions(np.array([factor.at]))
                load += factor.mass * np.outer(next(at_points), values)
            else:
                load += [axis.tested(own) for own in at_nodes * sample_factor(name, factor, nodes)]
    return Masses([own.term for own in found], loads, *_blocks(axis, at_nodes))


def _blocks(axis: AssembledAxis, weights: Array) -> tuple[list[Block], NDArray[np.intp]]:
    """Each element's mass matrices, for each row of weights at the quadrature's nodes."""
    mesh, rule = axis.shapes.raised, axis.quadrature
    stops = rule.owners.searchsorted(np.arange(len(mesh.counts) + 1)).tolist()
    blocks, last_elements = [], np.zeros(len(axis.mass), np.intp)
    for e, block in enumerate(mesh.blocks()):
        own, values = slice(stops[e], stops[e + 1]), axis.shapes.values[block]
        functions = np.flatnonzero(values.any(axis=0))
        terms = np.flatnonzero(weights[:, own].any(axis=1))
        samples = rule.table[own, : len(values)] @ values[:, functions]
        entries = (samples.T * (weights[terms, own] * rule.weights[own])[:, None]) @ samples
        term, row, column = np.indices(entries.shape).reshape(3, -1)
        blocks.append((functions[row], functions[column], terms[term], entries.ravel()))
        last_elements[functions] = e
    return blocks, last_elements


def _factors(start: Any) -> Iterator[Any]:
    products, functions = expanded(start, 1)
    yield from (*(product[0] for product in products), *functions)


class Transforms:
    """The solutions for all the drives at once, which are kept for the last nodes asked for."""

    def __init__(
        self, masses: Sequence[Masses], pencil: Pencil, reaction: float, drives: Sequence[Drive]
    ) -> None:
        self._terms = [term for own in masses for term in own.terms]
        self._drives, self._matrices = drives, _matrices(masses, pencil, reaction)
        self._starts = np.array(
            [scipy.linalg.block_diag(*(own.starts[k] for own in masses)) for k in (0, 1)]
        )
        self._starts[1, [term.order <= 1 for term in self._terms]] = 0
        # Each element's bubbles come before the vertex functions, which leaves little fill.
        last = np.concatenate([own.last_elements for own in masses])[pencil.free]
        within = pencil.free % (pencil.size // len(masses))
        self._free = pencil.free[np.lexsort((-within, last))]
        self._latest: tuple[Complex, Complex] | None = None
        self.backward_error = 0.0

    def driven(self) -> list[tuple[Signal, "ExactResponse"]]:
        """What a start loads the terms with depends on z, so its signal is a plain step."""
        return [
            (Signal.step() if drive.is_start else drive.signal, ExactResponse(self, k))
            for k, drive in enumerate(self._drives)
        ]

    def responses(self) -> list["ExactResponse"]:
        return [response for _, response in self.driven()]

    @property
    def size(self) -> int:
        return self._matrices.size

    def at(self, z: Complex) -> Complex:
        """The (z, drives, functions) coefficients."""
        if self._latest is None or not np.array_equal(self._latest[0], z):
            weights = np.column_stack([np.ones_like(z), *(term.symbol(z) for term in self._terms)])
            loads = np.stack([self._load(drive, z, weights) for drive in self._drives], axis=1)
            solutions = self._matrices.solve(weights, loads, self._free)
            self._note_backward_error(weights[0], solutions[0, 0], loads[0, 0])
            for k, drive in enumerate(self._drives):
                if drive.held is not None:
                    solutions[:, k] += drive.held
            self._latest = z, solutions
        return self._latest[1]

    def _load(self, drive: Drive, z: Complex, weights: Complex) -> Complex:
        if drive.is_initial_value:
            return weights[:, 1:] @ self._starts[0]
        if drive.is_start:
            return weights[:, 1:] @ self._starts[1] / z[:, None]
        held = 0 * drive.load if drive.held is None else drive.held
        return drive.load - weights @ self._matrices.products(held)

    def _note_backward_error(self, weights: Complex, solution: Complex, load: Complex) -> None:
        matrices = self._matrices
        product = weights @ (
            matrices.products(solution.real) + 1j * matrices.products(solution.imag)
        )
        norm = np.abs(weights[matrices.owners] * matrices.entries).max()
        if scale := norm * np.abs(solution).max() + np.abs(load).max():
            self.backward_error = float(np.abs(load - product)[self._free].max() / scale)


def _matrices(masses: Sequence[Masses], pencil: Pencil, reaction: float) -> MatrixSum:
    """The first part is all that does not depend on z. Then come each species' masses."""
    fixed = scipy.sparse.coo_matrix(pencil.stiffness + reaction * pencil.mass)
    blocks, parts = [(fixed.row, fixed.col, np.zeros(fixed.nnz, np.intp), fixed.data)], 1
    for k, own in enumerate(masses):
        first = k * len(own.last_elements)
        blocks += [(i + first, j + first, term + parts, a) for i, j, term, a in own.blocks]
        parts += len(own.terms)
    rows, columns, owners, entries = map(np.concatenate, zip(*blocks, strict=True))
    return MatrixSum(rows, columns, owners, entries, parts, pencil.size)


@dataclass(frozen=True, eq=False)
class ExactResponse:
    """A `Response` whose vectors are the functions themselves."""

    transforms: Transforms
    drive: int

    steps = 0
    is_exact = True

    def extend(self, steps: int) -> None:
        """There is nothing to add."""

    def vectors(self) -> Array:
        return np.eye(self.transforms.size)

    def at(self, z: Complex) -> Complex:
        return np.ascontiguousarray(self.transforms.at(z)[:, self.drive].T)
