"""One element of time after another, each halved until Newton's method takes it with ease."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._model import Time
from ..._util import Array
from ...bases import Elements, Mesh, Past, ruler
from .breakdown import NoConvergence
from .data import Seed, SpeciesData
from .equations import Slab
from .grid import Tables, point_count, sampled
from .newton import Newton

MOST_NEWTON_STEPS = 10
# An element whose top mode is above this share of the peak may have jumped over a front.
LARGEST_TOP = 1e-2
# A species under this share of the largest is left to refinement, not followed as it appears.
TRACE = 1e-12
# For each of its polynomials, an element follows so many e-folds of growth.
MOST_GROWTH = 0.5
# The halves of an element have at least this degree.
LEAST_DEGREE = 5
# An element is not halved below these shares of its time, and of the span.
NARROWEST_HERE, NARROWEST = 1e-11, 1e-16
# Halving may add at most so many elements.
MOST_HALVINGS = 2000
# Errors add up over the elements, so with more than so many each gets a smaller share.
FEW_ELEMENTS = 30


class Element(NamedTuple):
    lower: float  # as a mark
    upper: float
    degree: int
    is_half: bool = False


class Stepping:
    """Attributes:
    rows: for each species, the coefficients on each element that is done.
    fluxes: for each species and axis, those of a flux that the pencil does not give.
    starts: for each species, those of u(0).
    fault: after a failure, what a function did wrong, if anything.
    """

    def __init__(self, newton: Newton, basis: Elements, goal: float, may_halve_tops: bool) -> None:
        self.newton, self.basis, self.species = newton, basis, newton.equations.species
        self.goal = goal * min(1, FEW_ELEMENTS / len(basis.degrees))
        self.may_halve_tops = may_halve_tops and not newton.equations.is_linear
        workspace = self.species[0].workspace
        domain, places = workspace.domains[0], workspace.places[0]
        self.ruler, mesh = ruler(domain, places), basis.mesh(domain, places)
        self._panels = np.union1d(mesh.anchors, mesh.cuts)
        self._margin = min(one.workspace.scales.margins[0] for one in self.species)
        self._data = [SpeciesData(one) for one in self.species]
        self._seeds = [Seed(one) for one in self.species if one.notes.previous is not None]
        self._peaks = [0.0] * len(self.species)
        self.done: list[Element] = []
        self.rows: list[list[Array]] = [[] for _ in self.species]
        self.fluxes = [{k: list[Array]() for k in one.fluxes} for one in self.species]
        self.starts, self._pasts, self._orders, self.fault = [], [], [], ""
        narrowest = min(NARROWEST * mesh.length, float(mesh.widths.min())) / 2
        for data in self._data:
            problem, time = data.problem, data.problem.time
            assert isinstance(time, Time)
            self._orders.append(time.order)
            self.starts.append(data.coefficients("initial", problem.initial))
            rate = data.coefficients("initial_rate", problem.initial_rate).ravel()
            most = max(*basis.degrees, LEAST_DEGREE) + 1
            self._pasts.append(
                Past(time, len(rate), rate if rate.any() else None, narrowest=narrowest, most=most)
            )
        self._last = self.starts

    def run(self) -> bool:
        """Whether it reached the end."""
        edges, end = self.basis.edges, float(self.ruler.points[-1])
        waiting = list(map(Element, edges[:-1], edges[1:], self.basis.degrees))[::-1]
        halvings = 0
        while waiting:
            element = waiting.pop()
            lower, upper = self.ruler.offsets(element[:2]).tolist()
            middle = (element.lower + element.upper) / 2
            divisible = (
                upper - lower > max(NARROWEST_HERE * upper, NARROWEST * end)
                and element.lower < middle < element.upper
                and halvings < MOST_HALVINGS
            )
            if upper == lower or self._take(element, lower, upper, divisible):
                self.done.append(element)
                assert self.species[0].notes.goal is not None
                self.species[0].notes.goal.report(
                    1 - len(waiting) / (len(waiting) + len(self.done))
                )
                continue
            if not divisible:
                return False
            degree, halvings = max(element.degree, LEAST_DEGREE), halvings + 1
            waiting.append(Element(middle, element.upper, degree, True))
            waiting.append(Element(element.lower, middle, degree, True))
        return True

    def _take(self, element: Element, lower: float, upper: float, divisible: bool) -> bool:
        count, root = element.degree + 1, math.sqrt(upper - lower)
        time = self._tables(lower, upper, count)
        at_upper = np.sqrt(2 * np.arange(count) + 1) / root
        loads, lifted = zip(*(data.on(time) for data in self._data), strict=True)
        derivatives, pasts = [], []
        for one, past, start, values in zip(
            self.species, self._pasts, self.starts, lifted, strict=True
        ):
            if lower == 0:  # the ends' values rule where they meet the start
                first = np.tensordot(at_upper * (-1.0) ** np.arange(count), values, 1)
                first[one.unknowns[1:]] = start[one.unknowns[1:]]
                start[...] = first
            derivative, known = past.element(upper - lower, count)
            derivatives.append(derivative)
            pasts.append(
                known.reshape(values.shape) - np.multiply.outer(root * derivative[:, 0], start)
            )
        slab, self.fault = Slab(time, derivatives, pasts, list(loads)), ""
        for guess in self._guesses(time, root, lifted, lower == 0):
            try:
                state = self.newton.solve(slab, guess, self.goal, MOST_NEWTON_STEPS)
                break
            except NoConvergence as error:
                self.fault = self.fault or str(error)
        else:
            return False
        sizes = [self.newton.mode_sizes(s, u) for s, u in enumerate(state)]
        peaks = [max(peak, float(own.max())) for peak, own in zip(self._peaks, sizes, strict=True)]
        tops = np.maximum(peaks, TRACE * max(peaks))
        is_rough = any(own[-1] > LARGEST_TOP * top for own, top in zip(sizes, tops, strict=True))
        if is_rough and divisible and self._checks_top(element, upper - lower):
            return False
        last = [np.tensordot(at_upper, u, 1) for u in state]
        if divisible and self.may_halve_tops and self._outgrows(last, count):
            return False
        if upper > self._margin:  # a point mass starts at any height
            self._peaks = peaks
        for u, past, start, rows in zip(state, self._pasts, self.starts, self.rows, strict=True):
            change = u.copy()
            change[0] -= root * start
            past.absorb(change.reshape(count, -1))
            rows.append(u)
        for one, u, fluxes in zip(self.species, state, self.fluxes, strict=True):
            for k, rows in fluxes.items():
                rows.append(one.flux(k, u, time))
        self._last, self.fault = last, ""
        return True

    def _outgrows(self, last: list[Array], count: int) -> bool:
        """A long element damps even what should grow, and can rest on an unstable state."""
        return any(
            self.newton.growth(s, last[s] - self._last[s]) > (MOST_GROWTH * count) ** order
            for s, order in enumerate(self._orders)
        )

    def _checks_top(self, element: Element, width: float) -> bool:
        """Not in the layers at a singular point, whose modes never fall far."""
        singular = element.lower.is_integer() or element.lower in self.basis.jumps
        return self.may_halve_tops and (width > self._margin or (element.is_half and not singular))

    def _guesses(
        self, time: Tables, root: float, lifted: tuple[Array, ...], first: bool
    ) -> Iterator[list[Array]]:
        def with_unknowns(values: list[Array]) -> list[Array]:
            guess = [u.copy() for u in lifted]
            for one, u, own in zip(self.species, guess, values, strict=True):
                u[: len(own)][one.unknowns] = own[one.unknowns]
            return guess

        if self._seeds:
            yield with_unknowns([seed.on(time) for seed in self._seeds])
        yield with_unknowns([root * u[None] for u in self._last])
        if first and any(start.any() for start in self.starts):  # it may be a point mass
            yield [u.copy() for u in lifted]

    def _tables(self, lower: float, upper: float, count: int) -> Tables:
        def around(points: Array) -> Array:
            first = np.searchsorted(points, lower, side="right") - 1
            return points[first : np.searchsorted(points, upper) + 1]

        anchors, panels = around(self.ruler.points), tuple(around(self._panels).tolist())
        mesh = Mesh(anchors, np.array([lower, upper]), np.array([count]), panels, 0.0)
        return sampled(mesh, point_count(mesh.counts, in_time=True))

    def elements(self) -> Elements:
        """The basis with its halvings, and with what is not done left as it was."""
        reached = self.done[-1].upper if self.done else 0.0
        later = [k for k, edge in enumerate(self.basis.edges[1:]) if edge > reached]
        return self.basis.remeshed(
            [0.0, *(e.upper for e in self.done), *(self.basis.edges[k + 1] for k in later)],
            [*(e.degree for e in self.done), *(self.basis.degrees[k] for k in later)],
        )

    def mesh(self) -> Mesh:
        """The elements that are done."""
        edges = np.unique(self.ruler.offsets([0.0, *(element.upper for element in self.done)]))
        return Mesh(edges[[0, -1]], edges, np.array([len(u) for u in self.rows[0]]))
