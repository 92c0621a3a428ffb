"""A problem on given bases: the Kronecker sum of its pencils, factorised, with its loads."""

import math
from collections.abc import Sequence

import numpy as np

from ._data import Data
from ._loads import Block, FaceData, Loads, active_lifts, add_lifted, whole
from ._posedness import singular_advice
from ._problem import Problem, coordinate_names, domains, mass_places
from ._solution import Solution
from ._util import Array, available_memory, require_memory
from .bases import AxisFunctions, Basis, DiscreteAxis
from .linalg import Factor, KroneckerSum, triangularise


class Workspace:
    """Solves one problem on one set of bases after another, reusing the axes that stay the same."""

    def __init__(self, problem: Problem, threads: int | None) -> None:
        self.problem, self.threads = problem, threads
        self.domains, self.places = domains(problem), mass_places(problem)
        # The modelled seconds that refinement may take.
        self.patience = min(30.0 * len(problem.space) ** 1.5, 150.0)
        self._axes: dict[tuple[int, Basis], tuple[DiscreteAxis, Factor]] = {}

    def with_data(self, problem: Problem) -> "Workspace":
        """The same meshes, for a problem with another source or start."""
        twin = Workspace(problem, self.threads)
        twin.places = self.places
        return twin

    def sizes(self, bases: Sequence[Basis]) -> list[int]:
        """The number of unknowns along each axis."""
        parts = zip(bases, self.domains, self.places, strict=True)
        return [basis.size(domain, places) for basis, domain, places in parts]

    def fits(self, sizes: Sequence[int]) -> bool:
        """Whether a solve of this size leaves memory to spare."""
        needed = bytes_needed(sizes)
        return needed < 1 << 24 or needed < 0.7 * available_memory()

    def axis(self, index: int, basis: Basis) -> tuple[DiscreteAxis, Factor]:
        prepared = self._axes.pop((index, basis), None)
        if prepared is None:
            prepared = self._prepare(index, basis)
        self._axes[index, basis] = prepared
        if len(self._axes) > 2 * len(self.domains):
            del self._axes[next(iter(self._axes))]
        return prepared

    def _prepare(self, index: int, basis: Basis) -> tuple[DiscreteAxis, Factor]:
        axis = basis.discretise(self.domains[index], self.places[index])
        return axis, triangularise(axis.stiffness, axis.mass)

    def system(self, bases: Sequence[Basis]) -> "System":
        sizes = self.sizes(bases)
        require_memory(bytes_needed(sizes), f"a solve with {describe(sizes)}")
        axes, factors = zip(*(self.axis(j, basis) for j, basis in enumerate(bases)), strict=True)
        return System(self.problem, bases, axes, factors, self.threads)

    def solve(self, bases: Sequence[Basis]) -> Solution:
        return self.system(bases).solve(self.problem)


def bytes_needed(sizes: Sequence[int], held: int | None = None) -> int:
    """The load, the unknowns and a residual, each of `held` entries; and each axis's matrices."""
    return 8 * (3 * (held or math.prod(sizes)) + 24 * sum(n * n for n in sizes))


def describe(sizes: Sequence[int]) -> str:
    return f"{' x '.join(map(str, sizes))} unknowns"


class System:
    """The operator on fixed bases, with the boundary data projected."""

    def __init__(
        self,
        problem: Problem,
        bases: Sequence[Basis],
        axes: Sequence[DiscreteAxis],
        factors: Sequence[Factor],
        threads: int | None,
    ) -> None:
        self.problem, self.bases, self.axes, self.threads = problem, tuple(bases), axes, threads
        self.operator = self._make_operator(factors)
        self.loads = self._make_loads()
        self.boundary = self.loads.boundary_faces(problem)

    def solve(self, problem: Problem) -> Solution:
        """Solve a problem that differs from this system's at most in its source and start."""
        faces = [*self.loads.start_faces(problem).values(), *self.boundary.values()]
        interior, backward_error = self._interior(problem.source, faces)
        steady = problem.time is None
        lifts = active_lifts(faces, len(self.axes), not steady)
        return Solution(
            self._with_lifts(interior, faces, lifts),
            self.functions(lifts),
            self.bases,
            coordinate_names(problem),
            steady,
            backward_error,
            threads=self.threads,
        )

    def functions(self, lifts: Sequence[list[int]]) -> list[AxisFunctions]:
        """Each axis's trial functions, then these lifts."""
        return [
            axis.functions.select([*range(axis.size), *(axis.size + lift for lift in active)])
            for axis, active in zip(self.axes, lifts, strict=True)
        ]

    def _make_operator(self, factors: Sequence[Factor]) -> KroneckerSum:
        pencils = [(axis.stiffness, axis.mass) for axis in self.axes]
        problem, remedy = self.problem, singular_advice(self.problem)
        try:
            operator = KroneckerSum._from_factors(pencils, factors, problem.reaction)
        except np.linalg.LinAlgError:
            raise np.linalg.LinAlgError(f"the system is singular: {remedy}") from None
        operator._probes.remedy = remedy
        operator._probes.may_grow = problem.time is not None and problem.reaction < 0
        return operator

    def _make_loads(self) -> Loads:
        return Loads(self.axes, self.threads)

    def _interior(self, source: Data, faces: Sequence[FaceData]) -> tuple[Array, float]:
        """The unknowns, and their backward error."""
        return self.operator._solve(self.loads.total(source, faces), None, self.threads)

    def _held(self, shape: Sequence[int]) -> Block:
        """The part of the coefficients that this process holds."""
        return whole(shape)

    def _padded(self, interior: Array, shape: Sequence[int]) -> Array:
        """The unknowns, with zeros in the places of the lifts."""
        tensor = np.zeros(shape)
        tensor[whole(interior.shape)] = interior
        return tensor

    def _with_lifts(
        self, interior: Array, faces: Sequence[FaceData], lifts: Sequence[list[int]]
    ) -> Array:
        if not any(lifts):
            return interior
        shape = [axis.size + len(active) for axis, active in zip(self.axes, lifts, strict=True)]
        block = self._held(shape)
        tensor = self._padded(interior, [part.stop - part.start for part in block])
        for data in faces:
            if data.face.lift is not None:
                add_lifted(tensor, block, data, self.axes, lifts, self.problem.time is not None)
        return tensor
