"""The data on a region as sums of products: a factor in time, one in the plane, one in depth."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._model import (
    Datum,
    Function,
    Point,
    Sampler,
    Series,
    expanded,
    sample_factor,
)
from ..._sampling import cross_pivots
from ..._util import Array
from ..laplace import STARTS
from .sampling import Profile, Samples

# A function is split at so many scattered points, and so many more where it is largest or missed,
SCATTERED = 512
EXTREME = 48
# which are sought anew at most so often.
MOST_TRIES = 6
# It may need so many products,
MOST_RANK = 24
# which must match it to this share of the tolerance, or else to rounding.
MISFIT_SHARE = 1e-3
ROUNDING = 1e-13
# At other points, the misfit may be this many times that.
MISFIT_SLACK = 30.0
# No more than so many times or depths are sampled.
MOST_SAMPLED = 1 << 13


@dataclass(frozen=True, eq=False)
class Product:
    """Attributes:
    in_time: as `DriveSums` takes it.
    in_plane: a function, or the place of a delta function.
    in_depth: a number, a function or a Point; or, for the data of one of its ends, the side.
    end: for the data on edges, its place among the region's ends.
    points: where to look at `in_plane`.
    """

    datum: Datum
    in_time: Any
    in_plane: Profile | tuple[float, float]
    in_depth: Any
    end: int | None
    points: Array
    mass: float = 1.0

    @property
    def is_start(self) -> bool:
        """Or its rate."""
        return isinstance(self.in_time, str)

    @property
    def holds_depth(self) -> bool:
        """Whether it prescribes u at an end of the depth."""
        return self.datum.gives_values and isinstance(self.in_depth, int)


class Data:
    """One datum of a problem, without what is nonlinear.

    Attributes:
        is_separable: whether its `products` add up to it. If not, as for a source that moves far,
            they only show it at some times or depths.
    """

    def __init__(self, datum: Datum, samples: Samples) -> None:
        self.datum, self._samples, self.is_separable = datum, samples, True
        plane = samples.plane
        self._has_time, self._has_depth = datum.axes[0] < plane.start, datum.axes[-1] >= plane.stop
        self._end = datum.side if datum.end and datum.normal == plane.start else None
        self._products, functions = expanded(datum.data, len(datum.axes))
        self._functions = [(Sampler(datum.name, f), self._points(f)) for f in functions]

    def _points(self, function: Function | None) -> Array:
        """Rows for the datum's own axes."""
        samples, (name, _, axes) = self._samples, self.datum[:3]
        if self._end is not None:
            return samples.on_edges(self._end)[axes]
        return np.hstack([samples.features(name, function, axes), samples.cloud])[axes]  # type: ignore[arg-type]

    def lines(self) -> Iterator[tuple[Any, Any]]:
        """Factors in time and in depth that have all the features which the data have there."""
        for product in self._products:
            yield product[0] if self._has_time else 1.0, product[-1] if self._has_depth else 1.0
        for sampler, points in self._functions:
            chosen = points[:, _telling(sampler(list(points)), points.shape[1], EXTREME // 2)]
            is_read = _read_axes(sampler, points)
            in_time, in_depth = (partial(_summed, sampler, chosen, k) for k in (0, len(points) - 1))
            yield (
                in_time if self._has_time and is_read[0] else 1.0,
                in_depth if self._has_depth and is_read[-1] else 1.0,
            )

    def products(self, times: Array, depths: Array, tolerance: float) -> Iterator[Product]:
        """`times` and `depths` resolve the `lines`."""
        k = int(self._has_time)
        for factors in self._products:
            x, y = factors[k : k + 2]
            rest = factors[0] if k else 1.0, factors[-1] if self._has_depth else 1.0
            if isinstance(x, Point) and isinstance(y, Point):
                yield self._product(*rest, (x.at, y.at), np.empty((2, 0)), x.mass)
            else:
                varies = callable(x) or callable(y)
                points = self._points(None)[k : k + 2] if varies else np.empty((2, 0))
                yield self._product(*rest, partial(_multiplied, self.datum.name, x, y), points)

        def split(*arguments: Any) -> list[tuple[Any, Callable[..., Array]]]:
            pairs, is_exact = _split(max(MISFIT_SHARE * tolerance, ROUNDING), *arguments)
            self.is_separable &= is_exact
            return pairs

        for sampler, points in self._functions:
            whole, space = partial(_called, sampler), points[k:]
            for in_time, in_space in split(whole, points, 0, times) if k else [(1.0, whole)]:
                pairs = split(in_space, space, 2, depths) if self._has_depth else [(1.0, in_space)]
                for in_depth, in_plane in pairs:
                    yield self._product(in_time, in_depth, partial(_full, in_plane), space[:2])

    def _product(
        self, in_time: Any, in_depth: Any, in_plane: Any, points: Array, mass: float = 1.0
    ) -> Product:
        datum = self.datum
        if datum.normal == 0 and datum.end is None:
            in_time = STARTS[datum.side]
        elif datum.end is not None and self._end is None:
            in_depth = datum.side
        return Product(datum, in_time, in_plane, in_depth, self._end, points, mass)


def shared_times(
    products: Iterable[Product], times: Array, tolerance: float
) -> dict[int, list[tuple[Any, float]]]:
    """By its id, each function of time as a weighted sum of a few of them.

    Every function that is left costs a reduction, and many edges' data often vary alike.
    """
    factors = {id(p.in_time): p for p in products if callable(p.in_time)}
    plain = [p for p in factors.values() if not isinstance(p.in_time, Series)]
    if len(plain) < 2 or len(times) > MOST_SAMPLED:
        return {}
    table = np.array([sample_factor(p.datum.name, p.in_time, times) for p in plain])
    sizes = np.abs(table).mean(axis=1, keepdims=True) + 1e-300
    rows, columns = cross_pivots(table / sizes, max(MISFIT_SHARE * tolerance, ROUNDING), len(plain))
    scaled = table[:, columns] / sizes
    weights = sizes * np.linalg.solve(scaled[rows].T, scaled.T).T / sizes[rows, 0]
    kept = [plain[row].in_time for row in rows]
    return {
        id(product.in_time): list(zip(kept, own, strict=True))
        for product, own in zip(plain, weights.tolist(), strict=True)
    }


def _called(sampler: Sampler, *coordinates: Array) -> Array:
    return sampler(coordinates)


def _full(function: Callable[..., Array], *arrays: Array) -> Array:
    return np.broadcast_to(function(*arrays), np.broadcast_shapes(*(x.shape for x in arrays)))


def _multiplied(name: str, along_x: Any, along_y: Any, x: Array, y: Array) -> Array:
    return sample_factor(name, along_x, x) * sample_factor(name, along_y, y)


def _read_axes(sampler: Callable[[Sequence[Array]], Array], points: Array) -> list[bool]:
    def reads(k: int) -> bool:
        return sampler([x[: 1 + (j == k)] for j, x in enumerate(points)]).size > 1

    return [k in (0, len(points) - 1) and reads(k) for k in range(len(points))]


def _telling(values: Array, count: int, some: int) -> Any:
    """The indices of the first points, which are features or scattered, and of the largest."""
    largest = np.argsort(-np.abs(np.broadcast_to(values, count)))[:some]
    return np.union1d(np.arange(min(some, count)), largest)


def _summed(sampler: Sampler, points: Array, axis: int, along: Any) -> Array:
    """Along one axis, an uneven sum of the function on the lines through these points."""
    coordinates = [x[None] for x in points]
    coordinates[axis] = np.reshape(along, (-1, 1))
    values = _full(partial(_called, sampler), *coordinates)
    return (values @ np.linspace(1, 2, points.shape[1])).reshape(np.shape(along))


def _split(
    noise: float, function: Callable[..., Array], points: Array, axis: int, along: Array
) -> tuple[list[tuple[Any, Callable[..., Array]]], bool]:
    """A cross approximation: the function on a few lines along `axis`, each times a profile.

    And whether there is one. If not, the profiles are those that differ most, in equal shares.
    """

    def crossed(first: Array, *others: Array) -> Array:
        return function(*others[:axis], first, *others[axis:])

    own, others = points[axis], np.delete(points, axis, axis=0)
    if crossed(own[:2], *others[:, :1]).size == 1:
        return [(1.0, partial(crossed, own[:1]))], True
    values = _full(function, *points)
    chosen = np.union1d(np.arange(SCATTERED), _telling(values, len(own), EXTREME))
    along = along[:: math.ceil(len(along) / MOST_SAMPLED)]
    for _ in range(MOST_TRIES):
        firsts = np.append(along, own[chosen])
        table = _full(crossed, firsts[:, None], *others[:, None, chosen])
        allowed = noise * np.abs(table).max()
        rows, columns = cross_pivots(table, allowed, MOST_RANK)
        if len(rows) > MOST_RANK:
            break
        lines, core = others[:, chosen[columns]], table[np.ix_(rows, columns)]
        profiles = partial(_profiles, crossed, firsts[rows], core)
        factors = _full(crossed, own[None], *lines[:, :, None]) if rows else np.zeros((0, len(own)))
        misses = np.abs(values - (factors * profiles(*others)).sum(axis=0))
        if misses.max() <= MISFIT_SLACK * allowed:
            return [
                (partial(_on_line, crossed, line), partial(_row, profiles, k))
                for k, line in enumerate(lines.T)
            ], True
        chosen = np.union1d(chosen, np.argsort(-misses)[:EXTREME])
    return [(1 / len(rows), partial(crossed, firsts[[row]])) for row in rows], False


def _profiles(crossed: Callable[..., Array], firsts: Array, core: Array, *others: Array) -> Any:
    shape = np.broadcast_shapes(*(x.shape for x in others))
    flat = [np.broadcast_to(x, shape).reshape(1, -1) for x in others]
    if not len(firsts):
        return np.zeros((0, *shape))
    return np.linalg.solve(core, _full(crossed, firsts[:, None], *flat)).reshape(-1, *shape)


def _row(profiles: Callable[..., Array], k: int, *others: Array) -> Array:
    return profiles(*others)[k]


def _on_line(crossed: Callable[..., Array], line: Array, first: Any) -> Array:
    first = np.asarray(first, float)
    return _full(crossed, first.ravel(), *line[:, None]).reshape(first.shape)
