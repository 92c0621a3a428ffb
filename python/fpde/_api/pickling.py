"""Pickling by value: each object as the arguments that make it again."""

import copyreg
import inspect
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from pkgutil import resolve_name
from typing import Any

from .._discrete import Projected, Serial, Species, System, projection_of
from .._model import (
    Axis,
    Datum,
    PointSource,
    Problem,
    Snapshot,
    Varying,
    data_of,
    extended,
    items_of,
    open_ends,
    with_data,
)
from .._refine import Answers, Refiner
from .._routes import BreakdownError
from .._stored import by_value
from ..bases import Basis
from ..linalg import Factor, KroneckerSum
from .later import io
from .solution import Solution

# Public classes that keep each argument of their constructor as an attribute of the same name.
BY_ARGUMENTS = (
    "Axis",
    "Circle",
    "Coupled",
    "Dirichlet",
    "Dispersivity",
    "Exchange",
    "Flux",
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
    "Tempered",
    "Time",
    "TruncatedPowerLaw",
    "TwoSided",
    "bases.Elements",
    "bases.GradedSpace",
    "bases.GradedTime",
    "bases.Legendre",
    "bases.PolyFractonomial",
    "bases.WeightedJacobi",
)


def pickle_by_value() -> None:
    """This is for the exact classes: a subclass, whose constructor may differ, pickles as usual."""
    kinds = {kind: resolve_name(f"fpde:{kind}") for kind in BY_ARGUMENTS}
    for kind, cls in (kinds | {"Projected": Projected, "Varying": Varying}).items():
        copyreg.pickle(cls, partial(_by_arguments, kind))
    copyreg.pickle(BreakdownError, _breakdown_by_value)
    copyreg.pickle(KroneckerSum, _kronecker_sum_by_value)


@cache
def parameters_of(cls: type) -> tuple[str, ...]:
    return tuple(inspect.signature(cls).parameters)


def _by_arguments(kind: str, value: Any) -> tuple[Any, ...]:
    cls: type = type(value)
    arguments = {name: getattr(value, name) for name in parameters_of(cls)}
    if isinstance(value, Axis) and value._lacks_dispersion:
        del arguments["dispersion"]
    return by_value(kind, **arguments)


def _breakdown_by_value(error: BreakdownError) -> tuple[Any, ...]:
    return *by_value("BreakdownError", message=str(error)), vars(error)


def _kronecker_sum_by_value(operator: KroneckerSum) -> tuple[Any, ...]:
    pencils, factors, *settings = operator.__getstate__()
    matrices = [(factor.to_modal, factor.form, factor.from_modal) for factor in factors]
    return by_value("KroneckerSum", pencils=pencils, factors=matrices, settings=settings)


def kronecker_sum_from(pencils: Any, factors: Any, settings: Any) -> KroneckerSum:
    operator = object.__new__(KroneckerSum)
    operator.__setstate__((pencils, tuple(Factor(*matrices) for matrices in factors), *settings))
    return operator


def solution_from(
    file: bytes,
    threads: int | None,
    own_bases: Mapping[int, Basis],
    problem: bytes | None = None,
    species: int = 0,
) -> Solution:
    """`own_bases` are the user's, by axis, of which a file holds only the names.

    `problem` is a pickle of it and of its noted values, which is opened when it is first needed.
    """
    backend = Serial(threads)
    solved = io.from_bytes(file, backend)
    bases = tuple(own_bases.get(j, basis) for j, basis in enumerate(solved.bases))
    refiner = Refiner(partial(_snapshot_from, problem), backend) if problem else None
    return Solution(Answers(replace(solved, bases=bases), refiner, species), backend)


def _snapshot_from(problem: bytes) -> Snapshot:
    try:
        stated, noted = pickle.loads(problem)
    except (AttributeError, ImportError) as error:
        raise RuntimeError(
            f"this solution must refine itself, but a function of its problem is gone: {error}. "
            "Define it as it was, or solve again"
        ) from None
    return Snapshot(stated, stated, noted)


def with_projections(system: System, problem: Problem) -> Problem:
    """The system's problem, with a `Projected` for each datum that does not pickle.

    If a coefficient does not pickle either, nothing is replaced: only a pickler that takes lambdas,
    such as cloudpickle, can then succeed.
    """
    local = [datum for datum in data_of(problem) if not _pickles(datum.data)]
    if not local or not _pickles(with_data(problem, [(datum, 0.0) for datum in local])):
        return problem
    own = {datum.name: datum for datum in data_of(system.problem)}
    return with_data(problem, [(datum, _projected(system, own[datum.name])) for datum in local])


def _projected(system: System, datum: Datum) -> Projected:
    if datum.end is not None and datum.normal is not None:
        face = system.boundary[datum.normal, datum.side]
        return Projected(face.projected, face.coefficients)
    values = system.loads.project(datum.name, datum.data, datum.normal, projection_of(datum))
    return Projected(values)


def _pickles(data: object) -> bool:
    try:
        pickle.dumps(data)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True


def mesh_arguments(species: Species) -> dict[str, Any]:
    """What the meshes took from the data, and a `Projected` cannot tell again.

    For each axis, that is the singular places; and for an infinite one, how far it reaches.
    """
    domains: Sequence[Any] = species.domains
    reaches = {j: axis.reach for j, axis in enumerate(domains) if any(open_ends(axis))}
    return {"places": species.places, "reaches": reaches}


def species_from(
    problem: Problem,
    threads: int | None,
    tolerance: float,
    places: tuple[tuple[float, ...], ...] | None = None,
    reaches: Mapping[int, float] | None = None,
) -> Species:
    """The last two arguments are from `mesh_arguments`."""
    if places is None or reaches is None:
        return Species.of(problem, Serial(threads), tolerance)
    projected = [datum for datum in data_of(problem) if isinstance(datum.data, Projected)]
    bare = with_data(problem, [(datum, 0.0) for datum in projected])
    points = [PointSource(at, 0.0) for at in zip(*places[-len(problem.space) :], strict=True)]
    bare = replace(bare, source=(*items_of(bare.source), *points))
    species = Species.of(bare, Serial(threads), tolerance).with_data(problem)
    domains: list[Any] = list(species.domains)
    for j, reach in reaches.items():
        axis = domains[j]
        broadest = reach if axis.broadest == axis.reach else axis.broadest
        domains[j] = extended(axis, reach=reach, broadest=broadest)
    return replace(species, domains=tuple(domains), places=places)
