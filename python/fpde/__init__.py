"""Fractional advection-dispersion-reaction equations, solved spectrally."""

import importlib
from typing import TYPE_CHECKING, Any

from . import bases, linalg
from ._api import (
    Over,
    Solution,
    Solutions,
    Solver,
    load,
    open_released_pickles,
    pickle_by_value,
    solve,
)
from ._model import (
    Axis,
    Circle,
    Coupled,
    Dirichlet,
    Dispersivity,
    Exchange,
    Flux,
    Gridded,
    Laplacian,
    Nonlinear,
    Outflow,
    Periodic,
    PointMass,
    PointSource,
    Polygon,
    Problem,
    Region,
    Release,
    Robin,
    Separable,
    Series,
    Tempered,
    Time,
    Triangles,
    TruncatedPowerLaw,
    TwoSided,
)
from ._routes import BreakdownError
from ._util import AccuracyWarning, get_include

if TYPE_CHECKING:
    from ._breakthrough import fit_curve, rank_models
    from ._fit import Fit, fit
    from ._readings import read_curve

    __version__: str

# What a solve does not need is imported when it is first used.
_LAZY = {
    "Fit": "._fit",
    "fit": "._fit",
    "fit_curve": "._breakthrough",
    "rank_models": "._breakthrough",
    "read_curve": "._readings",
}

__all__ = [
    "AccuracyWarning",
    "Axis",
    "BreakdownError",
    "Circle",
    "Coupled",
    "Dirichlet",
    "Dispersivity",
    "Exchange",
    "Fit",
    "Flux",
    "Gridded",
    "Laplacian",
    "Nonlinear",
    "Outflow",
    "Over",
    "Periodic",
    "PointMass",
    "PointSource",
    "Polygon",
    "Problem",
    "Region",
    "Release",
    "Robin",
    "Separable",
    "Series",
    "Solution",
    "Solutions",
    "Solver",
    "Tempered",
    "Time",
    "Triangles",
    "TruncatedPowerLaw",
    "TwoSided",
    "bases",
    "fit",
    "fit_curve",
    "get_include",
    "linalg",
    "load",
    "rank_models",
    "read_curve",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("fpde-spectral")
    if name not in _LAZY:
        raise AttributeError(f"module 'fpde' has no attribute {name!r}")
    return getattr(importlib.import_module(_LAZY[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


pickle_by_value()
open_released_pickles()
