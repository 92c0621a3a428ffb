"""Least-squares fitting of a problem's parameters to observations."""

from ._fit import fit
from ._result import Fit

__all__ = ["Fit", "fit"]
