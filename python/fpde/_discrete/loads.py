"""The right-hand side, and the coefficients that prescribed values fix."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .._model import Data, Datum, PointMass, is_zero
from .._util import Array, Block, whole
from ..bases import RICHEST, DiscreteAxis, Face, Rule, spare_nodes
from ..linalg import products

# Spare quadrature nodes are given up, on all axes alike, to keep a grid of samples this small.
GRID_BUDGET = 1 << 22

# Projects named data, given the nodes and a matrix for each axis.
Projector = Callable[[str, Data, list[Array], list[Array]], Array]


@dataclass(frozen=True, eq=False)
class FaceData:
    """The data on one face, projected on the other axes.

    Boundary values also have `coefficients`, of each other axis's trial functions and lifts.
    """

    axis: int
    face: Face
    projected: Array
    coefficients: Array | None = None


class Loads:
    """Projects the data of problems that share these axes."""

    def __init__(self, axes: Sequence[DiscreteAxis], projector: Projector) -> None:
        self.axes, self._projector = axes, projector
        self.richness = _richness([axis.size for axis in axes])
        self._rules: dict[float, list[Rule]] = {}

    def rules(self, richness: float) -> list[Rule]:
        if richness not in self._rules:
            self._rules[richness] = [axis.rule(richness) for axis in self.axes]
        return self._rules[richness]

    def rules_for(self, data: Data) -> list[Rule]:
        """Numbers and Separable data need no grid, and so get the richest rules."""
        return self.rules(self.richness if callable(data) else RICHEST)

    def quadrature(
        self, data: Data, normal: int | None, expand: bool = False
    ) -> tuple[list[Array], list[Array]]:
        """For every axis but `normal`, the nodes and the matrix that projects samples at them."""
        nodes, matrices = [], []
        for j, (axis, rule) in enumerate(zip(self.axes, self.rules_for(data), strict=True)):
            if j != normal:
                nodes.append(rule.nodes)
                matrices.append(rule.projection)
                if expand:  # on a projected face, the inverses' rounding would multiply up
                    matrices[-1] = np.vstack([axis.inverse_mass @ rule.projection, rule.traces])
        return nodes, matrices

    def project(self, name: str, data: Data, normal: int | None, expand: bool = False) -> Array:
        """`data` against the test functions of every axis but `normal`, or its coefficients."""
        return self._projector(name, data, *self.quadrature(data, normal, expand))

    def faces(self, data: Iterable[Datum]) -> dict[tuple[int, int], FaceData]:
        """Those of the data that lie on a face and are not zero, by axis and side."""
        faces = {}
        for name, item, _, normal, side, end in data:
            if normal is None or is_zero(item):
                continue
            face, values = self.axes[normal].faces[side], None
            if isinstance(item, PointMass):
                projected = self._point_mass(item)
            else:
                projected = self.project(name, item, normal)
                if end is not None and end.essential:
                    values = self.project(name, item, normal, expand=True)
            faces[normal, side] = FaceData(normal, face, projected, values)
        return faces

    def _point_mass(self, start: PointMass) -> Array:
        projected = np.array(start.mass)
        for axis, place in zip(self.axes[1:], start.at, strict=True):
            assert axis.tests is not None
            projected = np.multiply.outer(projected, axis.tests(np.array([place]))[0])
        return projected

    def total(self, source: Data, faces: Sequence[FaceData]) -> Array:
        shape = [axis.size for axis in self.axes]
        load = np.zeros(shape) if is_zero(source) else self.project("source", source, None)
        add_faces(load, faces, whole(shape))
        return load


def add_faces(load: Array, faces: Sequence[FaceData], block: Block) -> None:
    """Add what the faces contribute to `load`, which is this block of the right-hand side."""
    for data in faces:
        tested = data.projected[block[: data.axis] + block[data.axis + 1 :]]
        add_outer(load, data.axis, data.face.load[block[data.axis]], tested)


def _richness(sizes: Sequence[int]) -> float:
    if len(sizes) <= 2:
        return RICHEST
    for tenths in range(10, 0, -1):
        if math.prod(n + spare_nodes(n, tenths / 10) for n in sizes) <= GRID_BUDGET:
            return tenths / 10
    return 0.0


def add_outer(tensor: Array, axis: int, vector: Array, face: Array) -> None:
    """tensor += vector along `axis` times `face` along the others, a few slices at a time."""
    along = vector.reshape([-1 if j == axis else 1 for j in range(tensor.ndim)])
    along, across = np.broadcast_arrays(along, np.expand_dims(face, axis))
    step = max(1, (len(tensor) << 16) // max(tensor.size, 1))
    for start in range(0, len(tensor), step):
        part = slice(start, start + step)
        tensor[part] += along[part] * across[part]


def active_lifts(faces: Sequence[FaceData], count: int, timed: bool) -> list[list[int]]:
    """For each axis, the lifts that carry data."""
    lifts: list[set[int]] = [set() for _ in range(count)]
    for data in faces:
        if data.face.lift is not None:
            lifts[data.axis].add(data.face.lift)
            if timed:  # boundary values need not start from zero
                lifts[0].add(0)
    return [sorted(active) for active in lifts]


def add_lifted(
    tensor: Array,
    block: Block,
    data: FaceData,
    axes: Sequence[DiscreteAxis],
    lifts: Sequence[list[int]],
    timed: bool,
) -> None:
    """Add one face's prescribed values to `tensor`, which is this block of the coefficients.

    Boundary values rule where they meet the start; where they meet each other, their mean does.
    """
    assert data.face.lift is not None
    face = data.projected if data.coefficients is None else data.coefficients
    index: list[int | slice] = []
    matrices: list[Array] = []
    meeting = np.ones(())
    for j, (axis, held) in enumerate(zip(axes, block, strict=True)):
        if j == data.axis:
            place = axis.size + lifts[j].index(data.face.lift)
            if not held.start <= place < held.stop:
                return
            index.append(place - held.start)
            continue
        if data.coefficients is None:
            matrix = axis.inverse_mass
        else:
            used = [*range(axis.size), *(axis.size + lift for lift in lifts[j])]
            matrix = np.eye(face.shape[len(matrices)])[used]
        matrices.append(matrix[held])
        index.append(slice(len(matrices[-1])))
        on_boundary = (np.arange(len(matrix))[held] >= axis.size) & (j > 0 or not timed)
        meeting = np.add.outer(meeting, on_boundary)
    values = products(face, matrices) if matrices else face
    tensor[tuple(index)] += values / meeting
