"""What the memory has taken up: K * (u - start), where K(z) = (Phi(z) - z) / z."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._model import Time, time_symbol
from .._util import Array
from ..bases import AxisFunctions, ConvolvedFunctions, LocalFunctions, MarchedAxis, Mesh, Piece
from .expansion import Expansion
from .products import Products
from .reading import Quantity, Reading
from .tensor import Dense


@dataclass(frozen=True, kw_only=True)
class Stored(Quantity):
    """K * u, which is what the memory takes up after a start of zero."""

    time: Time
    name = "immobile amount"
    gathers_past = True

    def kernel(self, z: Any) -> Any:
        return time_symbol(self.time, z) / z - 1

    def of(self, u: Expansion) -> Expansion:
        own, tensor = u.functions[0], u.coefficients
        if isinstance(own, ConvolvedFunctions):
            return u.with_functions([own.filtered(self.kernel), *u.functions[1:]])
        if not isinstance(own, LocalFunctions):
            return u.with_functions([self.convolved(own, own.modes()), *u.functions[1:]])
        # A long axis has no dense matrices, so the coefficients themselves are convolved.
        first = tensor.factors[0] if isinstance(tensor, Products) else tensor.held()[0]
        result = self.convolved(own, own.modes() @ first.reshape(len(first), -1))
        rows = result.combination.reshape(-1, *first.shape[1:])
        if isinstance(tensor, Products):
            tensor = replace(tensor, factors=(rows, *tensor.factors[1:]))
        else:
            tensor = Dense(rows, getattr(tensor, "threads", None))
        local = replace(own, pieces=result.pieces, combination=np.ones(len(rows)))
        return replace(u.with_functions([local, *u.functions[1:]]), coefficients=tensor)

    def convolved(self, own: AxisFunctions, modes: Array) -> AxisFunctions:
        """K * each function whose Legendre coefficients on the pieces of `own` are a column.

        That is the integral of (Phi(d/dt) - d/dt), as the solver itself applies these.
        """
        pieces = own.pieces[own.pieces[:, 1] > own.pieces[:, 0]]
        if pieces[:, 4:].any():
            raise ValueError("immobile needs elements in time: give tol, or GradedTime for time")
        edges = np.append(0.0, pieces[:, 1])
        mesh = Mesh(edges[[0, -1]], edges, pieces[:, 3].astype(np.intp))
        columns = np.asarray(modes[: mesh.size]) / mesh.norms[:, None]
        rates = MarchedAxis(self.time, mesh).differentiated(columns)
        rates -= MarchedAxis(Time(self.time.end), mesh).differentiated(columns)
        raised = mesh.raised()
        integrals = np.zeros((raised.size + 1, columns.shape[1]))
        # From -1, P_n has the integral (P_(n+1) - P_(n-1)) / (2n + 1), and P_0 has P_1 + P_0.
        rates *= (mesh.norms * mesh.widths[mesh.owners] / (4 * mesh.degrees + 2))[:, None]
        rows, is_first = mesh.within_raised(), mesh.degrees == 0
        integrals[rows + 1] = rates
        integrals[rows[~is_first] - 1] -= rates[~is_first]
        integrals[rows[is_first]] += 2 * np.cumsum(rates[is_first], axis=0) - rates[is_first]
        pieces = np.vstack([raised.pieces(closed=False), Piece(0, 0, True, 1)])
        return AxisFunctions(own.lower, own.upper, pieces, integrals)


@dataclass(frozen=True, eq=False, kw_only=True)
class ImmobileReading(Reading):
    """`start` is the initial condition at the same places. The memory is in balance with it."""

    quantity: Stored
    start: Array

    def values(self, u: Expansion) -> Any:
        stored = super().values(u)
        if not self.start.any():
            return stored
        counts = u.functions[0].counts
        one = np.zeros((counts.sum(), 1))
        one[np.cumsum(counts) - counts] = 1
        if isinstance(own := u.functions[0], ConvolvedFunctions):
            of_one: AxisFunctions = own.of_step(self.quantity.kernel)
        else:
            of_one = self.quantity.convolved(own, one)
        shares = Reading(self.coordinates[:1]).values(
            Expansion(Dense(np.ones(1)), (of_one,), u.names[:1], False)
        )
        return stored - shares * np.where(shares == 0, 0.0, self.start)
