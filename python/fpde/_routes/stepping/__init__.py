"""The route for what is no Kronecker sum: spectral elements in space, and Radau's steps in time."""

from .breakdown import BreakdownError
from .control import ITERATION_SHARE, Control, Regrowth
from .direct import Direct, Shifts
from .equations import Equations, Jacobian, TimeTerm
from .functions import Bounds, Pointwise, one_result
from .grid import Field, Grid
from .kronecker import Kronecker
from .line import Line, dense_product
from .memory import times_of
from .meshes import AxisMesh, Meshes
from .narrow import windows_in
from .newton import Newton, Work, sizes_of
from .outside import Outside
from .record import Record, nodal_expansion, time_functions
from .route import (
    BLOWN_UP,
    FAILS_ANYHOW,
    NEGLIGIBLE_SHARE,
    SMALLEST_TOLERANCE,
    Stepping,
    blow_up_text,
)
from .sorption import Sorption
from .state import State, Step, along_stages
from .steady import Steady, own_rate
from .stepper import Stepper
from .stops import SAME_TIME, Stops, time_elements
from .terms import Terms
from .transport import Transport, stage_mean
from .zones import memory_on
