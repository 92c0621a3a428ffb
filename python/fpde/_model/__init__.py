"""A problem as immutable, checked data. It knows nothing of bases."""

from .data import Data, Function, PointMass, Separable, Start, is_zero
from .domain import ZERO_ENDS, Axis, Time, span
from .ends import Dirichlet, Flux, Outflow
from .posedness import check_posedness, singular_advice
from .problem import Datum, Problem, coordinate_names, data_of, domains, mass_places, with_data
from .sampling import Sampler
from .scales import SPACE_MARGIN, TIME_MARGIN, margin
from .terms import Advection, Dispersion, Kernel, Part, TwoSided
