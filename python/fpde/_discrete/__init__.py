"""A problem on given bases: loads, the system, and the expansion that solves it."""

from .backend import Backend, Serial
from .equation import Coupling, Equation, SharedSource, on_shared_meshes
from .expansion import Expansion, Solved, Start
from .immobile import ImmobileReading, Stored
from .immobile_zones import varying_immobile
from .integrals import Range, integral_table, limits_of, share_of_point
from .laplacian import laplacian_rest, rest_flops, spectra_of
from .loads import FaceData, Loads, active_lifts, add_faces, add_lifted, projection_of
from .plane import amplitudes, check_inside, parted, plane_of, section_rules, side_of_box
from .products import Products
from .projection import MOST_SAMPLES, Projected, has_stand_ins, project, sum_of_products
from .promise import Promise, relative, within
from .reading import VALUE, Quantity, Reading, Slope, TotalFlux
from .region_weighted import RegionWeighted
from .species import FIXED_BASES_TOLERANCE, Species, unknowns_text
from .system import System, expansion_of, solve_alone
from .tensor import Dense, Tensor
from .weighted_mass import Profile, Weight, WeightedReading
