"""The reference solver: graded elements in space, Laplace inversion in time, in 1-D and 2-D."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from fpde._util import serial_blas

from .case import COORDINATES, Case, Datum, Transform, evaluate
from .contour import contour, space_symbol, time_symbol
from .elements import Elements, Resolution
from .schur import SchurAxis, solve

# Each level changes the mesh, the degree and the contour, so two levels share no error.
LEVELS = (
    (Resolution(degree=5, depth=1e-5, cells=5), 1e-6, 0.1),
    (Resolution(degree=7, depth=1e-7, cells=7), 1e-8, 0.07),
    (Resolution(degree=9, depth=1e-9, cells=10), 1e-10, 0.05),
    (Resolution(degree=11, depth=1e-11, cells=14), 1e-12, 0.04),
    (Resolution(degree=13, depth=1e-12, cells=21), 1e-13, 0.03),
    (Resolution(degree=15, depth=1e-13, cells=32), 1e-13, 0.02),
    (Resolution(degree=17, depth=1e-14, cells=50), 1e-14, 0.015),
)
_SYLVESTER_WORK = 5e7  # unknowns times Laplace nodes: about ten seconds
_BEST_GAIN = 100  # from one level to the next, on a problem that is not yet resolved
_BATCH = 4_000_000  # complex numbers solved for at a time


@dataclass(frozen=True)
class Reference:
    values: np.ndarray
    uncertainty: float  # the distance to the level below, relative to max |u|


@dataclass(frozen=True)
class _Term:
    """Part of a right-hand side: scale exp(-delay s) transform(s) symbol^power loads[0] x ..."""

    scale: float
    delay: float
    transform: Transform
    power: int
    loads: list[np.ndarray]


def reference(case: Case, grid: list[np.ndarray], target: float) -> Reference:
    """Refine until two levels agree to ``target``; failing that, take the closest pair."""
    top = _affordable_levels(case)
    first = min(sum(target < reached for reached in (3e-5, 3e-7, 3e-9)), max(top - 2, 0))
    coarse = solve_at(case, grid, first)
    best = Reference(coarse, np.inf)
    for level in range(first + 1, top):
        fine = solve_at(case, grid, level)
        if (uncertainty := distance(coarse, fine)) < best.uncertainty:
            best = Reference(fine, uncertainty)
        if not target < best.uncertainty < target * _BEST_GAIN ** (top - 1 - level):
            break
        coarse = fine
    return best


def _affordable_levels(case: Case) -> int:
    """All of them, unless each Laplace node needs a Sylvester solve. One alone judges nothing."""
    if len(case.spans) == 1 or case.end is None or _is_product(case):
        return len(LEVELS)
    spectrum = np.add.outer(*map(space_symbol, case.spans)).ravel()
    for level, (resolution, accuracy, narrowest) in enumerate(LEVELS[1:], start=1):
        nodes, _ = contour(case, case.end, spectrum, accuracy, narrowest)
        unknowns = math.prod(len(axis.mass) for axis in _elements(case, resolution))
        if unknowns * len(nodes) * (1 + len(case.time_breaks)) > _SYLVESTER_WORK:
            return level
    return len(LEVELS)


def _elements(case: Case, resolution: Resolution) -> list[Elements]:
    return [Elements(span, case.masses(j), resolution) for j, span in enumerate(case.spans)]


def distance(values: np.ndarray, exact: np.ndarray) -> float:
    """max |error| / max |u|, and infinity where either is not finite."""
    with np.errstate(all="ignore"):
        ratio = float(np.abs(values - exact).max() / np.abs(exact).max())
    return ratio if np.isfinite(ratio) else np.inf


@serial_blas()  # its many small solves run slower on several threads
def solve_at(case: Case, grid: list[np.ndarray], level: int) -> np.ndarray:
    """The solution on a tensor grid that lies in the region where ``tol`` holds."""
    if _is_product(case):
        return _product(case, grid, level)
    resolution, accuracy, narrowest = LEVELS[level]
    elements = _elements(case, resolution)
    tables = [e.at(points) for e, points in zip(elements, grid[-len(elements) :], strict=True)]
    terms = [term for datum in case.data for term in _terms(case, datum, elements)]
    axes = [SchurAxis(e.stiffness, e.mass, _shift(case)) for e in elements]
    outputs = [axis.output(table[:, 2:]) for axis, table in zip(axes, tables, strict=True)]

    if case.end is None:
        times, nodes = np.ones(1), np.ones(1, complex)
        weights = np.exp(-nodes)  # with the one node s = 1, a constant's transform is itself
        symbol = 0 * nodes + case.reaction
    else:
        spectra = [
            np.concatenate([space_symbol(span), axis.slowest_rates()])
            for span, axis in zip(case.spans, axes, strict=True)
        ]
        spectrum = functools.reduce(np.add.outer, spectra).ravel() + case.reaction
        nodes, weights = contour(case, case.end, spectrum, accuracy, narrowest)
        times, symbol = grid[0], time_symbol(case, nodes) + case.reaction

    total = sum(_lifting(datum, elements, tables, times) for datum in case.data)
    for delay in {term.delay for term in terms}:
        group = [term for term in terms if term.delay == delay]
        factors = np.array([t.scale * t.transform(nodes) * symbol**t.power for t in group])
        loads = np.stack([_outer(map(SchurAxis.reduce, axes, t.loads)) for t in group], axis=-1)
        elapsed = (times - delay)[:, None]
        kernel = (elapsed > 0) * weights * np.exp(elapsed.clip(min=0) * nodes)
        batches = -(-loads[..., 0].size * len(nodes) // _BATCH)
        values = sum(
            solve(axes, symbol[part], np.tensordot(loads, factors[:, part], 1)) @ kernel[:, part].T
            for part in np.array_split(np.arange(len(nodes)), batches)
        )
        for output in outputs:
            values = np.tensordot(values, output, axes=(0, 1))
        total = total + np.real(values)
    return np.asarray(total if case.end is not None else np.squeeze(total, 0))


def _outer(factors: Iterable[np.ndarray]) -> np.ndarray:
    return functools.reduce(np.multiply.outer, factors)


def _shift(case: Case) -> float:
    """A rate in the midst of those that matter, which keeps every shifted stiffness regular."""
    rate = max(
        (abs(left) + abs(right)) / span.length**order
        for span in case.spans
        for order, left, right in (span.dispersion, span.advection)
    )
    return 3 * rate + (float(time_symbol(case, np.array(10 / case.end))) if case.end else 0.0)


def _terms(case: Case, datum: Datum, elements: list[Elements]) -> Iterator[_Term]:
    loads = _loads(datum, elements)
    parts: list[tuple[int, int, dict[int, np.ndarray]]] = [(1, 0, {})]  # sign, power, other loads
    if datum.face:
        j, side = datum.face
        own = elements[j]
        if own.span.ends[side] == "Flux":
            parts = [(1, 0, {j: own.at_node((own.span.lower, own.span.upper)[side])})]
        else:  # minus the operator on the lifting
            end_mass = own.end_mass[:, side]
            parts = [(-1, 1, {j: end_mass}), (-1, 0, {j: own.end_stiffness[:, side]})]
            parts += [
                (-1, 0, {j: end_mass, k: other.stiffness @ other.project(loads[k])})
                for k, other in enumerate(elements)
                if k != j
            ]
    for sign, power, replaced in parts:
        vectors = [replaced.get(k, load) for k, load in enumerate(loads)]
        for delay, transform in _transforms(case, datum):
            yield _Term(sign * datum.amplitude, delay, transform, power, vectors)


def _loads(datum: Datum, elements: list[Elements]) -> list[np.ndarray]:
    return list(map(Elements.load, elements, datum.profiles, COORDINATES))


def _transforms(case: Case, datum: Datum) -> list[tuple[float, Transform]]:
    """Caputo: D^a u becomes s^a U - s^(a-1) u(0), less s^(a-2) u'(0) where a > 1."""
    if datum.role == "initial":
        return [(0.0, lambda s: time_symbol(case, s) / s)]
    if datum.role == "initial_rate":
        inertial = replace(case, memory=tuple(pair for pair in case.memory if pair[1] > 1))
        return [(0.0, lambda s: time_symbol(inertial, s) / s**2)]
    return datum.signal.transforms()


