"""Fitting a breakthrough curve with no starting values, domain or mesh from the user."""

from ._curve import check_options, fit_curve, rank_models
from ._models import INJECTIONS, MODELS
from ._result import CurveFit, Ranking
