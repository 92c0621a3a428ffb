"""A problem as immutable, checked data. It knows nothing of bases."""

from .coefficients import Coefficient, Varying, along
from .data import (
    Data,
    Function,
    Nonlinear,
    Point,
    PointMass,
    PointSource,
    Product,
    Separable,
    Start,
    expanded,
    is_zero,
    items_of,
)
from .domain import ZERO_ENDS, Axis, Domain, Time, open_ends, span
from .ends import Dirichlet, Flux, Outflow, Periodic, Robin
from .pencil_domain import PencilAxis, capacity_of, time_symbol, weight_of
from .posedness import check_posedness, singular_advice
from .problem import (
    Datum,
    Problem,
    coordinate_names,
    data_of,
    data_places,
    domains,
    inputs_of,
    mass_places,
    series_of,
    with_data,
)
from .sampling import Sampler, evaluate, sample_factor
from .scales import (
    LEAST_MARGIN,
    SPACE_MARGIN,
    TIME_MARGIN,
    Scales,
    margin,
    scales_of,
    typical_level,
)
from .series import Series, knots
from .split import split
from .terms import (
    Advection,
    Derivative,
    Dispersion,
    Exchange,
    Kernel,
    Laplacian,
    Part,
    Tempered,
    TwoSided,
)
