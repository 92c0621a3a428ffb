"""The pickles of releases bd5dd87 and aba0380, which name private modules and hold private fields.

This is the only place that knows those names. A public object is made again by its constructor. A
private one opens as a plain record, from which a solution becomes a file, and a Solver arguments.
"""

import math
import sys
from collections.abc import Callable, Iterator
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

import numpy as np

from .._discrete import Projected
from .._model import data_of, data_places, domains, open_ends, with_data
from .._stored import restore
from .._util import Array
from .later import io
from .pickling import BY_ARGUMENTS, parameters_of

RECORD = f"{__name__}:Record"
PROJECTED = "fpde._discrete:Projected"


def _public(*names: str, within: str = "fpde") -> dict[str, str]:
    return {name: f"{within}:{name}" for name in names}


def _records(*names: str) -> dict[str, str]:
    return dict.fromkeys(names, RECORD)


# For each module of those releases, what its names stand for. A name that the module still has
# keeps its meaning, so a private class of that name must accept the old fields in its __dict__.
# A module that `import fpde` does not load gets nothing from here for as long as it exists.
# Old Solvers also look up the method PolyFractonomial._rule, though they never call it.
OLD_NAMES: dict[str, dict[str, str]] = {
    "_api.solution": _public("Solution"),
    "_api.solver": _public("Solver"),
    "_api.species": _public("Solutions"),
    "_breakthrough._result": _public("CurveFit", "Ranking", within="fpde._breakthrough._result"),
    "_data": _public("Dirichlet", "Flux", "Outflow", "PointMass", "Separable"),
    "_discrete.backend": _records("Serial"),
    "_discrete.expansion": _records("Expansion", "Solved"),
    "_discrete.loads": _records("FaceData"),
    "_discrete.products": {"Products": f"{__name__}:_products"},
    "_discrete.projection": {"Projected": PROJECTED},
    "_discrete.promise": _records("Promise"),
    "_discrete.tensor": _records("Dense"),
    "_domain": _public("Axis", "Time", "TwoSided"),
    "_errors": _public("AccuracyWarning"),
    "_fit._inputs": _records("Observations", "SpeciesObservations"),
    "_fit._result": _public("Fit"),
    "_io.storage.bases": _public("UnknownBasis", within="fpde._io.storage.bases"),
    "_loads": _records("FaceData", "Loads"),
    "_model.coefficients": {"Varying": "fpde._model:Varying", "Named": RECORD},
    "_model.coupled": _public("Coupled"),
    "_model.data": _public("Nonlinear", "PointMass", "PointSource", "Separable"),
    "_model.dependence": _records("OnLine"),
    "_model.domain": _public("Axis", "Time"),
    "_model.ends.dirichlet": _public("Dirichlet"),
    "_model.ends.flux": _public("Flux"),
    "_model.ends.outflow": _public("Outflow"),
    "_model.ends.periodic": _public("Periodic"),
    "_model.ends.robin": _public("Robin"),
    "_model.pencil_domain": _records("PencilAxis", "PencilTime"),
    "_model.problem": _public("Problem"),
    "_model.series": _public("Series"),
    "_model.terms.exchange": _public("Exchange"),
    "_model.terms.laplacian": _public("Laplacian"),
    "_model.terms.tempered": _public("Tempered"),
    "_model.terms.two_sided": _public("TwoSided"),
    "_problem": _public("Problem"),
    "_projection": {"Projected": PROJECTED},
    "_readings._read": _public("Readings", within="fpde._readings._read"),
    "_routes.iterated.breakdown": _public("BreakdownError"),
    "_solution": _public("Solution"),
    "_solver": _public("Solver"),
    "_system": _records("System"),
    "_util.errors": _public("AccuracyWarning"),
    "bases._base": _records("DiscreteAxis", "Face", "Rule"),
    "bases._elements": _public("Elements", "GradedSpace", "GradedTime", within="fpde.bases"),
    "bases._functions": _records("AxisFunctions", "LocalFunctions"),
    "bases._jacobi": _public("WeightedJacobi", within="fpde.bases") | _records("_rule"),
    "bases._mesh": _records("Mesh"),
    "bases._space": _public("Legendre", within="fpde.bases") | _records("_rule"),
    "bases._time": _public("PolyFractonomial", within="fpde.bases") | _records("_element_rule"),
    "linalg._kronecker": _public("KroneckerSum", within="fpde.linalg"),
    "linalg._pencil": _public("Factor", within="fpde.linalg"),
}


