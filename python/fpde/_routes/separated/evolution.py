"""One axis alone, evolved in the auxiliary time s: M y' + (S + shift M) y = 0, M y(0) = load."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._util import Array
from ...bases import DiscreteAxis
from ...linalg import Factor

# Modes that have decayed to this share of the largest are dropped, before they turn subnormal.
DEAD = 1e-100


class Evolution:
    """States are modal, with a row for each distinct load; `rows` has that of each product."""

    def __init__(self, axis: DiscreteAxis, factor: Factor, loads: Array, shift: float) -> None:
        first, self.rows = distinct(loads.T)
        self.start, self.from_modal = loads.T[first] @ factor.to_modal.T, factor.from_modal
        self._form = factor.form + shift * np.eye(axis.size)
        self._stops = axis.size - (self._form != 0)[:, ::-1].argmax(axis=1).astype(np.int64)
        # Coefficients of the basis cancel, so sizes are those of each element's polynomials.
        self._to_polynomials = axis.functions.modes()[:, : axis.size] @ self.from_modal

    def step(self, states: Array, width: float, count: int) -> Array:
        """The (rows, modes, count) Legendre coefficients on the next element of s."""
        return _core.evolve(self._form, self._stops, states, width, count)

    def sizes(self, step: Array) -> Array:
        """The (products, count) largest size of each of its coefficients along the axis."""
        return np.abs(self._to_polynomials @ step).max(axis=1)[self.rows]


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


def eigenvalues(form: Array) -> Array:
    """Of a quasi-triangular matrix, in the order of its diagonal."""
    values = form.diagonal().astype(complex)
    first = np.flatnonzero(form.diagonal(-1))
    mean, half = (values[first] + values[first + 1]) / 2, (values[first] - values[first + 1]) / 2
    root = np.sqrt(half**2 + form[first, first + 1] * form[first + 1, first])
    values[first], values[first + 1] = mean + root, mean - root
    return values
