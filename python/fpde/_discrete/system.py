"""A problem on given bases: the Kronecker sum of its pencils, factorised, with its loads."""

from collections.abc import Sequence
from functools import partial

from .._model import Problem, coordinate_names, data_of, singular_advice
from ..bases import AxisFunctions, Basis, DiscreteAxis
from ..linalg import KroneckerSum, factorised_sum
from .backend import Backend
from .expansion import Expansion, Solved
from .loads import FaceData, Loads, active_lifts, add_lifted
from .workspace import Workspace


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
    ) -> None:
        self.problem, self.bases, self.axes = problem, tuple(bases), axes
        self.operator, self.backend = operator, backend
        self.loads = Loads(axes, backend.project, backend.threads)
        if boundary is None:
            boundary = self.loads.faces(d for d in data_of(problem) if d.end is not None)
        self.boundary = boundary

    @classmethod
    def on(cls, workspace: Workspace, bases: Sequence[Basis]) -> "System":
        problem, backend, reaction = workspace.problem, workspace.backend, workspace.scales.reaction
        axes = [workspace.axis(j, basis) for j, basis in enumerate(bases)]
        factorise = partial(
            factorised_sum,
            [(axis.stiffness, axis.mass) for axis in axes],
            [workspace.factor(j, basis) for j, basis in enumerate(bases)],
            workspace.split.shift,
            remedy=singular_advice(problem, reaction),
            may_grow=problem.time is not None and reaction < 0,
        )
        return cls(problem, bases, axes, backend.once(factorise), backend)

    def starts(self, problem: Problem) -> dict[tuple[int, int], FaceData]:
        return self.loads.faces(d for d in data_of(problem) if d.end is None)

    def solve(self, problem: Problem) -> Solved:
        """Solve a problem that differs from this system's at most in its source and start."""
        faces, steady = [*self.starts(problem).values(), *self.boundary.values()], not problem.time
        lifts = active_lifts(faces, len(self.axes), not steady)
        functions = self.functions(lifts)
        shape = [part.size for part in functions]
        tensor, error = self.backend.solve(self.operator, self.loads, problem.source, faces, shape)
        for data in faces:
            if data.face.lift is not None:
                add_lifted(*tensor.held(), data, self.axes, lifts, not steady)
        expansion = Expansion(tensor, functions, coordinate_names(problem), steady)
        return Solved(expansion, self.bases, error)

    def functions(self, lifts: Sequence[list[int]]) -> tuple[AxisFunctions, ...]:
        """Each axis's trial functions, then these lifts."""
        return tuple(
            axis.functions.select([*range(axis.size), *(axis.size + lift for lift in active)])
            for axis, active in zip(self.axes, lifts, strict=True)
        )
