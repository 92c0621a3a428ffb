"""The tensor core on its own: mode products and Kronecker sums of any real pencils."""

from ._accuracy import eigenvalue_rounding
from ._arrays import largest_entry
from ._condensed import CondensedPencil
from ._gemm import describe_blas
from ._gmres import gmres
from ._judge import Judge
from ._kronecker import KroneckerSum, factorised_sum, solve_checked
from ._marched import Correction, MarchedSum, Modes
from ._once import solve_once
from ._pencil import Factor, triangularise
from ._points import contract_points, products_at, tensor_at
from ._products import mode_products, products
from ._shifted import (
    DensePencil,
    Pencil,
    Reduction,
    Shifts,
    SparsePencil,
    pencil_of,
    sparse_factors,
)
from ._sums import MatrixSum
from ._unchecked import UncheckedSums

__all__ = ["KroneckerSum", "mode_products"]
