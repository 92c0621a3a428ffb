"""A problem on given bases: the Kronecker sum of its pencils, factorised, with its loads."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from .._model import Problem, coordinate_names, data_of, singular_advice
from ..bases import Basis, DiscreteAxis
from ..linalg import KroneckerSum, factorised_sum, solve_once
from .backend import Backend
from .expansion import Expansion, Solved
from .loads import Curves, FaceData, Loads, active_lifts, add_lifted
from .species import Species
from .tensor import Tensor, padded


class System:
    """The operator on fixed bases, with the boundary data projected."""

    def __init__(
        self,
        problem: Problem,
        bases: Sequence[Basis],
        axes: Sequence[DiscreteAxis],
        operator: KroneckerSum,
        backend: Backend,
        boundary: dict[tuple[int, int], FaceData] | None = None,
        curves: Curves | None = None,
    ) -> None:
        self.problem, self.bases, self.axes = problem, tuple(bases), axes
        self.operator, self.backend = operator, backend
        self.loads = Loads(axes, backend.project, backend.threads, curves)
        if boundary is None:
            boundary = self.loads.faces(d for d in data_of(problem) if d.end is not None)
        self.boundary = boundary

    @classmethod
    def on(cls, species: Species, bases: Sequence[Basis]) -> "System":
        problem, backend = species.problem, species.backend
        axes = [species.axis(j, basis) for j, basis in enumerate(bases)]
        factorise = partial(
            factorised_sum,
            [(axis.stiffness, axis.mass) for axis in axes],
            [species.factor(j, basis) for j, basis in enumerate(bases)],
            species.split.shift,
            **_expectations(species),
        )
        return cls(
            problem, bases, axes, backend.once(factorise), backend, curves=species.curves(bases)
        )

    def starts(self, problem: Problem) -> dict[tuple[int, int], FaceData]:
        return self.loads.faces(d for d in data_of(problem) if d.end is None)

    def solve(self, problem: Problem) -> Solved:
        """Solve a problem that differs from this system's at most in its source and start."""
        faces = [*self.starts(problem).values(), *self.boundary.values()]
        unknowns = partial(self.backend.solve, self.operator, self.loads, problem.source, faces)
        return _with_lifts(problem, self.bases, self.axes, faces, unknowns)


def solve_alone(species: Species, bases: Sequence[Basis]) -> Solved:
    """What a System would give, by one process and for one load, which needs less factorising."""
    problem, threads = species.problem, species.backend.threads
    axes = [species.axis(j, basis) for j, basis in enumerate(bases)]
    loads = Loads(axes, species.backend.project, threads, species.curves(bases))
    faces = list(loads.faces(data_of(problem)).values())

    def unknowns(shape: Sequence[int]) -> tuple[Tensor, float]:
        values, error = solve_once(
            [(axis.stiffness, axis.mass) for axis in axes],
            lambda j: species.factor(j, bases[j]),
            species.split.shift,
            loads.total(problem.source, faces),
            threads,
            **_expectations(species),
        )
        return padded(values, shape, threads), error

    return _with_lifts(problem, bases, axes, faces, unknowns, alone=True)


def _expectations(species: Species) -> dict[str, Any]:
    problem, reaction = species.problem, species.scales.reaction
    may_grow = problem.time is not None and reaction < 0
    return {"remedy": singular_advice(problem, reaction), "may_grow": may_grow}


def _with_lifts(
    problem: Problem,
    bases: Sequence[Basis],
    axes: Sequence[DiscreteAxis],
    faces: Sequence[FaceData],
    unknowns: Callable[[Sequence[int]], tuple[Tensor, float]],
    alone: bool = False,
) -> Solved:
    """`unknowns` gives them padded to a shape, and their backward error."""
    timed = problem.time is not None
    lifts = active_lifts(faces, len(axes), timed)
    tensor, error = unknowns([a.size + len(active) for a, active in zip(axes, lifts, strict=True)])
    for data in faces:
        if data.face.lift is not None:
            add_lifted(*tensor.held(), data, axes, lifts, timed, alone)
    return Solved(expansion_of(problem, axes, lifts, tensor), tuple(bases), error)


def expansion_of(
    problem: Problem, axes: Sequence[DiscreteAxis], lifts: Sequence[Sequence[int]], tensor: Tensor
) -> Expansion:
    """The solution whose coefficients are those of each axis's trial functions and these lifts.

    Its fluxes are those of the pencils' terms.
    """
    functions = _selected([axis.functions for axis in axes], axes, lifts)
    names, steady = coordinate_names(problem), problem.time is None
    if problem.diffusion and not problem.diffusion.is_kronecker_sum(len(problem.space)):
        return Expansion(tensor, functions, names, steady)
    fluxes = _selected([axis.fluxes for axis in axes], axes, lifts)
    weighted = _selected([axis.weighted for axis in axes], axes, lifts)
    return Expansion(tensor, functions, names, steady, fluxes, weighted)


def _selected(
    families: Sequence[Any], axes: Sequence[DiscreteAxis], lifts: Sequence[Sequence[int]]
) -> tuple[Any, ...]:
    return tuple(
        family
        if family is None or family.size == axis.size + len(active)
        else family.select([*range(axis.size), *(axis.size + lift for lift in active)])
        for family, axis, active in zip(families, axes, lifts, strict=True)
    )
