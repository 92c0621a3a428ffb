"""The choices of basis, one for each axis: `fpde.solve(problem, bases=[time, x, y, ...])`."""

from ._base import Basis, DiscreteAxis, Face, Rule, solve_scaled
from ._convolved import Convolution, ConvolvedFunctions, combination_of
from ._elements import (
    NARROWEST,
    RATIO,
    SMALL_ELEMENT,
    Elements,
    GradedSpace,
    GradedTime,
    layer_edges,
)
from ._exponentials import exponentials
from ._functions import AxisFunctions, LocalFunctions, Piece
from ._images import space_convolution
from ._integral import convolution
from ._jacobi import WeightedJacobi
from ._marched import MOST_DENSE, MarchedAxis
from ._mesh import Mesh, upwinding
from ._past import Past, TimeOperator
from ._plane import PlaneFunctions
from ._quadrature import RICHEST, gauss, gauss_rules, legendre, spare_nodes, whole_axis_rule
from ._ruler import Ruler, anchors, ruler
from ._sections import section_rule
from ._space import AssembledAxis, Legendre, assemble_space, with_plain_kernels
from ._spectrum import Spectrum, spectrum
from ._time import PolyFractonomial, time_functions
from ._triangle import (
    degree_of,
    mode_count,
    mode_degrees,
    triangle_lattice,
    triangle_modes,
    triangle_rule,
    triangle_slopes,
)
from ._triangles import ChartedMesh, Spots, TriangleMesh
from ._triangulation import Triangulation

__all__ = [
    "Basis",
    "Elements",
    "GradedSpace",
    "GradedTime",
    "Legendre",
    "PolyFractonomial",
    "WeightedJacobi",
]
