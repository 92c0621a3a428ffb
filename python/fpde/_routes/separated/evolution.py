"""One axis alone, evolved in the auxiliary time s: M y' + (S + shift M) y = 0, M y(0) = load."""

from abc import ABC, abstractmethod
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._util import Array
from ...bases import MarchedAxis
from ...linalg import Factor, MarchedSum, Modes, eigenvalue_rounding, triangularise

# Modes that have decayed to this share of the largest are dropped, before they turn subnormal.
DEAD = 1e-100
# A mode that is this many times stiffer than the slowest may have lost its sign to rounding.
STIFF = 1e10


class Evolution(ABC):
    """States have a row for each distinct load; `rows` has that of each product.

    `spectrum` holds at least the slowest and the fastest eigenvalue of M^-1 S.
    """

    start: Array
    spectrum: Array
    pencil: tuple[Array, Array]
    # For a reduced pencil, which leaves a residual: the backward error of the solves behind it.
    solve_error: float | None = None
    # The values of s at which it is not smooth, if any. It vanishes beyond the last.
    stops: Array = np.empty(0)

    def __init__(self, loads: Array) -> None:
        first, self.rows = distinct(loads.T)
        self.start, self.shift = loads.T[first], 0.0

    def shift_by(self, shift: float) -> None:
        self.shift += shift

    @abstractmethod
    def step(self, states: Array, width: float, count: int) -> Array:
        """The (rows, modes, count) Legendre coefficients on the next element of s."""

    @abstractmethod
    def sizes(self, step: Array) -> Array:
        """The (products, count) largest size of each of a step's coefficients along the axis.

        It is taken in each element's polynomials, which do not cancel as the basis's functions do.
        """

    @abstractmethod
    def factor(self, states: Array, weights: Array | float = 1.0) -> Array:
        """The (unknowns, products x nodes) coefficients, from states at the weighted nodes."""

    def applied(self, columns: Array) -> tuple[Array, Array]:
        """S and M times these columns of coefficients."""
        return self.pencil[0] @ columns, self.pencil[1] @ columns

    @property
    def norms(self) -> tuple[float, float]:
        """Lower bounds on those of S and M."""
        stiffness, mass = (float(np.linalg.norm(m, axis=1).max()) for m in self.pencil)
        return stiffness, mass


class ModalEvolution(Evolution):
    """By substitution in the pencil's triangular form."""

    def __init__(
        self, pencil: tuple[Array, Array], factor: Factor, loads: Array, modes: Array
    ) -> None:
        """`modes` takes the unknowns to the coefficients of each element's polynomials."""
        super().__init__(loads)
        self.pencil = pencil
        self._factor = factor = _without_false_growth(*self.pencil, factor)
        self._form = factor.form
        self.start, self.spectrum = self.start @ factor.to_modal.T, _eigenvalues(factor.form)
        self._stops = len(self._form) - (self._form != 0)[:, ::-1].argmax(axis=1).astype(np.int64)
        self._to_polynomials = modes @ factor.from_modal

    def keep_peaks(self) -> None:
        """Measure sizes only by the polynomials in which some mode is largest."""
        peaks = np.unique(np.abs(self._to_polynomials).argmax(axis=0))
        self._to_polynomials = self._to_polynomials[peaks]

    @property
    def rounding(self) -> Array:
        """How far that may have moved each eigenvalue."""
        return eigenvalue_rounding(self.pencil, self._factor)

    def shift_by(self, shift: float) -> None:
        super().shift_by(shift)
        if shift:
            self._form = self._form + shift * np.eye(len(self._form))

    def step(self, states: Array, width: float, count: int) -> Array:
        return _core.evolve(self._form, self._stops, states, width, count)

    def sizes(self, step: Array) -> Array:
        return np.abs(self._to_polynomials @ step).max(axis=1)[self.rows]

    def factor(self, states: Array, weights: Array | float = 1.0) -> Array:
        values = self._factor.from_modal @ (states * weights)
        return np.hstack([values[row] for row in self.rows])


