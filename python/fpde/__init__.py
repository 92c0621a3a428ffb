"""Fractional advection-dispersion-reaction equations, solved spectrally."""

from . import bases, linalg
from ._data import Dirichlet, Flux, Outflow, PointMass, Separable
from ._domain import Axis, Time, TwoSided
from ._errors import AccuracyWarning
from ._fit import fit
from ._paths import get_include
from ._problem import Problem
from ._solution import Solution
from ._solver import Solver, solve
from ._storage import load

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
