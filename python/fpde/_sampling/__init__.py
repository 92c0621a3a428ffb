"""What sampling shows of a problem's functions: their breaks, panels, far limits and rank."""

from .axis import SampledAxis
from .lines import CLOUD, LINES, TERMS, inside, lines_through, on_lines
from .low_rank import cross_pivots
from .panels import Panels
from .sampled import Sampled, functions_in
from .survey import FAR_SHARES, QUADRATURE_SHARE, Survey, check_settling, survey, survey_again
