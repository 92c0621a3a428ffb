"""The solution as a sum of products, at a cost that is linear in the dimension."""

from .data import separates, spanning_lines, why_whole
from .route import Separated, outrunning_growth
