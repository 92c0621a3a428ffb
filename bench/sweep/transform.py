"""A case's solution from its Laplace transform on the elements, in one or two dimensions."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..laplace import Contour
from .case import ONE, Case, Datum
from .contour import contour, numerical_range
from .elements import Elements
from .mesh import Mesh, Resolution
from .schur import SchurAxis, solve
from .trial import Probe

_BATCH = 4_000_000  # complex numbers solved for at a time


class Line:
    """One axis, reduced, with what the probes read of its functions."""

    def __init__(self, case: Case, axis: int, resolution: Resolution, probes: list[Probe]) -> None:
        span = case.spans[axis]
        self.elements = Elements(Mesh(case, axis, resolution), case.reaction - _shift(case))
        self.schur = SchurAxis(self.elements.stiffness, self.elements.mass, _middle_rate(case))
        self.table = np.vstack([self.elements.read(probe) for probe in probes])
        self.output = self.schur.output(self.table[:, 2:])
        self.rates = self.schur.slowest_rates()
        self.spectrum = np.concatenate([numerical_range(case, span), self.rates])


def inverted(
    case: Case, lines: list[Line], times: np.ndarray, accuracy: float, narrowest: float
) -> np.ndarray:
    """The values at these times and the lines' points."""
    if case.end is None:
        shift, kernel = np.array([complex(_shift(case))]), np.ones((1, 1))
        return sum(response(lines, datum, shift, kernel)[0] for datum in case.data)
    height, frequency = case.tide
    times = times + 2 * height / frequency * np.sin(frequency * times / 2) ** 2
    spectrum = functools.reduce(np.add.outer, [line.spectrum for line in lines]).ravel()
    path = contour(case, times, spectrum + _shift(case), accuracy, narrowest)
    rules = [time_rule(case, datum, path, times) for datum in case.data]
    return sum(
        response(lines, datum, case.symbol(nodes) + _shift(case), kernel)
        for datum, (nodes, kernel) in zip(case.data, rules, strict=True)
    )


def time_rule(
    case: Case, datum: Datum, path: Contour, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Caputo: D^a u becomes s^a U - s^(a-1) u(0), less s^(a-2) u'(0) where a > 1."""
    s = path.nodes
    if datum.role == "initial":
        return s, path.kernel(times) * (case.symbol(s) / s)
    if datum.role == "initial_rate":
        inertial = replace(case, memory=tuple(pair for pair in case.memory if pair[1] > 1))
        return s, path.kernel(times) * (inertial.symbol(s) / s**2)
    return datum.signal.rule(path, times)


def response(
    lines: Sequence[Line], datum: Datum, symbol: np.ndarray, kernel: np.ndarray
) -> np.ndarray:
    """Re(kernel R), where R solves (symbol + the axes' operators) R = the datum's profiles."""
    axes, starts = [line.schur for line in lines], datum.role.startswith("initial")
    own = [line.elements.load(p, starts) for line, p in zip(lines, datum.profiles, strict=True)]
    powers, vectors = zip(*_loads(lines, datum, own), strict=True)
    loads = np.stack([_outer(map(SchurAxis.reduce, axes, part)) for part in vectors], axis=-1)
    factors = symbol ** np.array(powers)[:, None]
    batches = np.array_split(np.arange(len(symbol)), -(-loads.size * len(symbol) // _BATCH))
    solved = (solve(axes, symbol[k], np.tensordot(loads, factors[:, k], 1)) for k in batches)
    pieces = zip(solved, (kernel[:, k].T for k in batches), strict=True)
    if len(lines) == 1:
        values = sum(np.linalg.multi_dot([lines[0].output, *piece]) for piece in pieces).T
    else:
        values = sum(u @ rule for u, rule in pieces)
        for line in lines:
            values = np.tensordot(values, line.output, axes=(0, 1))
    if datum.face and _is_prescribed(lines, datum.face):
        j, side = datum.face
        lifting = [
            line.table[:, side] if k == j else line.table[:, 2:] @ line.elements.project(own[k])
            for k, line in enumerate(lines)
        ]
        values = values + _outer([kernel.sum(axis=1), *lifting])
    return datum.amplitude * np.real(values)


def _loads(
    lines: Sequence[Line], datum: Datum, own: list[np.ndarray]
) -> Iterator[tuple[int, list[np.ndarray]]]:
    """The parts of a right-hand side: a power of the symbol, and a load for each axis."""
    parts: list[tuple[int, dict[int, np.ndarray]]] = [(0, {})]
    if datum.face:
        j, side = datum.face
        normal = lines[j].elements
        parts = [(0, {j: normal.at_node((normal.span.lower, normal.span.upper)[side])})]
        if _is_prescribed(lines, datum.face):  # minus the operator on the lifting
            end_mass = -normal.end_mass[:, side]
            parts = [(1, {j: end_mass}), (0, {j: -normal.end_stiffness[:, side]})]
            parts += [
                (0, {j: end_mass, k: line.elements.stiffness @ line.elements.project(own[k])})
                for k, line in enumerate(lines)
                if k != j
            ]
    for power, replaced in parts:
        yield power, [replaced.get(k, load) for k, load in enumerate(own)]


def _is_prescribed(lines: Sequence[Line], face: tuple[int, int]) -> bool:
    return lines[face[0]].elements.span.ends[face[1]] == "Dirichlet"


def _outer(factors: Iterable[np.ndarray]) -> np.ndarray:
    return functools.reduce(np.multiply.outer, factors)


def _shift(case: Case) -> float:
    """The reaction where it is a multiple of the mass matrix. Else it joins the stiffness."""
    medium = case.spans[0].medium
    return case.reaction if medium.capacity == medium.reaction == ONE else 0.0


def _middle_rate(case: Case) -> float:
    """A rate in the midst of those that matter, which keeps every shifted stiffness regular."""
    rate = max(
        (abs(left) + abs(right)) / span.length**order
        for span in case.spans
        for order, left, right in (span.dispersion, span.advection)
    )
    return 3 * rate + (case.symbol(10 / case.end) if case.end else 0.0)