class Record:
    """The fields of an object whose class is gone."""


def _products(factors: tuple[Array, ...], threads: int | None) -> Record:
    record = Record()
    vars(record).update(factors=factors, threads=threads)
    return record


def open_released_pickles() -> None:
    for name, members in OLD_NAMES.items():
        if module := sys.modules.get(f"fpde.{name}"):
            for member in members.keys() - vars(module).keys():
                setattr(module, member, resolve_name(members[member]))
    sys.meta_path.append(_OldModules())
    for kind in BY_ARGUMENTS:
        cls = resolve_name(f"fpde:{kind}")
        cls.__setstate__ = _state_setter(cls, _constructed)
    for kind, convert in {"Solution": _solution, "Solutions": _species, "Solver": _solver}.items():
        cls = resolve_name(f"fpde:{kind}")
        cls.__setstate__ = _state_setter(cls, convert)


class _OldModules:
    """The last place where Python looks for a module: it makes those of OLD_NAMES that are gone."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        is_old = name.startswith("fpde.") and any(
            f"fpde.{old}.".startswith(f"{name}.") for old in OLD_NAMES
        )
        return ModuleSpec(name, self, is_package=True) if is_old else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leaves it to Python."""

    def exec_module(self, module: ModuleType) -> None:
        for member, place in OLD_NAMES.get(module.__name__.removeprefix("fpde."), {}).items():
            setattr(module, member, resolve_name(place))


def _state_setter(cls: type, convert: Callable[[type, Any], Any]) -> Callable[[Any, Any], None]:
    """Today's pickles of `cls` have no state, so one that has is old, or is of a subclass."""

    def set_state(self: Any, state: dict[str, Any]) -> None:
        vars(self).update(vars(convert(cls, state)) if type(self) is cls else state)

    return set_state


def fields_of_old_fit(state: dict[str, Any]) -> dict[str, Any]:
    """What a pickle of today's Fit holds. Those releases kept no model and no band."""
    old, fitted = state["_observations"], state["_fitted"]
    names = "names", "points", "shape", "values", "sigma", "has_sigma"
    parts = {
        species: {name: getattr(part, name) for name in names} | {"at_points": True}
        for species, part in getattr(old, "parts", {"": old}).items()
    }
    fields: dict[str, Any] = {
        "held": {},
        "converged": True,
        "power": None,
        "floor": getattr(old, "floor", None),
    }
    fields |= {"error_widening": dict.fromkeys(state["parameters"], 1.0), "notes": []}
    fields |= {name: value for name, value in state.items() if name[0] != "_"}
    band = np.zeros_like(fitted)
    return {"fields": fields, "parts": parts, "fitted": fitted, "band": band, "arguments": None}


def _constructed(cls: type, state: dict[str, Any]) -> Any:
    arguments = {name: state[name] for name in parameters_of(cls) if name in state}
    if state.get("_lacks_dispersion"):
        del arguments["dispersion"]
    return cls(**arguments)


def _solver(cls: type, state: dict[str, Any]) -> Any:
    if "_system" in state:  # bd5dd87
        state = vars(state["_system"])
    problem = state["problem"]
    threads = state["threads"] if "threads" in state else vars(state["backend"])["threads"]
    arguments = {"bases": state["bases"], "threads": threads, "tolerance": state.get("tolerance")}
    if projected := [datum for datum in data_of(problem) if isinstance(datum.data, Projected)]:
        faces = [
            (datum, vars(state["boundary"][datum.normal, datum.side]))
            for datum in projected
            if datum.end is not None
        ]
        ends = [(end, Projected(face["projected"], face["coefficients"])) for end, face in faces]
        problem = with_data(problem, ends)
        arguments["places"] = state.get("places") or data_places(problem)
        arguments["reaches"] = {
            j: _reach(vars(state["axes"][j]), open_ends(axis)[0])
            for j, axis in enumerate(domains(problem))
            if any(open_ends(axis))
        }
    return restore("Solver", {"problem": problem, **arguments})


