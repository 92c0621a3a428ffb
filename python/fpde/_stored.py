"""The one function that pickles name. Neither it nor this module may ever move.

A pickle holds a kind and keyword arguments. So classes may move, and change their fields, as long
as each kind still takes the arguments that earlier releases gave it.
"""

from pkgutil import resolve_name
from typing import Any

# What makes each kind that is not a public name. Rows may change their right side, but never go.
MAKERS = {
    "CurveFit": "fpde._breakthrough:CurveFit._from_pickle",
    "Fit": "fpde._fit:Fit._from_pickle",
    "KroneckerSum": "fpde._api.pickling:kronecker_sum_from",
    "Projected": "fpde._discrete:Projected",
    "Ranking": "fpde._breakthrough:Ranking",
    "RegionAxis": "fpde._model:RegionAxis",
    "Solution": "fpde._api.pickling:solution_from",
    "Solver": "fpde._api.solver:solver_from",
    "Varying": "fpde._model:Varying",
}


def restore(kind: str, arguments: dict[str, Any]) -> Any:
    return resolve_name(MAKERS.get(kind, f"fpde:{kind}"))(**arguments)


def by_value(kind: str, /, **arguments: Any) -> tuple[Any, ...]:
    """For `__reduce__` to return. The arguments are plain data, arrays or public objects."""
    return restore, (kind, arguments)
