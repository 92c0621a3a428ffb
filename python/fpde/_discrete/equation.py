"""A `Problem` or a `Coupled`, compiled once. One species is the plain case of several."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from graphlib import CycleError, TopologicalSorter
from typing import Any, cast

import numpy as np

from .._model import (
    Coupled,
    Function,
    Nonlinear,
    Problem,
    Sampler,
    Share,
    coordinate_names,
    extended,
    linear_rates,
    results_of,
    with_source,
)
from .._sampling import Inputs, check_posedness, typical_level
from .._util import Array
from ..bases import Basis
from .backend import Backend, Serial
from .species import FIXED_BASES_TOLERANCE, Species

# From each species' values and the coordinates to each species' source, or None for 0.
Coupling = Callable[[Sequence[Array], Sequence[Array]], list[Array | None]]


@dataclass(frozen=True, eq=False)
class Equation:
    """Species that share their singular points, and so can share their bases.

    In a linear system, species i gains rates[i, j] times species j. The diagonal is 0, since a
    species' own rate is part of its reaction. Any other system has no `rates`. Unless the species
    form a `chain`, their shared source is also a `coupling`. A lone `Problem` has no `names`.
    """

    species: tuple[Species, ...]
    names: tuple[str, ...] = ()
    rates: Array | None = None
    coupling: Coupling | None = None

    @classmethod
    def of(
        cls,
        model: Problem | Coupled,
        backend: Backend | None = None,
        tolerance: float = FIXED_BASES_TOLERANCE,
    ) -> "Equation":
        compiled = partial(Species.of, backend=backend, tolerance=tolerance)
        if isinstance(model, Problem):
            return cls.alone(compiled(model))
        if not isinstance(backend, Serial | None):
            raise ValueError("comm cannot take a Coupled, whose species are solved on one process")
        problems = _with_shared_breaks(model.species)
        return _linear(model, problems, compiled) or _general(model, problems, compiled)

    @classmethod
    def alone(cls, species: Species) -> "Equation":
        return cls((species,), rates=np.zeros((1, 1)))

    @property
    def first(self) -> Species:
        """It speaks for all in what they share: the box, the singular points and the backend."""
        return self.species[0]

    @property
    def backend(self) -> Backend:
        return self.first.backend

    @property
    def tolerance(self) -> float:
        return self.first.tolerance

    @property
    def chain(self) -> list[int] | None:
        """An order in which the species can be solved one after another, as Kronecker sums."""
        if self.rates is None or any(species.split.remainder for species in self.species):
            return None
        return _parents_first(self.rates)

    @property
    def has_varying_memory(self) -> bool:
        return any(one.problem.time and one.problem.time.varies for one in self.species)

    def sizes(self, bases: Sequence[Basis]) -> list[int]:
        return self.first.sizes(bases)

    def with_tolerance(self, tolerance: float) -> "Equation":
        return replace(self, species=tuple(replace(s, tolerance=tolerance) for s in self.species))

    def check_posedness(self) -> None:
        for k, species in enumerate(self.species):
            try:
                check_posedness(species.sampled)
            except ValueError as error:
                if not self.names:
                    raise
                raise type(error)(f"for the species {self.names[k]!r}, {error}") from None


def _parents_first(rates: Array) -> list[int] | None:
    if len(rates) == 1:
        return [0]
    parents = {k: np.flatnonzero(row).tolist() for k, row in enumerate(rates)}
    try:
        return list(TopologicalSorter(parents).static_order())
    except CycleError:
        return None


def _linear(
    coupled: Coupled, problems: Sequence[Problem], compiled: Callable[[Problem], Species]
) -> Equation | None:
    rates = linear_rates(coupled)
    if rates is None or not all(isinstance(problem.reaction, float) for problem in problems):
        return None
    species = [
        compiled(replace(problem, reaction=cast(float, problem.reaction) - own))
        for problem, own in zip(problems, rates.diagonal().tolist(), strict=True)
    ]
    between = rates - np.diag(rates.diagonal())
    equation = Equation(on_shared_meshes(species), tuple(coupled.species), between)
    if not all(
        own.split.is_exact_in_space or own.sampled.is_linear_and_constant for own in species
    ):
        return None
    return equation if equation.chain else replace(equation, coupling=partial(_gains, between))


def _gains(rates: Array, values: Sequence[Array], _: Sequence[Array]) -> list[Array | None]:
    return [
        reduce(np.add, (row[j] * values[j] for j in np.flatnonzero(row).tolist()))
        if row.any()
        else None
        for row in rates
    ]


def _general(
    coupled: Coupled, problems: Sequence[Problem], compiled: Callable[[Problem], Species]
) -> Equation:
    names, source = tuple(coupled.species), coupled.source
    own = [typical_level(Inputs(problem), default=0.0) for problem in problems]
    least = min(filter(None, own), key=abs, default=1.0)
    levels = {name: level or least for name, level in zip(names, own, strict=True)}
    species = [
        compiled(with_source(problem, Nonlinear(Share(source, levels, name))))
        for name, problem in zip(names, problems, strict=True)
    ]
    coupling = SharedSource(source, names, coordinate_names(problems[0])) if source else None
    return Equation(on_shared_meshes(species), names, coupling=coupling)


class SharedSource:
    """The source on a grid. One call serves all species, once samplers have found it sound."""

    def __init__(self, source: Function, names: Sequence[str], coordinates: Sequence[str]) -> None:
        self._source, self._names, self._takes_arrays = source, names, False
        arguments = ", ".join([*names, *coordinates])
        self._samplers = [
            Sampler(f"the source of {name!r}, a function of ({arguments}),", partial(self._one, k))
            for k, name in enumerate(names)
        ]

    def __call__(self, values: Sequence[Array], coordinates: Sequence[Array]) -> list[Array | None]:
        arguments = [*values, *coordinates]
        if self._takes_arrays:
            found = results_of(self._source, self._names, [x.copy() for x in arguments])
            results = [None if result is None else np.asarray(result, float) for result in found]
            if all(result is None or np.isfinite(result.sum()) for result in results):
                return results
        checked: list[Array | None] = [sampler(arguments) for sampler in self._samplers]
        self._takes_arrays = not any(sampler.pointwise for sampler in self._samplers)
        return checked

    def _one(self, k: int, *arguments: Any) -> Any:
        result = results_of(self._source, self._names, arguments)[k]
        return 0.0 if result is None else result


def _with_shared_breaks(problems: Mapping[str, Problem]) -> list[Problem]:
    def shared(own: Any, every: Sequence[Any]) -> Any:
        if own is None or (breaks := {x for other in every for x in other.breaks}) == {*own.breaks}:
            return own
        return replace(own, breaks=breaks)

    times = [problem.time for problem in problems.values()]
    axes = list(zip(*(problem.space for problem in problems.values()), strict=True))
    return [
        replace(p, time=shared(p.time, times), space=tuple(map(shared, p.space, axes)))
        for p in problems.values()
    ]


def on_shared_meshes(species: Sequence[Species]) -> tuple[Species, ...]:
    """With the same point masses, and the same stretching toward infinite ends."""
    each = zip(*(one.places for one in species), strict=True)
    places = tuple(tuple(sorted({x for own in every for x in own})) for every in each)
    sizes = [
        {name: max(getattr(domain, name, 0.0) for domain in every) for name in ("scale", "reach")}
        for every in zip(*(one.domains for one in species), strict=True)
    ]

    def shared(one: Species) -> Species:
        pairs = zip(one.domains, sizes, strict=True)
        domains = tuple(extended(own, **size) if size["scale"] else own for own, size in pairs)
        return replace(one, sampled=one.sampled.on(domains, places), domains=domains, places=places)

    return tuple(map(shared, species))
