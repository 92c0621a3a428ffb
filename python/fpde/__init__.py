"""Fractional advection-dispersion-reaction equations, solved spectrally."""

from ._data import Dirichlet, Flux, Outflow, PointMass, Separable
from ._domain import Axis, Time, TwoSided
from ._errors import AccuracyWarning
from ._problem import Problem

__all__ = [
    "AccuracyWarning",
    "Axis",
    "Dirichlet",
    "Flux",
    "Outflow",
    "PointMass",
    "Problem",
    "Separable",
    "Time",
    "TwoSided",
]
