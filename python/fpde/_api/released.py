"""Pickles of earlier releases: the modules that they name, and the states that they hold."""

import sys
from types import ModuleType, SimpleNamespace
from typing import Any

from .._discrete import Dense, Expansion, FaceData, Projected, Serial, Solved
from .._model import Axis, Dirichlet, Flux, Outflow, PointMass, Problem, Separable, Time, TwoSided
from .._util import AccuracyWarning

SYSTEM_FIELDS = ("problem", "bases", "axes", "operator", "boundary")


def add_released_modules(solution: type, solver: type) -> None:
    """Let the names in those pickles find today's classes, or a plain record of their state."""
    modules: dict[str, dict[str, object]] = {
        "_data": {kind.__name__: kind for kind in (Dirichlet, Flux, Outflow, PointMass, Separable)},
        "_domain": {"Axis": Axis, "Time": Time, "TwoSided": TwoSided},
        "_errors": {"AccuracyWarning": AccuracyWarning},
        "_loads": {"FaceData": FaceData, "Loads": SimpleNamespace},
        "_problem": {"Problem": Problem},
        "_projection": {"Projected": Projected},
        "_solution": {"Solution": solution},
        "_solver": {"Solver": solver},
        "_system": {"System": SimpleNamespace},
    }
    for name, members in modules.items():
        module = sys.modules[f"fpde.{name}"] = ModuleType(f"fpde.{name}")
        vars(module).update(members)


def current_solution(state: dict[str, Any]) -> dict[str, Any]:
    if "_solved" in state:
        return state
    tensor = Dense(state["coefficients"], state["_threads"])
    expansion = Expansion(tensor, state["_functions"], state["_names"], state["_steady"])
    solved = Solved(expansion, state["bases"], state["backward_error"], state["_error_estimate"])
    return {"_solved": solved, "_backend": Serial(tensor.threads), "_estimator": None}


def current_solver(state: dict[str, Any]) -> dict[str, Any]:
    if "_system" not in state:
        return state
    old = vars(state["_system"])
    return {**{name: old[name] for name in SYSTEM_FIELDS}, "backend": Serial(old["threads"])}
