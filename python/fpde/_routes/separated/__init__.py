"""The solution as a sum of products, at a cost that is linear in the dimension."""

from .data import may_separate, why_whole
from .route import Separated, outrunning_growth, separates_all
