"""The tensor core on its own: mode products and Kronecker sums of any real pencils."""

from ._kronecker import KroneckerSum
from ._products import mode_products

__all__ = ["KroneckerSum", "mode_products"]
