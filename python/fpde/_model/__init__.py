"""A problem as immutable, checked data. It knows nothing of bases."""

from .coefficients import Coefficient, Named, Sign, Varying, along, as_coefficient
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
from .domain import (
    ZERO_ENDS,
    Axis,
    Domain,
    Time,
    check_memory_is_stored,
    open_ends,
    outward_signs,
    span,
)
from .edges import Edges
from .ends import Dirichlet, End, Flux, Outflow, Periodic, Robin
from .gridded import Gridded, grid_knots, over_axes
from .linear_rates import linear_rates
from .memory import local_terms, named_numbers, time_of_term
from .outlines import Circle, Polygon, Triangles, cross, place_text
from .pencil_domain import PencilAxis, capacity_of, extended, time_symbol, weight_of
from .problem import (
    Datum,
    Problem,
    check_initial_rate,
    coordinate_names,
    data_of,
    data_places,
    domains,
    grids_of,
    inputs_of,
    mass_places,
    named_coefficients,
    named_in,
    series_of,
    transfer_at,
    units_of,
    varying_transfers,
    with_data,
)
from .region import Dispersivity, Region, RegionAxis, check_tensor, region_in
from .sampling import Finite, Sampler, Samplers, evaluate, sample_factor
from .scales import (
    LEAST_MARGIN,
    SPACE_MARGIN,
    TIME_MARGIN,
    Scales,
    distance_for,
    slowest_rate,
    time_for,
)
from .series import Series, knots
from .snapshot import Snapshot, snapshot
from .split import Split, singular_advice
from .terms import (
    Advection,
    AxisTerms,
    Derivative,
    Dispersion,
    Exchange,
    Kernel,
    Laplacian,
    Part,
    Reaction,
    Reflected,
    SpaceTerm,
    Tempered,
    TimeTerm,
    TruncatedPowerLaw,
    TwoSided,
    VariableOrder,
    with_fixed_orders,
)
