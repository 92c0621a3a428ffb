"""The right-hand side, with each rank sampling the data at its own nodes only."""

import math
from collections.abc import Sequence

import numpy as np

from .._discrete import MOST_SAMPLES, FaceData, Loads, add_faces, project, sum_of_products
from .._model import Data, Function
from .._util import Array, batches
from .exchange import Slab, multiply_along
from .layout import SMALLEST_COLUMN, Layout
from .team import Team


class SlabLoads:
    """The source is held in slabs. A face has an axis fewer, and every rank holds all of it."""

    def __init__(self, team: Team, layout: Layout, loads: Loads, threads: int) -> None:
        self.team, self.layout, self.loads, self.threads = team, layout, loads, threads
        self.shape = [axis.size for axis in loads.axes]

    def slab(self, source: Data, faces: Sequence[FaceData], size: int, room: float) -> Array:
        """This rank's slab of the load, made with about `room` times as much memory besides.

        It starts a buffer of `size` entries, in which the solution can take on its lifts.
        """
        layout = self.layout
        shape = layout.slab_shape(self.shape)
        load = np.zeros(size)[: math.prod(shape)].reshape(shape)
        factors, functions = self.loads.parts("source", source, None)
        for function in functions:
            self._sample(function, Slab(load, layout), room)
        if factors:
            factors[layout.axis] = factors[layout.axis][layout.held]
            step = math.ceil(len(load) / 8) or 1
            for part in batches(len(load), step):
                load[part] += sum_of_products([factors[0][part], *factors[1:]], self.threads)
        add_faces(load, faces, layout.block(self.shape))
        return load

    def _sample(self, source: Function, load: Slab, room: float) -> None:
        """Nodes may far outnumber modes, so those on the split axis are taken in batches."""
        team, layout = self.team, self.layout
        nodes, matrices = self.loads.quadrature(None)
        split, matrix = nodes[layout.axis], matrices[layout.axis]
        entries = max(room * layout.largest_slab(self.shape), 4 * SMALLEST_COLUMN)
        batch = team.size * math.ceil(entries / math.prod(layout.others(self.shape)))
        for part in batches(len(split), batch):
            shared = Layout.even(layout.axis, len(split[part]), team.size, team.rank)
            own = layout.replaced(nodes, split[part][shared.held])
            samples = self._project_across(source, own, matrices, shared)
            multiply_along(team, matrix[:, part], samples, load, self.threads, add=True)
            del samples  # before the next batch is allocated

    def _project_across(
        self, source: Function, nodes: Sequence[Array], matrices: Sequence[Array], layout: Layout
    ) -> Slab:
        """Samples at these nodes, projected along every axis but the split one."""
        slab = Slab(np.empty(layout.slab_shape(self.shape)), layout)
        step = max(1, MOST_SAMPLES // math.prod(map(len, layout.others(nodes))))
        for start in range(0, len(slab.rows), step):
            few = nodes[layout.axis][start : start + step]
            parts = layout.replaced(nodes, few), layout.replaced(matrices, np.eye(len(few)))
            values = project("source", source, *parts, self.threads)
            slab.rows[start : start + step] = Slab(values, layout).rows
        return slab
