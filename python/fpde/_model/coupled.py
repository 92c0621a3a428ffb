"""Several species on one box, joined by a source that depends on them all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._util import set_fields
from .data import Function, Nonlinear, check_coordinates, is_zero, items_of
from .domain import span
from .problem import Problem, coordinate_names, domains
from .region import region_in
from .text import Latex, latex_display, latex_words


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Coupled:
    r"""Species that react, each with a problem of its own whose source gains a term.

    .. math:: \text{source}_A \to \text{source}_A + f_A(u_A, u_B, \ldots, t, x, \ldots)

    `solve` returns a mapping from the names to their `Solution` objects.

    Parameters
    ----------
    species : mapping of str to Problem
        They share the box and the span. Each has its own terms, orders, boundaries and data.
    source : callable, optional
        Takes a dict of the species' values, then the coordinates, and returns a dict by name. A
        name that it leaves out gets 0. No derivative is needed.

    Examples
    --------
    >>> walls = fpde.Axis(0, 1, dispersion=0.1, boundary=(fpde.Flux(0), fpde.Flux(0)))
    >>> parent = fpde.Problem(fpde.Time(2), walls, initial=1)
    >>> daughter = fpde.Problem(fpde.Time(2), walls)
    >>> decay = lambda u, t, x: {"A": -u["A"], "B": u["A"]}
    >>> u = fpde.solve(fpde.Coupled({"A": parent, "B": daughter}, source=decay))
    >>> round(float(u["B"](1.0, 0.5)), 4)
    0.6321
    """

    species: Mapping[str, Problem]
    source: Function | None

    def __init__(self, species: Mapping[str, Problem], *, source: Any = None) -> None:
        if not isinstance(species, Mapping):
            raise TypeError(f"species must be a dict from names to Problems, not {species!r}")
        if not species:
            raise ValueError("species must hold at least one Problem, but is empty")
        for name, problem in species.items():
            if not isinstance(name, str) or not name:
                raise TypeError(f"the name of a species must be a string with text, not {name!r}")
            if not isinstance(problem, Problem):
                raise TypeError(f"the species {name!r} must be a Problem, not {problem!r}")
        _check_one_box(species)
        source = source.function if isinstance(source, Nonlinear) else source
        if source is not None:
            if not callable(source):
                raise TypeError(
                    f"source must be a function f(u, t, x, ...) of a dict by name, not {source!r}"
                )
            names = coordinate_names(next(iter(species.values())))
            check_coordinates("the source of Coupled", Nonlinear(source), names)
        set_fields(self, species=dict(species), source=source)

    def __repr__(self) -> str:
        lines = [
            f"{name!r}: {problem!r}".replace("\n", "\n    ")
            for name, problem in self.species.items()
        ]
        if self.source is not None:
            names = coordinate_names(next(iter(self.species.values())))
            lines.append(f"and each source gains f(u, {', '.join(names)})[name]")
        return "Coupled(\n    " + "\n    ".join(lines) + "\n)"

    def _repr_latex_(self) -> str:
        lines = []
        for name, problem in self.species.items():
            writer = Latex(problem, coordinate_names(problem))
            equation, *conditions = writer.lines()
            if self.source is not None:
                equation += f" + f_{{{latex_words(name)}}}({', '.join(['u', *writer.names])})"
            lines += [
                latex_words(f"{name}:"),
                *(rf"\quad {row}" for row in (equation, *conditions)),
            ]
        return latex_display(lines)


def _check_one_box(species: Mapping[str, Problem]) -> None:
    def box(problem: Problem) -> str:
        pairs = zip(coordinate_names(problem), domains(problem), strict=True)
        return ", ".join(f"{name} in {span(own)} {own.unit or ''}".strip() for name, own in pairs)

    def rings(problem: Problem) -> list[bool]:
        return [axis.boundary[0].joins for axis in problem.space]

    def shape(problem: Problem) -> Any:
        region = region_in(problem.space)
        return region and (region.outline, region.holes)

    (first, model), *others = species.items()
    for name, problem in others:
        if shape(problem) != shape(model):
            raise ValueError(
                f"species must share one outline and holes, but {first!r} and {name!r} differ"
            )
        if box(problem) != box(model):
            raise ValueError(
                f"species must share one box and span, but {first!r} has {box(model)}, and "
                f"{name!r} has {box(problem)}"
            )
        if rings(problem) != rings(model):
            raise ValueError(
                f"an axis is Periodic for all species or for none, but {first!r} and {name!r} "
                "differ"
            )


def results_of(source: Function, names: Sequence[str], arguments: Sequence[Any]) -> list[Any]:
    """What `source` gives each species, or None; `arguments` are their values, then coordinates."""
    results = source(dict(zip(names, arguments, strict=False)), *arguments[len(names) :])
    if not isinstance(results, Mapping):
        raise TypeError(
            f"the source of Coupled must return a dict by name, such as {{{names[0]!r}: ...}}, not "
            f"a {type(results).__name__}"
        )
    if unknown := [name for name in results if name not in names]:
        raise ValueError(
            f"the source of Coupled returned {unknown[0]!r}, but the species are {tuple(names)}"
        )
    return [results.get(name) for name in names]


@dataclass(frozen=True, eq=False)
class Share:
    """One species' part of the source, which shows the survey where that jumps.

    It is never solved for. The species stand at their typical `levels` times powers of one share,
    so that no difference of two always vanishes.
    """

    source: Function | None
    levels: Mapping[str, float]
    name: str

    def __call__(self, share: Any, *coordinates: Any) -> Any:
        if self.source is None:
            return 0.0
        levels = enumerate(self.levels.values())
        values = [level * share ** (k + 1) for k, level in levels]
        names = list(self.levels)
        result = results_of(self.source, names, [*values, *coordinates])[names.index(self.name)]
        # These levels may be impossible together. A true NaN shows in the solve.
        return 0.0 if result is None else np.nan_to_num(result, posinf=0.0, neginf=0.0)


def with_source(problem: Problem, *items: Any) -> Problem:
    own = [item for item in items_of(problem.source) if not is_zero(item)]
    return replace(problem, source=(*own, *items))
