"""Fitting a breakthrough curve with no starting values, domain or mesh from the user."""

from ._curve import fit_breakthrough
from ._models import MODELS

__all__ = ["MODELS", "fit_breakthrough"]
