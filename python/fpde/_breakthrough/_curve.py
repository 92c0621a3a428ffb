"""From readings to a fit: the classical front, a search over shapes, then `fit` itself."""

import math
import warnings
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from .._discrete import AxisCache, Workspace
from .._fit import CLOSE, Fit, Search, checked_parameters, fit
from .._routes import solve_on
from .._util import AccuracyWarning, Array, Progress, serial_blas, warn
from ..bases import Basis
from ._front import front, scaled_to
from ._mesh import MOST_ON_THE_WAY, meshes
from ._models import MODELS, MOST_HELD, Reach, Values

# The ends lie this many times as far away as the tracer has got by the last reading.
FAR = 100.0
# The least spread, as a share of the classical fit's. Memory alone can account for all the width.
LEAST_SPREAD = 0.03
# Memory and dispersion can each explain a curve this wide, so several starts are followed.
WIDE = 0.5
# The tolerances of the meshes for the first descents and for the last.
COARSE, FINE = 3e-3, 5e-5


class _Mesh:
    def __init__(self, bases: Sequence[Basis]) -> None:
        self.bases, self.cache = bases, AxisCache()


class _Minimum(NamedTuple):
    shape: Values
    mesh: _Mesh
    rms: float


@serial_blas()
def fit_breakthrough(
    times: Array,
    values: Array,
    distance: float,
    injection: str,
    model: str,
    skewness: float | None = None,
    progress: bool | None = None,
) -> Fit:
    """Fit readings at rising, positive `times`. A `skewness` is held fixed."""
    fixed = {} if skewness is None else {"skewness": skewness}
    count = len(MODELS[model].starts[0]) + 2 - len(fixed)
    if len(np.unique(times)) <= count:
        raise ValueError(
            f"the {model} model has {count} parameters, so it needs readings at {count + 1} or "
            f"more times after the injection, but there are {len(np.unique(times))}"
        )
    if values.max() <= max(values.min(), 0):
        raise ValueError(
            f"the readings show no breakthrough: they run from {values.min():g} to "
            f"{values.max():g}, but must vary and rise above 0"
        )
    arrival, width = front(injection, times, values)
    length = FAR * distance * max(times[-1] / arrival, 1) * max(width, 1)
    reach = Reach(model, injection, distance, arrival, float(times[-1]), length)
    with Progress(progress) as line, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", AccuracyWarning)
        shapes = _Shapes(reach, times, values, width, fixed, line)
        (shape, mesh, _), *rivals = shapes.search()
        amplitude = float(scaled_to(values, shapes.curve(shape, mesh))[0])
    found = {**shapes.parameters(shape), "amplitude": amplitude}
    least = shapes.parameters({**shape, "spread": shapes.least_spread})["coefficient"]
    bounds = {**MODELS[model].bounds, "coefficient": (least, math.inf)}
    if "capacity" in found:
        most = shapes.parameters({**shape, "log_held": math.log(MOST_HELD)})["capacity"]
        bounds["capacity"] = (0.0, most)
    for name, (lower, upper) in bounds.items():  # against rounding
        found[name] = min(max(found[name], lower), upper)
    result = fit(
        partial(reach.problem, **fixed),
        (times, distance),
        values,
        {name: value for name, value in found.items() if name not in fixed},
        bounds={name: ends for name, ends in bounds.items() if name not in fixed},
        tol=1e-4,
        bases=mesh.bases,
        progress=progress,
    )
    for rival in rivals:
        order = shapes.parameters(rival.shape)["order"]
        excess = (len(times) - count) * (rival.rms**2 - result.rms**2)
        apart = abs(order - result.parameters["order"]) > 2 * result.standard_errors["order"]
        if apart and excess < 4 * result.rms**2:  # chi-squared within two standard deviations
            warn(
                f"order {order:.3g} fits about as well, with rms {rival.rms:.4g}, and the standard "
                "errors leave that out. Record more of the tail, or sample at another distance"
            )
            break
    return result


