"""Pickling a system whose problem holds lambdas: their projections travel in their place."""

import copy
import pickle
from dataclasses import replace

from ._data import Data, PointMass, end_data
from ._problem import Problem
from ._projection import Projected
from ._system import System


def portable(system: System) -> System:
    """A copy of `system` that pickles."""
    problem, space = system.problem, []
    for j, axis in enumerate(problem.space, start=len(system.axes) - len(problem.space)):
        ends = [
            end
            if _pickles(end_data(end))
            else type(end)(Projected(system.boundary[j, side].projected))  # type: ignore[call-arg]
            for side, end in enumerate(axis.boundary)
        ]
        space.append(replace(axis, boundary=(ends[0], ends[1])))
    stand_ins: dict[str, Data] = {}
    for name, normal in (("source", None), ("initial", 0), ("initial_rate", 0)):
        data = getattr(problem, name)
        if not isinstance(data, PointMass) and not _pickles(data):
            stand_ins[name] = Projected(system.loads.project(name, data, normal))
    twin = copy.copy(system)
    twin.problem = replace(problem, space=tuple(space), **stand_ins)  # type: ignore[arg-type]
    return twin


def has_stand_ins(problem: Problem) -> bool:
    ends = [end_data(end) for axis in problem.space for end in axis.boundary]
    data = [problem.source, problem.initial, problem.initial_rate, *ends]
    return any(isinstance(item, Projected) for item in data)


def _pickles(data: Data) -> bool:
    try:
        pickle.dumps(data)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True
