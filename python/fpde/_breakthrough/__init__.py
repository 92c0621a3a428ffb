"""A library of models for one breakthrough curve, with their starts and their advice."""

from ._curve import fit_curve, rank_models
from ._models import INJECTIONS, MODELS, SAMPLED
from ._options import BACKGROUNDS, checked_options
from ._result import CurveFit, Ranking