class MarchedEvolution(Evolution):
    """A long time axis. Each step is a Kronecker sum of it and the element of s, and is marched."""

    def __init__(self, axis: MarchedAxis, loads: Array, threads: int | None) -> None:
        super().__init__(loads)
        self._axis, self._threads = axis, threads
        self._slabs = list(axis.slabs(axis.size))
        blocks = []  # D's diagonal ones, on the widest and the narrowest element of each degree
        for count in np.unique(axis.mesh.counts).tolist():
            widths = axis.mesh.widths[axis.mesh.counts == count]
            for width in np.array([[widths.min()], [widths.max()]]):
                blocks.append(np.eye(count))
                own = axis.operator.symbol_blocks(width, count)
                axis.operator.start(count).differentiate(width, np.array([count]), own, blocks[-1])
        self.spectrum = np.concatenate([np.linalg.eigvals(block) for block in blocks])

    @property
    def norms(self) -> tuple[float, float]:
        return float(np.abs(self.spectrum).max()), 1.0

    def step(self, states: Array, width: float, count: int) -> Array:
        integration, unit = _integration(count)
        factor = Factor(unit.to_modal / width, unit.form / width, unit.from_modal)
        modes = Modes.triangular([(np.eye(count), width * integration)], [factor], self.shift)
        step = np.zeros((*states.shape, count))
        for state, result in zip(states, step, strict=True):
            if scale := np.abs(state).max():
                system = MarchedSum(self._axis.operator.start, modes, self._threads)
                result[:, 0] = state / scale
                for rows, elements in self._slabs:
                    result[rows] = scale * system.advance(elements, result[rows])
        return step

    def sizes(self, step: Array) -> Array:
        return np.abs(self._axis.mesh.norms[:, None] * step).max(axis=1)[self.rows]

    def factor(self, states: Array, weights: Array | float = 1.0) -> Array:
        return np.hstack([states[row] * weights for row in self.rows])

    def applied(self, columns: Array) -> tuple[Array, Array]:
        return self._axis.differentiated(columns), columns


@cache
def _integration(count: int) -> tuple[Array, Factor]:
    """Radau's J, as in the core's `evolve`, and the factor of the pencil (I, J)."""
    halves = 0.5 / (2 * np.arange(count) + 1)
    matrix = np.diag(halves[:-1], -1) - np.diag(halves[1:], 1)
    matrix[[0, -1], [0, -1]] = halves[[0, -1]]
    return matrix, triangularise(np.eye(count), matrix)


def distinct(rows: NDArray[Any]) -> tuple[list[int], NDArray[np.intp]]:
    """Where each distinct row first stands, and which of these each row is."""
    kinds: dict[bytes, int] = {}
    which = [kinds.setdefault(row.tobytes(), len(kinds)) for row in rows]
    return [which.index(kind) for kind in range(len(kinds))], np.array(which)


def last_states(step: Array) -> Array:
    states = step.sum(axis=2)
    sizes = np.abs(states)
    states[sizes < DEAD * sizes.max(axis=1, keepdims=True)] = 0
    return states


def _without_false_growth(stiffness: Array, mass: Array, factor: Factor) -> Factor:
    """With the signs turned of stiff modes that seem to grow, but cannot.

    No mode grows at the rate g if S + g M is positive definite. Turning a mode's rows changes only
    the sign of its mass, which was rounding.
    """
    values = _eigenvalues(factor.form)
    doubtful = (values.real < 0) & (np.abs(values) > STIFF * np.abs(values).min())
    for rate in np.sort(-values.real[doubtful]) / 2:
        shifted = stiffness + rate * mass
        with suppress(np.linalg.LinAlgError):
            np.linalg.cholesky(shifted + shifted.T)
            signs = np.where(doubtful & (values.real < -rate), -1.0, 1.0)[:, None]
            return Factor(signs * factor.to_modal, signs * factor.form, factor.from_modal)
    return factor


def _eigenvalues(form: Array) -> Array:
    """Of a quasi-triangular matrix, in the order of its diagonal."""
    values = form.diagonal().astype(complex)
    first = np.flatnonzero(form.diagonal(-1))
    mean, half = (values[first] + values[first + 1]) / 2, (values[first] - values[first + 1]) / 2
    root = np.sqrt(half**2 + form[first, first + 1] * form[first + 1, first])
    values[first], values[first + 1] = mean + root, mean - root
    return values