def _lifting(
    datum: Datum, elements: list[Elements], tables: list[np.ndarray], times: np.ndarray
) -> np.ndarray | float:
    """The known part of the solution that takes a Dirichlet value."""
    if not datum.face or elements[datum.face[0]].span.ends[datum.face[1]] != "Dirichlet":
        return 0.0
    j, side = datum.face
    factors = [
        tables[k][:, side] if k == j else tables[k][:, 2:] @ elements[k].project(load)
        for k, load in enumerate(_loads(datum, elements))
    ]
    return _outer([datum.amplitude * evaluate(datum.signal.code(), "t", times), *factors])


def _is_product(case: Case) -> bool:
    """At time order 1, a start that is a product stays a product of 1-D solutions."""
    classical = case.end is not None and case.order == 1 and not case.memory
    return len(case.spans) > 1 and classical and [d.role for d in case.data] == ["initial"]


def _product(case: Case, grid: list[np.ndarray], level: int) -> np.ndarray:
    (start,) = case.data
    values = start.amplitude * np.exp(-case.reaction * grid[0])
    for span, profile, name, points in zip(
        case.spans, start.profiles, COORDINATES, grid[1:], strict=False
    ):
        if isinstance(profile, str):
            profile = re.sub(rf"\b{name}\b", "x", profile)
        line = Case(case.end, 1.0, (span,), (Datum("initial", 1.0, (profile,)),))
        values = np.einsum("t...,tx->t...x", values, solve_at(line, [grid[0], points], level))
    return values
