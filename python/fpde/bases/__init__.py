"""The choices of basis, one for each axis: `fpde.solve(problem, bases=[time, x, y, ...])`."""

from ._base import Basis
from ._elements import Elements, GradedSpace, GradedTime
from ._jacobi import WeightedJacobi
from ._space import Legendre
from ._time import PolyFractonomial

__all__ = [
    "Basis",
    "Elements",
    "GradedSpace",
    "GradedTime",
    "Legendre",
    "PolyFractonomial",
    "WeightedJacobi",
]