class _Shapes:
    """Curves of unit amplitude, and the search for the one that scales best to the readings."""

    def __init__(
        self,
        reach: Reach,
        times: Array,
        values: Array,
        width: float,
        fixed: Values,
        progress: Progress,
    ) -> None:
        self.reach, self.times, self.values, self.width = reach, times, values, width
        self.model, self.fixed, self.progress = MODELS[reach.model], fixed, progress
        self.spread = width / math.sqrt(2)
        self.least_spread = LEAST_SPREAD * self.spread

    def parameters(self, shape: Values) -> Values:
        reach = self.reach
        return self.model.parameters(reach.distance, reach.arrival, **shape, **self.fixed)

    def curve(self, shape: Values, mesh: _Mesh) -> Array:
        problem = self.reach.problem(**self.parameters(shape))
        solved = solve_on(Workspace(problem, cache=mesh.cache), mesh.bases)
        return solved.expansion.grid(self.times, self.reach.distance)

    def scaled(self, shape: Values, mesh: _Mesh) -> Array:
        curve = self.curve(shape, mesh)
        return scaled_to(self.values, curve / np.abs(curve).max())[1]

    def resolving(self, shape: Values, tol: float) -> _Mesh:
        """The coarsest meshes whose curve the next confirm to `tol`, or that come nearest."""
        self.progress.update("fit: choosing the mesh")
        count = min(max(round(0.2 / self.width), 2), MOST_ON_THE_WAY // 2)
        mesh = _Mesh(meshes(self.reach, count, tol))
        curve = self.curve(shape, mesh)
        while (count := math.ceil(1.4 * count)) <= MOST_ON_THE_WAY:
            finer_mesh = _Mesh(meshes(self.reach, count, tol))
            finer = self.curve(shape, finer_mesh)
            if np.abs(curve - finer).max() <= tol * np.abs(finer).max():
                break
            mesh, curve = finer_mesh, finer
        return mesh

    def rms(self, shape: Values, mesh: _Mesh) -> float:
        return float(norm(self.scaled(shape, mesh) - self.values)) / math.sqrt(len(self.values))

    def search(self) -> list[_Minimum]:
        """The best minimum, then any with another order that come near it."""
        starts: list[Values] = []
        for own in self.model.starts:
            shape = {"speed": 1.0, **own, "spread": self.spread * own["spread"]}
            shape = {name: value for name, value in shape.items() if name not in self.fixed}
            if shape not in starts:
                starts.append(shape)
        mesh = self.resolving(starts[0], COARSE)
        starts.sort(key=lambda start: self.rms(start, mesh))
        ends: list[Values] = []
        for start in starts[: self.model.descents if self.width > WIDE else 1]:
            end = self._descend(start, mesh)
            if all(self._differ(end, other) for other in ends):
                ends.append(end)
        misfits = [self.rms(end, mesh) for end in ends]
        near = 1.2 * min(misfits) + COARSE * self.values.max()
        kept = [end for end, rms in zip(ends, misfits, strict=True) if rms <= near]
        return sorted((self._polished(end, mesh) for end in kept), key=lambda found: found.rms)

    def _differ(self, one: Values, other: Values) -> bool:
        return abs(self.parameters(one)["order"] - self.parameters(other)["order"]) > 0.03

    def _polished(self, shape: Values, mesh: _Mesh) -> _Minimum:
        for _ in range(2):  # until the mesh suits the shape that was found on it
            curve = self.curve(shape, mesh)
            mesh = self.resolving(shape, COARSE)
            if np.abs(self.curve(shape, mesh) - curve).max() < 1e-2 * np.abs(curve).max():
                break
            shape = self._descend(shape, mesh)
        # In the equation's own parameters, `fit` would crawl along a curved valley.
        mesh = self.resolving(shape, FINE)
        shape = self._descend(shape, mesh, CLOSE / 2)
        return _Minimum(shape, mesh, self.rms(shape, mesh))

    def _descend(self, start: Values, mesh: _Mesh, close: float = 0.3) -> Values:
        bounds = {
            "speed": (0, None),
            "spread": (self.least_spread, None),
            **self.model.shape_bounds,
        }
        free = checked_parameters(start, {name: bounds[name] for name in start})

        def report(_: Array, predicted: Array) -> None:
            rms = np.sqrt(np.mean((predicted - self.values) ** 2))
            self.progress.update(f"fit: searching, rms {rms:.4g}")

        search = Search(
            lambda shape: self.scaled(free.named(shape), mesh),
            lambda shape: self.parameters(free.named(shape)),
            self.values,
            (free.lower, free.upper),
            report,
        )
        return free.named(search.run(free.start, close).values)
