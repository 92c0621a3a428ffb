"""The arguments of `fit`, checked: the observations and the parameters."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._model import Coupled, Data, PointMass, Problem, coordinate_names, domains, evaluate, span
from .._util import Array, real_number
from ._weights import divisors

Model: TypeAlias = Problem | Coupled


class Observations:
    """Values at points, flattened. `sigma` divides the residuals, whether given or not."""

    floor: float | None = None  # of the weights

    def __init__(
        self,
        names: Sequence[str],
        points: Any,
        observed: ArrayLike,
        sigma: ArrayLike | None = None,
        weights: str = "equal",
        background: float = 0.0,
    ) -> None:
        observed = finite_array("observed", observed)
        if not observed.size:
            raise ValueError("observed is empty")
        self.names, self.shape, self.values = tuple(names), observed.shape, observed.ravel()
        if len(names) == 1 and not (isinstance(points, tuple | list) and len(points) == 1):
            points = (points,)
        entries = list(points) if np.iterable(points) else []
        if len(entries) != len(names):
            count = f"has {len(entries)} entries" if entries else f"is {points!r}"
            raise ValueError(
                f"points must be ({', '.join(names)}), each a number or an array, but {count}"
            )
        self.points = [
            self._spread(f"{name} in points", x) for name, x in zip(names, entries, strict=True)
        ]
        self.has_sigma = sigma is not None
        self.sigma, self.floor = divisors(self.values - background, weights)
        if sigma is not None:
            if weights != "equal":
                raise ValueError(f"give sigma or weights={weights!r}, not both: each sets weights")
            self.sigma = self._spread("sigma", sigma)
        if (self.sigma <= 0).any():
            raise ValueError(
                f"sigma is a standard deviation and must be above 0, but has {self.sigma.min()}"
            )
        self.weighted = self.values / self.sigma

    def _spread(self, name: str, values: ArrayLike) -> Array:
        array = finite_array(name, values)
        try:
            return np.broadcast_to(array, self.shape).flatten()
        except ValueError:
            raise ValueError(
                f"{name} has shape {array.shape}, which does not broadcast to the shape of "
                f"observed, {self.shape}"
            ) from None

    def check_inside(self, problem: Any) -> None:
        if coordinate_names(problem) != self.names:
            raise ValueError(f"model must keep the coordinates {self.names} for all parameters")
        for name, x, domain in zip(self.names, self.points, domains(problem), strict=True):
            lower, upper = span(domain)
            slack = 4 * np.spacing(max(abs(end) for end in (0, lower, upper) if abs(end) < np.inf))
            outside = (x < lower - slack) | (x > upper + slack)
            if outside.any():
                raise ValueError(
                    f"{outside.sum()} of the points, the first at {name} = {x[outside][0]}, lie "
                    f"outside the model's [{lower}, {upper}]: leave them out, or widen the domain"
                )

    def predicted(self, problem: Any, solution: Any) -> Array:
        """At t = 0 this is the start itself, which a basis may render badly."""
        values = np.array(solution(*self.points))
        if problem.time is not None and (at_start := self.points[0] <= 0).any():
            values[at_start] = _start(problem.initial, [x[at_start] for x in self.points[1:]])
        return values

    def split(self, values: Array) -> list[tuple[str, "Observations", Array]]:
        """Each species' name and observations, with its part of `values`. One alone has no name."""
        return [("", self, values)]

    def shaped(self, values: Array) -> Any:
        return values.reshape(self.shape)


