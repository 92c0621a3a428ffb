"""A mesh that goes on far beyond the region, and its elements. Only the region's part shows."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .elements import FiniteElements
from .mesher import ROUND, Mesher

# The mesh ends at this multiple of the region's size, which changes u by its power -(2 + order).
FAR = 300.0
# Netgen's number for all that is not the region, holes included.
OUTSIDE = 2


class SurroundedMesher(Mesher):
    """`native` covers the surroundings too, and `mesh` is its part in the region."""

    _outside = OUTSIDE

    def _meshed(self, geometry: Any, longest: float) -> Any:
        reach = FAR * self.edges.size / self.unit
        corners = [geometry.AppendPoint(*point) for point in (reach * ROUND[1::2]).tolist()]
        for start, stop in zip(corners, [*corners[1:], corners[0]], strict=True):
            geometry.Append(["line", start, stop], leftdomain=OUTSIDE, bc="ring")
        geometry.SetDomainMaxH(1, longest)
        return super()._meshed(geometry, reach)


class SurroundedElements(FiniteElements):
    """Vectors and matrices have the surroundings' functions too. Coefficients must be constant."""

    def __init__(self, mesher: SurroundedMesher, degree: int) -> None:
        super().__init__(mesher, degree)
        self._inside = mesher.inside

    @cached_property
    def confined(self) -> NDArray[np.intp]:
        """The functions that vanish outside the region."""
        return np.setdiff1d(np.arange(self.size), self._all_functions[~self._inside])

    @cached_property
    def _functions(self) -> NDArray[np.intp]:
        return self._all_functions[self._inside]

    def _native(self, element: int) -> int:
        return int(np.flatnonzero(self._inside)[element])

    def _field(self, values: Any, space: Any = None) -> Any:
        """Outside, it keeps its first value. No load there reaches the `confined` functions."""
        if space is None and np.size(values) > 1:
            inner = np.reshape(values, (len(self.mesh), -1))
            whole = np.full((len(self._inside), inner.shape[1]), inner[0, 0])
            whole[self._inside] = inner
            values = whole.ravel()
        return super()._field(values, space)
