"""The tensor core on its own: mode products and Kronecker sums of any real pencils."""

from ._accuracy import eigenvalue_rounding, refine
from ._kronecker import SAFE_SQUARES, KroneckerSum, _largest_entry, factorised_sum, solve_checked
from ._pencil import Factor, triangularise
from ._points import contract_points
from ._products import mode_products, products

__all__ = ["KroneckerSum", "mode_products"]
