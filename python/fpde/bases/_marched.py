"""A time axis of any length, in storage and work that are linear in it."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._model import Time
from .._util import Array
from ._base import Face, Rule
from ._functions import AxisFunctions
from ._mesh import Mesh
from ._past import TimeOperator, ramp
from ._time import impulse, time_functions

# Up to this many unknowns, dense matrices are quicker than sparse ones.
MOST_DENSE = 400
# Elements are taken at most this many at a time.
MOST_ELEMENTS = 2048
# The narrowest element and the highest count are rounded by these, so meshes can share an operator.
WIDTH_STEP = 2.0**16
COUNT_STEP = 16

Operators = Callable[[Time, float, int], TimeOperator]


class MarchedAxis:
    """What loads need of a `DiscreteAxis`, for the pencil (M^-1 S, I), which is never formed."""

    tests = fluxes = weighted = None
    weight = 1.0

    def __init__(self, time: Time, mesh: Mesh, operator: Operators = TimeOperator) -> None:
        self.time, self.mesh, self.size = time, mesh, mesh.size
        spans = math.ceil(math.log(time.end / mesh.widths.min(), WIDTH_STEP))
        steps = math.ceil(mesh.counts.max() / COUNT_STEP)
        self._limits = time.end / WIDTH_STEP**spans, COUNT_STEP * steps
        self.operator = operator(time, *self._limits)

    @cached_property
    def functions(self) -> AxisFunctions:
        return time_functions(self.time, self.mesh, self.size > MOST_DENSE)

    @cached_property
    def one(self) -> Array:
        """The coefficients of the function 1."""
        return self.mesh.one

    @cached_property
    def faces(self) -> tuple[Face, Face]:
        """The start enters by Phi(d/dt) 1, and its rate by the terms above order 1 applied to t."""
        mesh, rate_load = self.mesh, np.zeros(self.size)
        if self.time.order > 1:
            table = ramp(mesh.edges[:-1], mesh.widths, self._limits[1])
            higher = TimeOperator(self.time, *self._limits, above=1)
            rate_load = self.differentiated(table[mesh.owners, mesh.degrees, None], higher).ravel()
        start_load = self.differentiated(self.one[:, None]).ravel()
        return Face(start_load, lift=0), Face(rate_load)

    def point_load(self, at: float) -> Array:
        return impulse(self.mesh, at)

    def rule(self, richness: float) -> Rule:
        nodes, projector = self.mesh.projector(richness, sparse=self.size > MOST_DENSE)
        first = int(self.mesh.counts[0])
        projector = projector if self.size <= MOST_DENSE else projector.tocsr()
        at_start = self.mesh.norms[:first] * (-1.0) ** np.arange(first)
        return Rule(nodes, projector, at_start[None] @ projector[:first])

    def slabs(
        self, most_rows: int, operator: TimeOperator | None = None
    ) -> Iterator[tuple[slice, tuple[Array, NDArray[np.intp], Any]]]:
        """Successive elements, about so many rows of them at a time, as the core takes them."""
        mesh, first = self.mesh, 0
        while first < len(mesh.counts):
            last = int(np.searchsorted(mesh.starts, mesh.starts[first] + most_rows, "right")) - 1
            last = min(max(last, first + 1), first + MOST_ELEMENTS)
            widths, counts = mesh.widths[first:last], mesh.counts[first:last]
            own = (operator or self.operator).symbol_blocks(widths, int(counts.max()))
            yield slice(int(mesh.starts[first]), int(mesh.starts[last])), (widths, counts, own)
            first = last

    def differentiated(self, columns: Array, operator: TimeOperator | None = None) -> Array:
        """Phi(d/dt) of functions that were zero before t = 0, as coefficients like theirs."""
        operator = operator or self.operator
        images, past = np.array(columns, order="C"), operator.start(columns.shape[1])
        for rows, elements in self.slabs(self.size, operator):
            past.differentiate(*elements, images[rows])
        return images
