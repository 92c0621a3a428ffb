"""The search for a model's parameters: from several starts, on ever finer curves."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.linalg import norm

from .._fit import CLOSE, Optimum, Parameters, Search, checked_parameters
from .._util import Array
from ._models import Experiment, FractionalSpace, Model, Values
from ._record import Record
from ._response import averaged, unit_curve
from ._transforms import Front, Response

# The least spread, as a share of the classical fit's. Memory alone can account for all the width.
LEAST_SPREAD = 0.03
# The first descents are on at most this many averages, and end this many standard errors short.
_MOST_AVERAGES, _ROUGHLY = 400, 0.3
# They begin at this many of the best starts; at more if the curve is so wide that memory and
# dispersion can each explain it.
_DESCENTS, _WIDE_DESCENTS, _WIDE = 2, 4, 0.5
# Minima are different if their orders differ by this much, and rivals if their misfits are within
# this factor.
_OTHER_ORDER, _RIVAL = 0.03, 1.5
_FINENESS = tuple(1.5**k for k in range(7))
# A curve is fine enough if its error moves no parameter by this many standard errors, or is this
# share of the readings.
_HARMLESS, _NEGLIGIBLE = 0.2, 1e-5
# The coarsest curves may be wrong by this share.
_COARSE_ERROR = 1e-3


@dataclass
class Shapes:
    """One model on one record. `held` has the parameters that are not fitted."""

    model: Model
    experiment: Experiment
    record: Record
    front: Front
    held: Values
    deadline: float
    report: Callable[[str], None]
    fineness: float = _FINENESS[0]
    _curves: dict[tuple[int, float], Response] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.averages = averaged(self.record, self.experiment, self.front, _MOST_AVERAGES)
        self.spread = self.front.width / math.sqrt(2)
        self.bounds = {
            **self.model.shape_bounds(),
            "coefficient": (LEAST_SPREAD * self.spread, math.inf),
        }
        self.free = [name for name in self.model.names if name not in self.held]

    def parameters(self, shape: Values) -> Values:
        return self.model.parameters(shape, self.held, self.experiment.distance, self.front.arrival)

    def curve(self, record: Record, fineness: float) -> Response:
        key = len(record.times), fineness
        if key not in self._curves:
            arguments = self.model, self.experiment, record.times, self.front, fineness
            self._curves[key] = unit_curve(*arguments)
        return self._curves[key]

    def fitted(self, shape: Values, record: Record, fineness: float) -> Array:
        """The shape's curve, at the amplitude and background that suit it."""
        return record.scaled(self.curve(record, fineness)(self.parameters(shape)), self.held)

    def misfit(self, shape: Values) -> float:
        misfit = self.averages.misfit(self.fitted(shape, self.averages, self.fineness))
        return float(misfit) if np.isfinite(misfit) else math.inf

    def minima(self) -> list[Values]:
        """The best shape, then any with another order that come near it."""
        starts: list[Values] = []
        for start in self.model.starts:
            start = {**start, "coefficient": self.spread * start["coefficient"]}
            if not any(all(start[name] == other[name] for name in self.free) for other in starts):
                starts.append(start)
        starts.sort(key=self.misfit)
        count = _WIDE_DESCENTS if self.front.width > _WIDE else _DESCENTS
        ends = [self.descend(start, self.averages, _ROUGHLY) for start in starts[:count]]
        ends.sort(key=self.misfit)
        best, order = ends[0], self.parameters(ends[0]).get("order", 0.0)
        near = _RIVAL * self.misfit(best) + (_COARSE_ERROR * norm(self.averages.target)) ** 2
        rivals = [
            end
            for end in ends[1:]
            if abs(self.parameters(end).get("order", 0.0) - order) > _OTHER_ORDER
            and self.misfit(end) < near
        ]
        return sorted([self._refined(end) for end in [best, *rivals[:1]]], key=self.misfit)

    def _refined(self, shape: Values) -> Values:
        """The minimum on a curve that the next finer one confirms."""
        record = self.averages
        for again in (False, True):  # the shape may come to need a finer curve yet
            before, curve = self.fineness, self.fitted(shape, record, self.fineness)
            for finer in _FINENESS[_FINENESS.index(before) + 1 :]:
                if time.thread_time() > self.deadline:
                    break
                coarse, curve = curve, self.fitted(shape, record, finer)
                noise = math.sqrt(record.misfit(curve) / len(curve))
                allowed = max(_HARMLESS * noise, _NEGLIGIBLE * float(norm(record.target)))
                if norm((curve - coarse) / record.sigma) <= allowed:
                    break
                self.fineness = finer
            if self.fineness == before and again:
                break
            shape = self.descend(shape, record, CLOSE / 2)
        return shape

    def descend(self, start: Values, record: Record, close: float) -> Values:
        if not self.free:
            return start
        free = checked_parameters(
            {name: start[name] for name in self.free},
            {name: self.bounds[name] for name in self.free},
        )

        def predict(values: Array) -> Array:
            return record.weighted(self.fitted(start | free.named(values), record, self.fineness))

        return start | free.named(self._search(predict, record, free).run(free.start, close).values)

    def finish(self, shape: Values) -> tuple[Parameters, Optimum]:
        """The optimum on every reading, in the equation's own parameters."""
        record = self.record
        if record is not self.averages:
            shape = self.descend(shape, record, CLOSE / 2)
        curve, found = self.curve(record, self.fineness), self.parameters(shape)
        amplitude, background = record.levels(curve(found), self.held)
        found |= {"amplitude": float(amplitude), "background": float(background)}
        names = [n for n in (*self.model.names, "amplitude", "background") if n not in self.held]
        bounds = {name: self._range(name, shape) for name in self.free}
        for name, (lower, upper) in bounds.items():  # against rounding
            found[name] = min(max(found[name], lower), upper)
        free = checked_parameters({name: found[name] for name in names}, bounds)

        def predict(values: Array) -> Array:
            named = self.held | free.named(values)
            return record.weighted(named["amplitude"] * curve(named) + named["background"])

        return free, self._search(predict, record, free).run(free.start)

    def _range(self, name: str, shape: Values) -> tuple[float, float]:
        """A parameter's bounds, with the rest of the shape as it is."""
        if name == "order":
            return self.model.orders
        if name == "velocity" and isinstance(self.model, FractionalSpace):
            return -math.inf, math.inf
        lower, upper = (
            self.parameters({**shape, name: end})[name] if end < math.inf else end
            for end in self.bounds[name]
        )
        return lower, upper

    def _search(
        self, predict: Callable[[Array], Array], record: Record, free: Parameters
    ) -> Search:
        def report(_: Array, predicted: Array) -> None:
            rms = np.sqrt(np.mean((predicted * record.sigma - record.values) ** 2))
            self.report(f"searching, rms {rms:.4g}")

        bounds = free.lower, free.upper
        return Search(predict, lambda _: None, record.target, bounds, report, self.deadline)
