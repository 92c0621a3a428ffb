"""The points of `at`, checked against a problem."""

from typing import Any

import numpy as np

from .._model import Problem, coordinate_names, domains, span
from .._util import Array, check_dimensions, checked_coordinate


def checked_points(problem: Problem, at: Any) -> list[Array]:
    """An array for each coordinate. They broadcast."""
    names = coordinate_names(problem)
    if len(names) == 1 and not (isinstance(at, tuple) and len(at) == 1):
        at = (at,)
    if not isinstance(at, tuple | list) or len(at) != len(names):
        raise ValueError(
            f"at needs one entry for each of ({', '.join(names)}), each a number or an array, "
            f"not {at!r}"
        )
    check_dimensions(names, at)
    parts = zip(names, domains(problem), at, strict=True)
    arrays = [checked_coordinate(f"{name} of at", *span(domain), x) for name, domain, x in parts]
    try:
        shape = np.broadcast_shapes(*(x.shape for x in arrays))
    except ValueError:
        raise ValueError(
            f"the entries of at have shapes {[x.shape for x in arrays]}, which do not broadcast; "
            "for every combination of them use numpy.ix_"
        ) from None
    if 0 in shape or not all(np.isfinite(x).all() for x in arrays):
        raise ValueError(f"at must hold at least one point, and all must be finite, but is {at!r}")
    return [x.copy() for x in arrays]
