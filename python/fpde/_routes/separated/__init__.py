"""The solution as a sum of products, at a cost that is linear in the dimension."""

from .route import Separated
