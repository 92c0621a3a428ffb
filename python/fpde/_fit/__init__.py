"""Least-squares fitting of a problem's parameters to observations."""

from ._fit import fit
from ._inputs import Observations, Parameters, checked_parameters, finite_array
from ._result import Fit
from ._search import CLOSE, DEGENERATE, Optimum, Search
from ._uncertainty import covariance, on_bounds, unidentifiable
from ._weights import POWERS, check_weights
