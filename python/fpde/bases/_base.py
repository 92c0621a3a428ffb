"""What a basis gives the solver: a pencil, a way to project data and a way to evaluate."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import scipy  # which loads sparse when it is first used
from numpy.typing import NDArray

from .._model import Axis, Coefficient, Time
from .._util import Array
from ._functions import AxisFunctions

# From this size on, a matrix is solved as a sparse one,
LEAST_SPARSE = 300
# if no more than this share of its entries are not zero.
SPARSE_SHARE = 0.1
# Its solutions are cut to zero below this share of their largest, since subnormals are slow.
NEGLIGIBLE = 1e-60


@dataclass(frozen=True, eq=False)
class Rule:
    """Where to sample data along an axis, and what to make of the samples."""

    nodes: Array
    projection: Array  # (modes, nodes): the integrals against the test functions
    traces: Array  # (lifts, nodes): each lift's coefficient, such as the value at its end
    weights: Array | None = None  # of the mass matrix, at the nodes, if it has any


@dataclass(frozen=True, eq=False)
class Face:
    """How the data on one face of the box enter along the axis normal to it.

    The load is `load` times the data's projection on the other axes. Prescribed values also have a
    `lift`: the index of the function that carries them.
    """

    load: Array
    lift: int | None = None


@dataclass(frozen=True, eq=False)
class DiscreteAxis:
    """One axis, discretised.

    `functions` are the trial functions followed by the lifts. A lift is orthogonal to every test
    function, so that faces load the system one at a time, with no terms from edges and corners.
    """

    stiffness: Array
    mass: Array
    functions: AxisFunctions
    faces: tuple[Face, Face]  # the lower and upper ends; in time, the initial value and rate
    rule: Callable[[float], Rule]  # for a richness from 0 (fewest nodes) to RICHEST
    tests: AxisFunctions | None = None  # in space, to load a point mass
    weight: Coefficient = 1.0  # in the mass matrix
    fluxes: AxisFunctions | None = None  # each function's total flux, if the terms have one
    weighted: AxisFunctions | None = None  # the functions times the weight, unless that is 1
    impulse: Callable[[float], Array] | None = None  # in time, the load of a delta function

    @property
    def size(self) -> int:
        return len(self.mass)

    def point_load(self, at: float) -> Array:
        """The load of a delta function."""
        if self.tests is not None:
            return self.tests(np.array([at]))[0]
        if self.impulse is None:
            raise ValueError(
                "modes and PolyFractonomial cannot take a Release, after which u is not smooth in "
                "time: give tol, or GradedTime for that axis"
            )
        return self.impulse(at)

    @cached_property
    def inverse_mass(self) -> Array:
        return solve_scaled(self.mass, np.eye(self.size))

    @cached_property
    def sparse_pencil(self) -> tuple[Any, Any] | None:
        """The stiffness and the mass, if they are large and mostly zero, as for classical terms."""
        stiffness = as_sparse(self.stiffness)
        mass = None if stiffness is None else as_sparse(self.mass)
        return None if mass is None else (stiffness, mass)

    def solve(self, shift: complex, right: Array, transposed: bool = False) -> NDArray[Any]:
        """(S + shift M)^-1 right, or else with the transposed matrix."""
        stiffness, mass = self.sparse_pencil or (self.stiffness, self.mass)
        matrix = (stiffness + shift * mass).T if transposed else stiffness + shift * mass
        return solve_sparse(matrix, right) if self.sparse_pencil else solve_scaled(matrix, right)


class Basis(ABC):
    """A choice of functions for one axis. It is plain data, and independent of the units.

    This is the base of the other classes here. `fpde.solve` and `fpde.Solver` take one for each
    axis, time first, and `Solution.bases` gives them back.

    Examples
    --------
    >>> rod = fpde.Axis(0, 1, dispersion=1)
    >>> basis = fpde.bases.Legendre(10)
    >>> isinstance(basis, fpde.bases.Basis), basis.size(rod), basis.refined(rod)
    (True, 10, Legendre(modes=22))
    """

    # Whether it is a mesh of polynomials, which `elements` then gives.
    has_elements: ClassVar[bool] = False
    # Whether it is one of the paper's, which `modes` stands for.
    is_in_paper: ClassVar[bool] = False

    def elements(self, domain: Time | Axis, places: Sequence[float] = ()) -> Any:
        """The `Elements` that it makes on `domain`, or None."""
        return None

    @abstractmethod
    def size(self, domain: Time | Axis, places: Sequence[float] = ()) -> int:
        """The number of unknowns along `domain`, which has point masses at `places`."""

    @abstractmethod
    def discretise(self, domain: Time | Axis, places: Sequence[float] = ()) -> DiscreteAxis:
        """The matrices and functions on `domain`, which has point masses at `places`."""

    @abstractmethod
    def refined(self, domain: Time | Axis, places: Sequence[float] = ()) -> "Basis":
        """A clearly finer basis of the same kind, to estimate the error against."""


def as_time(basis: Basis, domain: Time | Axis) -> Time:
    if not isinstance(domain, Time):
        raise ValueError(
            f"{type(basis).__name__} is a basis for time, but was given for a space axis: "
            "use Legendre, WeightedJacobi or GradedSpace there"
        )
    return domain


def as_space(basis: Basis, domain: Time | Axis) -> Axis:
    if not isinstance(domain, Axis):
        raise ValueError(
            f"{type(basis).__name__} is a basis for space, but was given for time: "
            "use PolyFractonomial or GradedTime there"
        )
    return domain


def as_sparse(matrix: Array) -> Any:
    """None unless the matrix is large and mostly zero."""
    if len(matrix) < LEAST_SPARSE:
        return None
    is_used = matrix != 0
    if np.count_nonzero(is_used) > SPARSE_SHARE * matrix.size:
        return None
    places = np.divmod(np.flatnonzero(is_used), matrix.shape[1])
    return scipy.sparse.csr_matrix((matrix[places], places), matrix.shape)


def solve_sparse(matrix: Any, right: Array) -> NDArray[Any]:
    """`solve_scaled` for a sparse matrix."""
    scale = abs(matrix).max(axis=1).toarray() ** -0.5
    scaled = matrix.multiply(scale).multiply(scale.T).tocsc()
    found = scale * scipy.sparse.linalg.splu(scaled).solve((scale * right).astype(matrix.dtype))
    found[np.abs(found) < NEGLIGIBLE * np.abs(found).max(axis=0)] = 0
    return found


def solve_scaled(matrix: NDArray[Any], right: Array) -> NDArray[Any]:
    """matrix^-1 right, for a matrix that is well conditioned once its diagonal is scaled to 1."""
    scale = np.abs(matrix).max(axis=1, keepdims=True) ** -0.5
    return scale * np.linalg.solve(scale * matrix * scale.T, scale * right)
