"""Fractional advection-dispersion-reaction equations, solved spectrally."""

from . import bases, linalg
from ._data import Dirichlet, Flux, Outflow, PointMass, Separable
from ._domain import Axis, Time, TwoSided
from ._fit import fit
from ._problem import Problem
from ._solution import Solution
from ._solver import Solver, solve
from ._storage import load
from ._util import AccuracyWarning, get_include

__all__ = [
    "AccuracyWarning",
    "Axis",
    "Dirichlet",
    "Flux",
    "Outflow",
    "PointMass",
    "Problem",
    "Separable",
    "Solution",
    "Solver",
    "Time",
    "TwoSided",
    "bases",
    "fit",
    "get_include",
    "linalg",
    "load",
    "solve",
]
