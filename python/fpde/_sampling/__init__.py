"""What sampling shows of a problem: its scales, its pencils, and its functions' breaks and rank."""

from .axis import LINES, Box, SampledAxis
from .curves import Curved
from .function import SampledFunction
from .inputs import Inputs, functions_in
from .levels import (
    check_dispersion_at_data,
    data_range,
    is_never_negative,
    keeps_sign,
    typical_level,
)
from .lines import TERMS, inside, on_lines
from .low_rank import cross_pivots
from .memory import VARIES_IN_TIME, typical_time, typical_time_at
from .memory_sum import MOST_ZONES, WeightedTerm, memory_sum
from .panels import Panels
from .posedness import FAR_SHARES, check_posedness, check_settling
from .sampled import Sampled
from .survey import QUADRATURE_SHARE, Survey, survey, survey_again
