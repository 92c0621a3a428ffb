"""What the memory has taken up, place by place: the sum of w_l(x) K_l * (u - start).

That serves a memory that varies in space; and an isotherm, whose f(u) / capacity adds to u.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._model import PointMass, Problem, Time, evaluate, items_of
from .._sampling import Inputs, Panels, memory_sum, typical_time, typical_time_at
from .._util import Array
from ..bases import AxisFunctions, gauss
from .expansion import Expansion
from .immobile import ImmobileReading, Stored
from .integrals import Range, limits_of, share_of_point
from .plane import plane_of, section_rules
from .reading import Reading
from .sorbed import sorbed_taken_up

# An element is integrated with so many more nodes than it has polynomials.
SPARE_NODES = 4


def varying_immobile(
    problem: Problem,
    u: Expansion,
    coordinates: tuple[Array | Range, ...],
    tolerance: float,
    panels: Callable[[float], Sequence[Panels]],
) -> Reading:
    """`panels` gives, for a tolerance, those on which the problem's functions are smooth."""
    time = _typical_time(problem, u)
    assert time is not None
    is_ranged = any(isinstance(x, Range) for x in coordinates[1:])
    edges = [own.edges for own in panels(tolerance)] if is_ranged and not u.plane else []
    return _VaryingImmobile(
        coordinates, quantity=Stored(time=time), problem=problem, panels=edges, accuracy=tolerance
    )


def _typical_time(problem: Problem, u: Expansion) -> Time | None:
    """Outside a region, the memory's numbers need have no value."""
    inputs = Inputs(problem)
    if not u.plane:
        return typical_time(inputs)
    mesh = plane_of(u).mesh
    points = np.array(inputs.box.cloud(len(mesh)))
    points[1:3] = (mesh.origin + mesh.centres).T
    return typical_time_at(problem, points)


@dataclass(frozen=True, eq=False, kw_only=True)
class _VaryingImmobile(Reading):
    """Its `quantity` has the typical memory, and serves only to say how large errors are."""

    problem: Problem
    panels: Sequence[Array]
    accuracy: float

    def values(self, u: Expansion) -> Any:
        time, *places = self.coordinates
        ranged = [j for j, x in enumerate(places) if isinstance(x, Range)]
        rank, measure = len(self.shape), np.ones(())
        points: list[Any] = list(places)
        lines = [j for j in ranged if j > 1 or not u.plane]
        if lines != ranged:
            points[0], points[1], measure = _plane_rule(u, places[:2], rank)
        summed = int(lines != ranged)
        for j in lines:  # each has a leading axis for its nodes
            panels = self.panels[j + 1] if self.panels else np.empty(0)
            nodes = _rule(u.functions[j + 1], panels, places[j], rank + summed)  # type: ignore[arg-type]
            points[j], measure, summed = nodes[0], measure * nodes[1], summed + 1
        points = [np.array(x, float, ndmin=max(rank + summed, 1)) for x in points]
        items = items_of(self.problem.initial)
        functions: Any = tuple(item for item in items if not isinstance(item, PointMass))
        start = evaluate("initial", functions, points) if points else np.array(sum(functions))
        density = self._taken_up(u, (time, *points), start)
        for stored, weights in self._terms(points) if self.problem.isotherm else ():
            density = density + weights * sorbed_taken_up(
                self.problem, stored, u, time, points, start
            )
        total = (measure * density).sum(axis=tuple(range(summed)))
        for item in items:
            if isinstance(item, PointMass):
                at = (time, *(np.array([x]) for x in item.at))
                of_mass = self._taken_up(u, at, np.ones(1)) - self._taken_up(u, at, np.zeros(1))
                share = share_of_point(item.at, places, u.functions[1:])
                total = total + item.mass * of_mass * np.where(item.mass * of_mass, share, 0.0)
        return np.broadcast_to(total, self.shape or total.shape).reshape(self.shape)[()]

    def _taken_up(self, u: Expansion, coordinates: Sequence[Any], start: Array) -> Array:
        total = np.zeros(np.broadcast_shapes(*(x.shape for x in coordinates)))
        for stored, weights in self._terms(coordinates[1:]):
            own = ImmobileReading(tuple(coordinates), quantity=stored, start=start)
            total = total + weights * own.values(u)
        return total

    def _terms(self, points: Sequence[Array]) -> Iterator[tuple[Stored, Array]]:
        """Each kernel K_l, and its weight at these points."""
        assert self.problem.time is not None
        now = np.zeros((1,) * (points[0].ndim if points else 1))
        for term, weights in memory_sum(self.problem, [now, *points], self.accuracy):
            if term.order < 1:
                yield Stored(time=Time(self.problem.time.end, memory=[term])), weights


def _plane_rule(u: Expansion, sides: Sequence[Array | Range], rank: int) -> Array:
    """On a region: x, y and the weights, each along a first axis before `rank` others."""
    plane, shape = plane_of(u), np.broadcast_shapes((1,) * rank, *(x.shape for x in sides))
    rules = section_rules(plane.mesh, list(map(limits_of, sides)), plane.degree + SPARE_NODES)
    found = np.zeros((len(rules), max(len(weights) for _, weights in rules) or 1, 3))
    found[..., :2] = plane.mesh.origin + plane.mesh.centres[0]
    for rows, (spots, weights) in zip(found, rules, strict=True):
        places = plane.mesh.origin + plane.mesh.mapped(spots)[0]
        rows[: len(weights)] = np.column_stack([places, weights])
    return found.T.reshape(3, -1, *shape)


def _rule(functions: AxisFunctions, panels: Array, limits: Range, rank: int) -> tuple[Array, Array]:
    """Nodes and weights, along a first axis that comes before `rank` others."""
    edges = np.union1d(functions.edges, panels)
    z, weights = gauss(int(functions.counts.max()) + SPARE_NODES)
    lowers, uppers = (np.array(x, ndmin=rank) for x in (limits.lowers, limits.uppers))
    column = (-1, *[1] * rank)
    ends = np.clip(edges.reshape(column), np.minimum(lowers, uppers), np.maximum(lowers, uppers))
    halves = np.diff(ends, axis=0)[:, None] / 2
    nodes = ends[:-1, None] + halves * (1 + z).reshape(column)
    measure = halves * weights.reshape(column) * np.where(uppers < lowers, -1.0, 1.0)
    return nodes.reshape(-1, *lowers.shape), measure.reshape(-1, *lowers.shape)
