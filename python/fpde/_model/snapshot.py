"""A problem as it was stated, whatever becomes of the variables that its functions captured."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from .._util import Array, detached
from .coupled import Coupled, results_of
from .data import Function, Nonlinear, expanded, items_of
from .domain import Domain, span
from .gridded import Gridded
from .problem import Problem, domains, inputs_of
from .series import Series

Model = TypeVar("Model", Problem, Coupled)

# A function's values are noted at these shares of each axis, in an order of the axis's own.
SHARES = (np.arange(1, 32) * (math.sqrt(5) - 1) / 2) % 1
# Values that differ by this share of the largest are the same but for rounding.
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Snapshot(Generic[Model]):
    stated: Model
    copy: Model
    noted: dict[str, Array]  # by the function's name

    def problem(self) -> Model:
        """As it was when the snapshot was taken. The original serves where the copy fails."""
        for candidate in (self.copy, self.stated):
            now = _values(candidate) if self.noted else {}
            changed = [name for name in self.noted if not _same(now[name], self.noted[name])]
            if not changed:
                return candidate
        raise RuntimeError(
            f"the problem must be solved again as it was stated, but {changed[0]} no longer gives "
            "the values that it gave then: it is random, or something that it reads has changed. "
            "Solve again, or give the function its own copy of what it reads"
        )

    def picklable(self) -> Model:
        """The user's own, whose functions pickle by name, unless they have changed since."""
        now = _values(self.stated) if self.noted else {}
        is_same = all(_same(now[name], then) for name, then in self.noted.items())
        return self.stated if is_same else self.problem()

    def __reduce__(self) -> tuple[Any, ...]:
        """Functions pickle by name, which their copies lack."""
        return Snapshot, (self.stated, self.stated, self.noted)


def snapshot(model: Model) -> Snapshot[Model]:
    """Copies what the functions captured, and notes a few values for what cannot be copied."""
    copy = detached(model)
    return Snapshot(model, copy, _values(model))


def _same(now: Array, then: Array) -> bool:
    slack = ROUNDING * np.abs(then[np.isfinite(then)]).max(initial=0)
    return now.shape == then.shape and np.allclose(now, then, 0, slack, equal_nan=True)


def _values(model: Problem | Coupled) -> dict[str, Array]:
    calls: dict[str, list[Array]] = {}
    for name, function, arguments in _calls(model):
        calls.setdefault(name, []).append(_called(function, arguments))
    return {name: np.concatenate(parts) for name, parts in calls.items()}


def _calls(model: Problem | Coupled) -> Iterator[tuple[str, Function, list[Array]]]:
    """Each function, with its name and some arguments."""
    if isinstance(model, Coupled):
        for species, problem in model.species.items():
            for name, function, arguments in _calls(problem):
                yield f"{name} of {species!r}", function, arguments
        if (source := model.source) is not None:
            names = list(model.species)

            def total(*arguments: Any) -> Any:
                return sum(
                    part for part in results_of(source, names, arguments) if part is not None
                )

            levels = [SHARES**power for power in range(1, len(names) + 1)]
            points = _points(domains(problem), range(len(domains(problem))))
            yield "the source of Coupled", total, [*levels, *points]
        return
    if model.time is not None and model.time.symbol is not None:
        yield "the symbol of Time", model.time.symbol, [1 / (model.time.end * SHARES) + 0j]
    for datum in inputs_of(model):
        if isinstance(datum.data, float | Series | Gridded):
            continue
        points = _points(domains(model), datum.axes)
        products, functions = expanded(datum.data, len(points))
        for function in functions:
            yield datum.name, function, points
        for product in products:
            for factor, x in zip(product, points, strict=True):
                if callable(factor) and not isinstance(factor, Series):
                    yield datum.name, factor, [x]
        for item in items_of(datum.data):
            if isinstance(item, Nonlinear):
                yield datum.name, item.function, [SHARES, *points]


def _points(every: Sequence[Domain], axes: Sequence[int]) -> list[Array]:
    points = []
    for j in axes:
        (lower, upper), shares = span(every[j]), SHARES * (j + 1) % 1
        if math.isfinite(upper - lower):
            points.append(lower + (upper - lower) * shares)
        else:
            distances = np.sinh(16 * shares - 8)
            if math.isfinite(lower) or math.isfinite(upper):
                distances = abs(distances) + lower if upper == math.inf else upper - abs(distances)
            points.append(distances)
    return points


def _called(function: Function, arguments: Sequence[Array]) -> Array:
    """On arrays, or else point by point. A fault counts as NaN: it is for the solve to report."""

    def attempt(*given: Any) -> Array | None:
        try:
            return np.asarray(function(*given), complex).ravel()
        except Exception:
            return None

    with np.errstate(all="ignore"):
        if (values := attempt(*(x.copy() for x in arguments))) is not None:
            return values
        each = [attempt(*point) for point in zip(*(x.tolist() for x in arguments), strict=True)]
    return np.concatenate([[math.nan], *([math.nan] if part is None else part for part in each)])
