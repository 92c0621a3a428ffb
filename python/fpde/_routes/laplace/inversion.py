"""Reduced solutions at a contour's nodes, with as many vectors as the times that are read need."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..._util import Array
from ...bases import AxisFunctions, Basis
from ...linalg import Reduction
from ..base import Declined
from .contour import Complex, Contour, Symbol
from .signals import Signal
from .timing import Timing

# The error of a reduction is about the largest share of u that its last few vectors have.
LAST_VECTORS = 3
# A reduction grows by at least so many steps at a time.
LEAST_GROWTH = 3
# A thin contour may cut through the solution's frequencies, and no reduction converges there. It
# fails if the error is below this,
STALLED_ERROR = 0.03
# and has not halved while its steps grew by this factor.
STALLED_GROWTH = 1.4
TINY = 1e-300


class Response(Protocol):
    """The Laplace transform of u for one load, as a combination of more and more vectors."""

    @property
    def steps(self) -> int: ...

    @property
    def is_exact(self) -> bool: ...

    def extend(self, steps: int) -> None: ...

    def vectors(self) -> Array:
        """A row for each, in falling order of importance."""

    def at(self, z: Complex) -> Complex:
        """The (vectors, z) table of coefficients."""


@dataclass(frozen=True, eq=False)
class PencilResponse:
    """For one time symbol: (S + symbol(z) M)^-1 load.

    The transform of a start grows with z, so its response must vanish there, and drops the last
    vector.
    """

    reduction: Reduction
    symbol: Symbol
    is_start: bool

    @property
    def steps(self) -> int:
        return self.reduction.steps

    @property
    def is_exact(self) -> bool:
        return self.reduction.is_exact

    def extend(self, steps: int) -> None:
        self.reduction.extend(steps)

    def vectors(self) -> Array:
        return self.reduction.vectors()[: -1 if self.is_start else None]

    def at(self, z: Complex) -> Complex:
        return self.reduction.at(self.symbol(z))[: -1 if self.is_start else None]


class Part(NamedTuple):
    """What one load adds to u, which is Re(states @ weights[:, :rates].T) @ vectors.

    The states are those of the `signal`, at the contour's rates.
    """

    signal: Signal
    weights: Complex  # (vectors, nodes)
    vectors: Array

    def through(self, table: Complex) -> Array:
        """The (rows, vectors) amplitudes, for a table with a column for each of the first nodes."""
        weights = self.weights[:, : table.shape[1]].conj()
        return table.view(float) @ weights.view(float).T


def part_of(signal: Signal, response: Response, contour: Contour, span: float) -> Part:
    z = contour.nodes / span
    factors = signal.transform(z) * contour.weights / span
    return Part(signal, response.at(z) * factors, response.vectors())


Driven = Sequence[tuple[Signal, Response]]


def companion_parts(
    driven: Driven, companions: Sequence[Response], contour: Contour, span: float
) -> list[Part]:
    """With as many steps as the responses that they check, and a shorter contour."""
    for (_, response), companion in zip(driven, companions, strict=True):
        companion.extend(response.steps)
    pairs = zip(driven, companions, strict=True)
    shorter = replace(contour, weights=contour.weights * contour.shortened)
    return [part_of(signal, companion, shorter, span) for (signal, _), companion in pairs]


class Inverted(NamedTuple):
    """The solution and its coarser companion: functions of time, and a row in space for each."""

    basis: Basis
    functions: tuple[AxisFunctions, AxisFunctions]
    rows: tuple[Array, Array]
    error: float


class Probes(NamedTuple):
    """A table from coefficients in space to values at points where u is measured.

    Each of the `species` has as many rows, and its errors are relative to its own peak. The
    error of a response shows in so many of its `last` vectors.
    """

    table: Any
    species: int = 1
    last: int = LAST_VECTORS


class Converged(NamedTuple):
    parts: list[Part]
    amplitudes: list[Array]  # each part's, through its table
    sizes: Array  # of u in each measured row, relative to the peak
    error: float  # of the reductions
    miss: float  # in Cauchy's formula


def converge(
    driven: Driven,
    contour: Contour,
    timing: Timing,
    tables: Sequence[Complex],
    rows: NDArray[np.intp],
    probes: Probes,
) -> Converged:
    """Extends the responses until their last vectors add no more than the timing's accuracy.

    Each signal has a table of its states, whose `rows` give u where it is measured.
    """
    span, accuracy = timing.time.end, timing.accuracy
    earlier: list[tuple[int, float]] = []
    while True:
        parts = [part_of(signal, response, contour, span) for signal, response in driven]
        amplitudes = [part.through(table) for part, table in zip(parts, tables, strict=True)]
        measured = [own[rows] for own in amplitudes]
        seen = [(probes.table @ part.vectors.T).T for part in parts]
        values = np.abs(sum(own @ there for own, there in zip(measured, seen, strict=True)))
        peaks = values.reshape(len(rows), probes.species, -1).max(axis=(0, 2))
        if not np.isfinite(peaks.sum()):
            raise Declined("the solution overflows")
        scales = np.repeat(
            1 / np.where(peaks > TINY, peaks, math.inf), seen[0].shape[1] // len(peaks)
        )
        seen = [at_probes * scales for at_probes in seen]
        errors = [
            0.0 if response.is_exact else _last_share(own, at_probes, probes.last)
            for (_, response), own, at_probes in zip(driven, measured, seen, strict=True)
        ]
        earlier.append((sum(response.steps for _, response in driven), max(errors)))
        if timing.is_thin and _has_stalled(earlier) and max(errors) > accuracy:
            return Converged(parts, amplitudes, np.empty(0), sum(errors), math.inf)
        if max(errors) <= accuracy:
            misses = sum(
                np.abs(part.through(contour.checks) @ at_probes).max() * part.signal.size
                for part, at_probes in zip(parts, seen, strict=True)
            )
            sizes = (values * scales).max(axis=1)
            return Converged(parts, amplitudes, sizes, sum(errors), float(misses))
        for (_, response), error in zip(driven, errors, strict=True):
            if error > accuracy:  # which may extend others too, if they share its vectors
                response.extend(_needed_steps(response.steps, error, timing))


def _has_stalled(history: Sequence[tuple[int, float]]) -> bool:
    """From the steps and the error at each look."""
    steps, error = history[-1]
    before = [own for count, own in history if STALLED_GROWTH * count <= steps]
    return bool(before) and before[-1] / 2 < error < STALLED_ERROR


def _last_share(amplitudes: Array, seen: Array, last: int) -> float:
    sizes = np.abs(amplitudes[:, -last:]).max(axis=0)
    return float((sizes * np.abs(seen[-last:]).max(axis=1)).max())


def _needed_steps(steps: int, error: float, timing: Timing) -> int:
    """If the error goes on falling at its mean rate."""
    if steps >= timing.most_steps:
        raise Declined("its fronts are too sharp to reduce")
    ratio = math.log(timing.accuracy) / math.log(min(error, math.sqrt(timing.accuracy)))
    wanted = math.ceil(steps * min(ratio, timing.most_growth)) + 1
    return min(max(wanted, steps + LEAST_GROWTH), timing.most_steps)
