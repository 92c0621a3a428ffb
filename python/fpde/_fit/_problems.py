"""What a user's model returns, a problem or several, and the changes that a fit makes to them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._model import (
    Coupled,
    Problem,
    Time,
    data_places,
    domains,
    grid_knots,
    grids_of,
    inputs_of,
    series_of,
    span,
)
from .._util import Array


def listed(model: Any) -> list[Any]:
    """The problems in what a user's model returned."""
    problems = list(model.values()) if isinstance(model, Mapping) else model
    problems = list(problems) if isinstance(problems, list | tuple) else [problems]
    if not problems or not all(isinstance(each, Problem | Coupled) for each in problems):
        raise TypeError(
            f"model must return a Problem or a Coupled, or a list or dict of them, not {model!r}"
        )
    return problems


def like(model: Any, items: list[Any]) -> Any:
    """One item for each of `listed(model)`, in the model's own form."""
    if isinstance(model, Mapping):
        return dict(zip(model, items, strict=True))
    return items if isinstance(model, list | tuple) else items[0]


def species_of(model: Any) -> Mapping[str, Problem]:
    return model.species if isinstance(model, Coupled) else {"": model}


def with_end(model: Any, end: float) -> Any:
    """With every span of time reaching at least to `end`."""

    def longer(_: int, domain: Any) -> Any:
        return replace(domain, end=end) if isinstance(domain, Time) and end > domain.end else domain

    return _with_domains(model, longer)


def with_breaks(model: Any, places: Mapping[int, list[float]]) -> Any:
    """`places` are by the number of their axis, time first."""

    def broken(j: int, domain: Any) -> Any:
        if j not in places:
            return domain
        lower, upper = span(domain)
        return replace(
            domain, breaks=(*domain.breaks, *(x for x in places[j] if lower < x < upper))
        )

    return _with_domains(model, broken)


def _with_domains(model: Any, change: Callable[[int, Any], Any]) -> Any:
    def changed(problem: Any) -> Any:
        if isinstance(problem, Coupled):
            species = {name: changed(each) for name, each in problem.species.items()}
            return Coupled(species, source=problem.source)
        old = domains(problem)
        new = [change(j, domain) for j, domain in enumerate(old)]
        changes: dict[str, Any] = {"time": new[0]} if problem.time else {}
        first = len(changes)
        if any(a is not b for a, b in zip(old[first:], new[first:], strict=True)):
            changes["space"] = new[first:]
        return replace(problem, **changes)

    return like(model, [changed(each) for each in listed(model)])


def fitted_knots(one: Any, other: Any, count: int) -> dict[int, list[float]]:
    """By axis, the knots of the measured data that differ between two models, and do not move.

    A Series or a Gridded breaks the mesh only where it jumps or turns, so one mesh serves all
    values only if these are declared. There are `count` parameters.
    """
    mine, theirs = (list(_knots(model, count)) for model in (one, other))
    found: dict[int, Any] = {}
    for (data, j, x), (its_data, _, its_x) in zip(mine, theirs, strict=False):
        if data != its_data:
            found[j] = np.union1d(found.get(j, []), np.intersect1d(x, its_x))
    return {j: x.tolist() for j, x in found.items() if len(x)}


def _knots(model: Any, count: int) -> Iterator[tuple[Any, int, Array]]:
    for problem in (each for one in listed(model) for each in species_of(one).values()):
        for record in series_of(problem):
            moves = np.diff(record.values) != 0  # rounding may hide a turn, or make one
            yield record, 0, record.times[np.append(moves, False) | np.append(False, moves)]
        for field, axes in (pair for datum in inputs_of(problem) for pair in grids_of(datum)):
            for k, j in enumerate(axes):
                x = grid_knots(field, k)
                # A fine grid that is not made of parameters keeps the few that it has.
                yield field, j, x if len(x) <= count else np.intersect1d(x, data_places(problem)[j])