def _reach(axis: dict[str, Any], is_open_below: bool) -> float:
    """The length of the segment that stands for an infinite end."""
    mesh = vars(axis["rule"].args[0])
    return float(np.diff(mesh["anchors"])[0 if is_open_below else -1])


def _solution(cls: type, state: dict[str, Any]) -> Any:
    if "_solved" in state:
        solved, threads = vars(state["_solved"]), vars(state["_backend"])["threads"]
        u = vars(solved["expansion"])
        u = u | {"coefficients": vars(u["coefficients"])}
    else:  # bd5dd87
        solved, threads = state | {"error_estimate": state["_error_estimate"]}, state["_threads"]
        u = {name: state[f"_{name}"] for name in ("functions", "names", "steady")}
        u["coefficients"] = {"values": state["coefficients"]}
    arguments = {"threads": threads, "own_bases": dict(enumerate(solved["bases"]))}
    return restore("Solution", {"file": _file(u, solved), **arguments})


def _species(cls: type, state: dict[str, Any]) -> Any:
    return restore("Solutions", {"solutions": state["_solutions"]})


def _file(u: dict[str, Any], solved: dict[str, Any]) -> bytes:
    """An old expansion as a solution file of version 2, which docs/files.md describes."""
    numbers = [np.array([solved["backward_error"], solved["error_estimate"]])]
    record: dict[str, Any] = {"steady": u["steady"], "axes": []}
    flux_files = []
    for j, family in enumerate(u["functions"]):
        functions = vars(family)
        axis = _axis_record(u["names"][j], functions)
        numbers += functions["pieces"], functions["combination"]
        for key, further in _further_functions(u, j):
            if "pieces" in further:
                axis[key] = _counts(further)
                numbers += further["pieces"], further["combination"]
            else:  # a flux that is an expansion of its own
                flux = further | {"coefficients": vars(further["coefficients"])}
                flux_files.append(_file(flux, solved | {"promise": None}))
                axis["flux_bytes"] = len(flux_files[-1])
        record["axes"].append(axis)
    if solved.get("promise") is not None:
        promise = vars(solved["promise"])
        record["promise"] = {key: list(map(len, promise[key])) for key in ("intervals", "singular")}
        numbers.append(np.array([promise["tolerance"], promise["peak"]]))
        numbers += *promise["intervals"], *promise["singular"]
    if factors := u["coefficients"].get("factors"):
        record["terms"] = factors[0].shape[1]
    values = np.vstack(factors) if factors else u["coefficients"]["values"]
    return b"".join([io.packed(record, numbers, values), *flux_files])


def _further_functions(u: dict[str, Any], j: int) -> Iterator[tuple[str, dict[str, Any]]]:
    for key, field in (("flux", "fluxes"), ("weighted", "weighted")):
        if u.get(field) and u[field][j] is not None:
            yield key, vars(u[field][j])


def _axis_record(name: str, functions: dict[str, Any]) -> dict[str, Any]:
    axis = {"name": name, "basis": {"kind": "in the pickle"}, **_counts(functions)}
    for end in ("lower", "upper"):
        axis[end] = float(functions[end]) if math.isfinite(functions[end]) else None
    axis["size"] = functions["combination"].shape[-1]
    axis["local"] = functions["combination"].ndim == 1
    if functions.get("inner_origin") is not None:
        axis["origin"] = float(functions["inner_origin"])
    return axis


def _counts(functions: dict[str, Any]) -> dict[str, int]:
    modes = functions["pieces"][:, 3]
    return {"pieces": len(modes), "rows": int(modes.sum())}
