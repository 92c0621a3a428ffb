"""A problem as immutable, checked data. It knows nothing of bases."""

from .coefficients import Coefficient, Named, Varying, along
from .coupled import Coupled, Share, results_of, with_source
from .data import (
    Data,
    Function,
    Nonlinear,
    Point,
    PointData,
    PointMass,
    PointSource,
    Product,
    Release,
    Separable,
    as_data,
    check_coordinates,
    expanded,
    is_zero,
    items_of,
)
from .domain import ZERO_ENDS, Axis, Domain, Time, open_ends, span
from .ends import Dirichlet, Flux, Outflow, Periodic, Robin
from .gridded import Gridded, grid_knots
from .levels import (
    check_dispersion_at_data,
    data_range,
    is_never_negative,
    keeps_sign,
    typical_level,
)
from .linear_rates import linear_rates
from .open_axes import outward_lines
from .pencil_domain import PencilAxis, capacity_of, extended, time_symbol, weight_of
from .posedness import check_posedness, singular_advice
from .problem import (
    Datum,
    Problem,
    coefficients_of,
    coordinate_names,
    data_of,
    data_places,
    domains,
    grids_of,
    inputs_of,
    mass_places,
    series_of,
    with_data,
)
from .sampling import Finite, Sampler, evaluate, sample_factor
from .scales import (
    LEAST_MARGIN,
    SPACE_MARGIN,
    TIME_MARGIN,
    Scales,
    scales_of,
    scattered,
)
from .series import Series, knots
from .snapshot import Snapshot, snapshot
from .split import Leftover, Split, split
from .terms import (
    Advection,
    AxisTerms,
    Derivative,
    Dispersion,
    Exchange,
    Kernel,
    Laplacian,
    Part,
    Reflected,
    SpaceTerm,
    Tempered,
    TruncatedPowerLaw,
    TwoSided,
    VariableOrder,
    with_fixed_orders,
)
from .views import OverRanges, views_of
