"""A problem on given bases: loads, the system, and the expansion that solves it."""

from .backend import Backend, Serial
from .expansion import Expansion, Solved
from .laplacian import laplacian_rest, rest_flops
from .loads import FaceData, Loads, active_lifts, add_faces, add_lifted, projection_of
from .products import Products, outer_rows
from .projection import MOST_SAMPLES, Projected, has_stand_ins, project, sum_of_products
from .promise import Promise, within
from .system import System, expansion_of, solve_alone
from .tensor import Dense, Tensor
from .weighted_mass import weighted_mass
from .workspace import AxisCache, Workspace, unknowns_text
