"""Pickling a system whose problem holds lambdas: their projections travel in their place."""

import pickle
from typing import Any

from .._discrete import Projected, System, projection_of
from .._model import Datum, data_of, with_data
from .._util import Array
from .released import SYSTEM_FIELDS


def portable(system: System) -> dict[str, Any]:
    """The arguments that make `system` again, all of which pickle."""
    stand_ins = [
        (datum, Projected(_projection(system, datum)))
        for datum in data_of(system.problem)
        if not pickles(datum.data)
    ]
    problem = with_data(system.problem, stand_ins)
    if not pickles(problem):
        raise TypeError(
            "this Solver cannot be pickled, because a coefficient or the time symbol is a lambda "
            "or a local function: define it at the top level of a module"
        )
    state = {name: getattr(system, name) for name in SYSTEM_FIELDS}
    return {**state, "problem": problem, "backend": system.backend}


def _projection(system: System, datum: Datum) -> Array:
    if datum.end is not None and datum.normal is not None:
        return system.boundary[datum.normal, datum.side].projected
    return system.loads.project(datum.name, datum.data, datum.normal, projection_of(datum))


def pickles(data: object) -> bool:
    try:
        pickle.dumps(data)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True