class SpeciesObservations:
    """Observations of the species of a `Coupled`, one after another."""

    def __init__(
        self, model: Coupled, points: Any, observed: Any, sigma: Any, weights: str
    ) -> None:
        if not isinstance(observed, Mapping) or not observed:
            raise TypeError(
                f"for a Coupled, observed must be a dict with any of {tuple(model.species)} as keys"
            )
        for argument, given in (("points", points), ("sigma", sigma)):
            if isinstance(given, Mapping) and given.keys() != observed.keys():
                raise ValueError(
                    f"{argument} names {tuple(given)}, but observed names {tuple(observed)}"
                )
        self.names = coordinate_names(next(iter(model.species.values())))
        self.parts: dict[str, Observations] = {}
        for name, values in observed.items():
            at, noise = (x[name] if isinstance(x, Mapping) else x for x in (points, sigma))
            try:
                self.parts[name] = Observations(self.names, at, values, noise, weights)
            except (ValueError, TypeError) as error:
                raise type(error)(f"for the species {name!r}, {error}") from None
        parts = list(self.parts.values())
        if len({part.has_sigma for part in parts}) > 1:
            raise ValueError("sigma must be given for every observed species, or for none")
        self.has_sigma = parts[0].has_sigma
        self.floor = None if weights == "equal" else {n: p.floor for n, p in self.parts.items()}
        self.points = [np.concatenate(x) for x in zip(*(p.points for p in parts), strict=True)]
        self.values = np.concatenate([part.values for part in parts])
        self.sigma = np.concatenate([part.sigma for part in parts])
        self.weighted = self.values / self.sigma

    def check_inside(self, model: Any) -> None:
        species = species_of(model)
        for name, part in self.parts.items():
            if name not in species:
                raise ValueError(f"observed names {name!r}, but the species are {tuple(species)}")
            part.check_inside(species[name])

    def predicted(self, model: Any, solutions: Any) -> Array:
        pairs = self.parts.items()
        return np.concatenate([p.predicted(model.species[n], solutions[n]) for n, p in pairs])

    def split(self, values: Array) -> list[tuple[str, Observations, Array]]:
        ends = np.cumsum([len(part.values) for part in self.parts.values()])[:-1]
        return list(zip(self.parts, self.parts.values(), np.split(values, ends), strict=True))

    def shaped(self, values: Array) -> Any:
        return {name: part.shaped(own) for name, part, own in self.split(values)}


Observed: TypeAlias = Observations | SpeciesObservations


def observations_of(model: Model, points: Any, observed: Any, sigma: Any, weights: str) -> Observed:
    if isinstance(model, Coupled):
        return SpeciesObservations(model, points, observed, sigma, weights)
    if isinstance(observed, Mapping):
        raise TypeError("observed is a dict of species, but model returns a Problem, not a Coupled")
    return Observations(coordinate_names(model), points, observed, sigma, weights)


def species_of(model: Model) -> Mapping[str, Problem]:
    return model.species if isinstance(model, Coupled) else {"": model}


def _start(initial: Data, places: Sequence[Array]) -> Array:
    for item in initial if isinstance(initial, list | tuple) else [initial]:
        if isinstance(item, PointMass) and (np.transpose(places) == item.at).all(axis=1).any():
            raise ValueError(
                "an observation at t = 0 lies on the point mass, where u is infinite: leave it out"
            )
    return evaluate("initial", initial, places)


def finite_array(name: str, values: ArrayLike) -> Array:
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries: leave those observations out")
    array = np.asarray(values)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be real numbers, not {array.dtype} values")
    if (bad := ~np.isfinite(array)).any():
        raise ValueError(
            f"{name} must be finite, but entry {np.flatnonzero(bad)[0]} is {array[bad][0]}: "
            "leave missing observations out"
        )
    return array.astype(float)


@dataclass(frozen=True)
class Parameters:
    names: tuple[str, ...]
    start: Array
    lower: Array
    upper: Array

    def named(self, values: Array) -> dict[str, float]:
        return dict(zip(self.names, values.tolist(), strict=True))


def checked_parameters(start: Any, bounds: Any) -> Parameters:
    bounds = {} if bounds is None else bounds
    if not isinstance(start, Mapping) or not all(isinstance(name, str) for name in start):
        raise TypeError(f"start must be a dict by name, such as {{'order': 1.5}}, not {start!r}")
    if not start:
        raise ValueError("start must name at least one parameter, but is empty")
    if not isinstance(bounds, Mapping):
        raise TypeError(f"bounds must be a dict of (lower, upper) by name, not {bounds!r}")
    if unknown := [name for name in bounds if name not in start]:
        raise ValueError(f"bounds names {unknown}, but the parameters in start are {list(start)}")
    rows = []
    for name, value in start.items():
        value = real_number(f"start[{name!r}]", value)
        lower, upper = _interval(name, bounds.get(name, (None, None)))
        if not lower <= value <= upper:
            raise ValueError(f"start[{name!r}] = {value} lies outside its bounds {bounds[name]}")
        rows.append((value, lower, upper))
    return Parameters(tuple(start), *np.transpose(rows))


def _interval(name: str, pair: Any) -> tuple[float, float]:
    ends = list(pair) if np.iterable(pair) else []
    if len(ends) != 2 or not all(end is None or isinstance(end, numbers.Real) for end in ends):
        raise TypeError(
            f"bounds[{name!r}] must be (lower, upper), with None for no bound, not {pair!r}"
        )
    lower = -math.inf if ends[0] is None else float(ends[0])
    upper = math.inf if ends[1] is None else float(ends[1])
    if not lower < upper:
        raise ValueError(
            f"bounds[{name!r}] needs lower < upper, not {pair!r}. To hold a parameter fixed, "
            "take it out of start and set it in the model"
        )
    return lower, upper
