"""One fitter: a prediction, one search, one model of the noise, and `Fit`."""

from ._fit import fit
from ._fitter import EXACT, Allowance, Fitter, Prediction, deviance
from ._observations import Observations, Part
from ._parameters import Parameters, checked_parameters
from ._plot import draw_fit
from ._result import Fit
from ._search import Search
from ._solving import FixedBases, solution_at
from ._tables import Table
from ._weights import POWERS, WEIGHTS, check_weights, correlation
