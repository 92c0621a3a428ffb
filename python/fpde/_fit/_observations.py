"""What was measured: one array, or a dict of them, as one vector."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._util import Array, finite_array


@dataclass(frozen=True)
class Part:
    """One array of observations, flattened.

    `points` has each one's coordinates, whose `names` are those of the axes. Unless it is
    `at_points`, they are the indices in the array.
    """

    names: tuple[str, ...]
    points: list[Array]
    shape: tuple[int, ...]
    values: Array
    sigma: Array
    has_sigma: bool
    at_points: bool


class Observations:
    """The parts in turn. A lone array has the name "".

    Attributes:
        order: puts neighbours side by side, along the coordinate in which most readings line up.
        below: where the value is a detection limit, with which anything less agrees.
    """

    def __init__(self, parts: Mapping[str, Part]) -> None:
        self.parts = dict(parts)
        self.values = np.concatenate([part.values for part in parts.values()])
        self.sigma = np.concatenate([part.sigma for part in parts.values()])
        self.has_sigma = any(part.has_sigma for part in parts.values())
        self.below = np.zeros(len(self.values), dtype=bool)
        self.order = np.concatenate([rows.start + _order(part) for _, part, rows in self])

    def __iter__(self) -> Iterator[tuple[str, Part, slice]]:
        first = 0
        for name, part in self.parts.items():
            yield name, part, slice(first, first + len(part.values))
            first += len(part.values)

    def shaped(self, vector: Array) -> Any:
        return self.by_name(
            {name: vector[rows].reshape(part.shape)[()] for name, part, rows in self}
        )

    def by_name(self, each: dict[str, Any]) -> Any:
        """What there is for each part, as the observations were given: alone, or in a dict."""
        return each[""] if list(each) == [""] else each

    def flattened(self, predicted: Any) -> Array:
        """The inverse of `shaped`, for what a user's function returns."""
        alone = list(self.parts) == [""]
        if not alone and not (isinstance(predicted, Mapping) and predicted.keys() >= {*self.parts}):
            raise TypeError(f"observe must return a dict with the keys {tuple(self.parts)}")
        arrays = []
        for name, part in self.parts.items():
            array = np.asarray(predicted if alone else predicted[name], float)
            if array.shape != part.shape:
                raise ValueError(
                    f"observe returns the shape {array.shape}, but observed has {part.shape}"
                )
            arrays.append(array.ravel())
        return np.concatenate(arrays)


def observations_of(
    names: Sequence[str] | None, points: Any, observed: Any, sigma: Any = None
) -> Observations:
    """At `points`, whose coordinates have these `names`; with no names, a function observes."""
    if not isinstance(observed, Mapping):
        return Observations({"": _part(names, points, observed, sigma)})
    if not observed:
        raise ValueError("observed is empty")
    for argument, given in (("points", points), ("sigma", sigma)):
        if isinstance(given, Mapping) and given.keys() != observed.keys():
            raise ValueError(
                f"{argument} names {tuple(given)}, but observed names {tuple(observed)}"
            )
    parts = {}
    for name, values in observed.items():
        at, noise = (x[name] if isinstance(x, Mapping) else x for x in (points, sigma))
        try:
            parts[name] = _part(names, at, values, noise)
        except (ValueError, TypeError) as error:
            raise type(error)(f"for {name!r}, {error}") from None
    if len({part.has_sigma for part in parts.values()}) > 1:
        raise ValueError("sigma must be given for every entry of observed, or for none")
    return Observations(parts)


def _part(names: Sequence[str] | None, points: Any, observed: ArrayLike, sigma: Any) -> Part:
    values = finite_array("observed", observed)
    if not values.size:
        raise ValueError("observed is empty")

    def spread(name: str, given: ArrayLike) -> Array:
        array = finite_array(name, given)
        try:
            return np.broadcast_to(array, values.shape).flatten()
        except ValueError:
            raise ValueError(
                f"{name} has shape {array.shape}, which does not broadcast to the shape of "
                f"observed, {values.shape}"
            ) from None

    at_points = names is not None
    if names is None:
        points = list(np.indices(values.shape or (1,)).reshape(-1, values.size).astype(float))
        names = ["index"] if len(points) == 1 else [f"index {j}" for j in range(len(points))]
    else:
        if len(names) == 1 and not (isinstance(points, tuple | list) and len(points) == 1):
            points = (points,)
        entries = list(points) if np.iterable(points) else []
        if len(entries) != len(names):
            count = f"has {len(entries)} entries" if entries else f"is {points!r}"
            raise ValueError(
                f"points must be ({', '.join(names)}), each a number or an array, or else a "
                f"function of the solution, but {count}"
            )
        points = [spread(f"{name} in points", x) for name, x in zip(names, entries, strict=True)]
    sizes = spread("sigma", 1.0 if sigma is None else sigma)
    if (sizes <= 0).any():
        raise ValueError(
            f"sigma is a standard deviation and must be above 0, but has {sizes.min()}"
        )
    has_sigma = sigma is not None
    return Part(tuple(names), points, values.shape, values.ravel(), sizes, has_sigma, at_points)


def lines_of(points: Sequence[Array]) -> tuple[int, NDArray[np.intp]]:
    """The coordinate along which the points form the fewest lines, and each point's line."""
    ranks = [np.unique(x, return_inverse=True)[1] for x in points]
    choices = []
    for along in range(len(points)):
        line = np.zeros(len(points[0]), np.intp)
        for rank in ranks[:along] + ranks[along + 1 :]:
            line = np.unique(line * (rank.max() + 1) + rank, return_inverse=True)[1]
        choices.append((along, line))
    return min(choices, key=lambda choice: choice[1].max())


def _order(part: Part) -> NDArray[np.intp]:
    along, line = lines_of(part.points)
    return np.lexsort((part.points[along], line))
