"""Several species on one mesh: a chain one after another, and all else together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np

from .._discrete import AxisCache, Backend, Expansion, Solved, Workspace, unknowns_text
from .._model import (
    Coupled,
    Function,
    Nonlinear,
    Problem,
    Sampler,
    Share,
    chain_of,
    check_posedness,
    coordinate_names,
    extended,
    results_of,
    typical_level,
    with_source,
)
from .._util import Array
from ..bases import Basis
from .choice import cheapest, solve_on
from .iterated import Call, solve_species
from .marching import Marching
from .separated import solve_descendant
from .whole import WholeTensor


class SpeciesSystem:
    """`workspaces` follow the order of `names`, and have the same singular points."""

    def __init__(
        self,
        coupled: Coupled,
        backend: Backend | None = None,
        caches: Sequence[AxisCache] | None = None,
    ) -> None:
        self.names, self._source = tuple(coupled.species), coupled.source
        problems, self._chain = _with_shared_breaks(coupled.species), chain_of(coupled)

        def workspaces(changed: Sequence[Problem]) -> list[Workspace]:
            own = caches or [AxisCache() for _ in changed]
            return [Workspace(p, backend, cache) for p, cache in zip(changed, own, strict=True)]

        if self._chain and all(isinstance(p.reaction, float) for p in problems.values()):
            decays = {name: -rates.get(name, 0.0) for name, rates in self._chain.items()}
            self.workspaces = workspaces(
                [
                    replace(p, reaction=decays[name] + cast(float, p.reaction))
                    for name, p in problems.items()
                ]
            )
            if any(workspace.split.remainder for workspace in self.workspaces):
                self._chain = None
        else:
            self._chain = None
        if self._chain is None:
            own = {name: typical_level(problem, default=0.0) for name, problem in problems.items()}
            least = min(filter(None, own.values()), key=abs, default=1.0)
            levels = {name: level or least for name, level in own.items()}
            shares = [Nonlinear(Share(self._source, levels, name)) for name in problems]
            self.workspaces = workspaces(list(map(with_source, problems.values(), shares)))
        _share_meshes(self.workspaces)

    @property
    def coupling(self) -> Call | None:
        """The source on arrays, unless the species form a chain."""
        if self._chain or not self._source:
            return None
        return _Coupling(self._source, self.names, coordinate_names(self.workspaces[0].problem))

    def check_posedness(self) -> None:
        for name, workspace in zip(self.names, self.workspaces, strict=True):
            try:
                check_posedness(workspace.problem)
            except ValueError as error:
                raise type(error)(f"for the species {name!r}, {error}") from None

    def solve(self, bases: Sequence[Basis]) -> list[Solved]:
        """A BreakdownError's `solution` is such a list too."""
        if self._chain is None:
            return solve_species(self.workspaces, bases, self.coupling)
        solved: dict[str, Solved] = {}
        for name, rates in self._chain.items():
            workspace = self.workspaces[self.names.index(name)]
            if parents := [(rate, solved[o].expansion) for o, rate in rates.items() if o != name]:
                solved[name] = self._separated(name, bases) or _whole(workspace, parents, bases)
            else:
                solved[name] = solve_on(workspace, bases)
        return [solved[name] for name in self.names]

    def _separated(self, name: str, bases: Sequence[Basis]) -> Solved | None:
        """A species as a sum of products, from its own data and its ancestors'."""
        chain, kin = self._chain or {}, {name}
        for other in reversed(chain):
            kin |= set(chain[other]) if other in kin else set()
        line = [other for other in chain if other in kin]
        rates = np.array([[chain[i].get(j, 0.0) * (i != j) for j in line] for i in line])
        return solve_descendant([self.workspaces[self.names.index(n)] for n in line], rates, bases)


def _whole(
    workspace: Workspace, parents: Sequence[tuple[float, Expansion]], bases: Sequence[Basis]
) -> Solved:
    """A daughter on the whole tensor, since a parent is a source of high rank."""
    workspace = workspace.with_data(with_source(workspace.problem, _Ingrowth(parents)))
    route, cost = cheapest(workspace, bases, (WholeTensor(), Marching()))
    what = f"a species that cannot be separated, with {unknowns_text(workspace.sizes(bases))},"
    workspace.backend.require_memory(cost.bytes_each, what)
    return route.solve(workspace, bases)


@dataclass(frozen=True, eq=False)
class _Ingrowth:
    """What a species gains from its parents, as a source."""

    parents: Sequence[tuple[float, Expansion]]

    def __call__(self, *coordinates: Any) -> Any:
        arrays = [np.asarray(x, float) for x in coordinates]
        return sum(rate * u.at(arrays) for rate, u in self.parents)


class _Coupling:
    """The source on the grid. One call serves all species, once samplers have found it sound."""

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


def _with_shared_breaks(species: Mapping[str, Problem]) -> dict[str, Problem]:
    def shared(own: Any, every: Sequence[Any]) -> Any:
        if own is None or (breaks := {x for other in every for x in other.breaks}) == {*own.breaks}:
            return own
        return replace(own, breaks=breaks)

    times = [problem.time for problem in species.values()]
    axes = list(zip(*(problem.space for problem in species.values()), strict=True))
    return {
        name: replace(p, time=shared(p.time, times), space=tuple(map(shared, p.space, axes)))
        for name, p in species.items()
    }


def _share_meshes(workspaces: Sequence[Workspace]) -> None:
    """The same point masses, and the same stretching toward infinite ends."""
    places = zip(*(workspace.places for workspace in workspaces), strict=True)
    shared = tuple(tuple(sorted({x for own in every for x in own})) for every in places)
    sizes = [
        {name: max(getattr(domain, name, 0.0) for domain in every) for name in ("scale", "reach")}
        for every in zip(*(workspace.domains for workspace in workspaces), strict=True)
    ]
    for workspace in workspaces:
        workspace.places = shared
        workspace.domains = tuple(
            extended(domain, **size) if size["scale"] else domain
            for domain, size in zip(workspace.domains, sizes, strict=True)
        )
