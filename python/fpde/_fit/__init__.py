"""Least-squares fitting of a problem's parameters to observations."""

from ._fit import fit
from ._inputs import checked_parameters
from ._result import Fit
from ._search import CLOSE, Search

__all__ = ["Fit", "fit"]
