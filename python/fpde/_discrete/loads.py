"""The right-hand side, and the coefficients that prescribed values fix."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import scipy  # which loads sparse when it is first used

from .._model import Data, Datum, Function, Point, Product, along, expanded, is_zero, sample_factor
from .._sampling import Curved
from .._util import Array, Block, batches, whole
from ..bases import RICHEST, DiscreteAxis, Face, MarchedAxis, Rule, solve_scaled, spare_nodes
from ..linalg import products
from .projection import Projected, sum_of_products

# Spare quadrature nodes are given up, on all axes alike, to keep a grid of samples this small.
GRID_BUDGET = 1 << 22

# A "load" is tested as it is, and "values" of u with the weights of the mass matrices. Their
# "coefficients" are those of the trial functions and then of the lifts.
Projection = Literal["load", "values", "coefficients"]
# Projects named data, given the nodes and a matrix for each axis.
Projector = Callable[[str, Function, list[Array], list[Array]], Array]
LoadedAxis = DiscreteAxis | MarchedAxis


@dataclass(frozen=True, eq=False)
class FaceData:
    """The data on one face, projected on the other axes.

    Boundary values also have `coefficients`, of each other axis's trial functions and lifts.
    """

    axis: int
    face: Face
    projected: Array
    coefficients: Array | None = None


@dataclass(frozen=True)
class Curves:
    """The data that break along a curve, by the `id` of their functions; and how right to be."""

    found: Mapping[int, Curved] = field(default_factory=dict)
    accuracy: float = 0.0


class Loads:
    """Projects the data of problems that share these axes."""

    def __init__(
        self,
        axes: Sequence[LoadedAxis],
        projector: Projector,
        threads: int | None,
        curves: Curves | None = None,
    ) -> None:
        self._curves = curves or Curves()
        self.axes, self._projector, self.threads = axes, projector, threads
        self.richness = _richness([axis.size for axis in axes])
        self._rules: dict[tuple[int, float], Rule] = {}

    def rule(self, axis: int, richness: float) -> Rule:
        if (axis, richness) not in self._rules:
            self._rules[axis, richness] = self.axes[axis].rule(richness)
        return self._rules[axis, richness]

    def matrix(self, axis: int, richness: float, how: Projection) -> Any:
        """What projects samples at the rule's nodes. On a long time axis it is sparse."""
        rule = self.rule(axis, richness)
        matrix = rule.projection
        if how != "load" and rule.weights is not None:
            matrix = matrix * rule.weights
        if how != "coefficients":
            return matrix
        if isinstance(own := self.axes[axis], DiscreteAxis):
            # Here, since on a projected face its rounding would multiply up.
            matrix = own.inverse_mass @ matrix
        if isinstance(matrix, np.ndarray):
            return np.vstack([matrix, rule.traces])
        return scipy.sparse.vstack([matrix, scipy.sparse.csr_matrix(rule.traces)], "csr")

    def quadrature(
        self, normal: int | None, how: Projection = "load"
    ) -> tuple[list[Array], list[Array]]:
        """For every axis but `normal`, the nodes of a grid and the matrix that projects samples."""
        others = [j for j in range(len(self.axes)) if j != normal]
        nodes = [self.rule(j, self.richness).nodes for j in others]
        return nodes, [self.matrix(j, self.richness, how) for j in others]

    def factors(
        self, name: str, products: Sequence[Product], normal: int | None, how: Projection = "load"
    ) -> list[Array]:
        """For every axis but `normal`, the projection of each product's factor as a column.

        Products need no grid, and so get the richest rules.
        """
        result = []
        for k, j in enumerate(j for j in range(len(self.axes)) if j != normal):
            axis, columns = self.axes[j], []
            for factor in (product[k] for product in products):
                if isinstance(factor, Point):
                    weight = 1.0 if how == "load" else along(axis.weight, factor.at)
                    columns.append(factor.mass * weight * axis.point_load(factor.at))
                elif isinstance(factor, float) and (one := _of_one(axis, how)) is not None:
                    columns.append(factor * one)
                else:
                    samples = sample_factor(name, factor, self.rule(j, RICHEST).nodes)
                    columns.append(self.matrix(j, RICHEST, how) @ samples)
            result.append(np.column_stack(columns))
        return result

    def parts(
        self, name: str, data: Data, normal: int | None, how: Projection = "load"
    ) -> tuple[list[Array], list[Function]]:
        """The `factors` of all that is a sum of products, if anything; and the other functions."""
        products, functions = expanded(data, len(self.axes) - (normal is not None))
        sums = [self.factors(name, products, normal, how)] if products else []
        curves = self._curves.found if how != "coefficients" else {}
        sums += [
            self._of_curved(name, curves[id(f)], normal, how) for f in functions if id(f) in curves
        ]
        factors = [np.hstack(each) for each in zip(*sums, strict=True)]
        return factors, [f for f in functions if id(f) not in curves]

    def _of_curved(
        self, name: str, curved: Curved, normal: int | None, how: Projection
    ) -> list[Array]:
        """A product for each test function along the second axis of its plane."""
        axes: list[Any] = [axis for j, axis in enumerate(self.axes) if j != normal]
        product = tuple(curved.factor if k == curved.third else 1.0 for k in range(len(axes)))
        own = [axes[k] for k in curved.plane]
        weights = [axis.weight if how == "values" else 1.0 for axis in own]
        matrix = curved.tested([axis.tests for axis in own], weights, self._curves.accuracy)
        columns = self.factors(name, [product], normal, how)
        factors = [np.tile(column, matrix.shape[1]) for column in columns]
        factors[curved.plane[0]], factors[curved.plane[1]] = matrix, np.eye(matrix.shape[1])
        return factors

    def project(self, name: str, data: Data, normal: int | None, how: Projection = "load") -> Array:
        """`data` against the test functions of every axis but `normal`, or its coefficients."""
        if isinstance(data, Projected):
            return np.array(data.coefficients if how == "coefficients" else data.values)
        count = len(self.axes) - (normal is not None)
        if not count and isinstance(data, float):
            return np.array(data)
        factors, functions = self.parts(name, data, normal, how)
        total = sum_of_products(factors, self.threads) if factors else None
        for function in functions:
            part = self._projector(name, function, *self.quadrature(normal, how))
            total = part if total is None else np.add(total, part, out=total)
        if total is None:
            return np.zeros([axis.size for j, axis in enumerate(self.axes) if j != normal])
        return total

    def faces(self, data: Iterable[Datum]) -> dict[tuple[int, int], FaceData]:
        """Those of the data that lie on a face and are not zero, by axis and side."""
        faces = {}
        for datum in data:
            name, item, _, normal, side, end = datum
            if normal is not None and not is_zero(item):
                projected = self.project(name, item, normal, projection_of(datum))
                held = end is not None and end.essential
                values = self.project(name, item, normal, "coefficients") if held else None
                faces[normal, side] = FaceData(
                    normal, self.axes[normal].faces[side], projected, values
                )
        return faces

    def total(self, source: Data, faces: Sequence[FaceData]) -> Array:
        load = self.project("source", source, None)
        add_faces(load, faces, whole(load.shape))
        return load

    def in_slabs(self, source: Data, faces: Sequence[FaceData]) -> Callable[[slice], Array]:
        """What gives some rows of `total`, for a first axis too long to hold it whole."""
        columns, functions = self.parts("source", source, None)
        sampled = [(f, *self.quadrature(None)) for f in functions]
        others = [axis.size for axis in self.axes[1:]]

        def slab(rows: slice) -> Array:
            if columns:
                load = sum_of_products([columns[0][rows], *columns[1:]], self.threads)
            else:
                load = np.zeros([rows.stop - rows.start, *others])
            for function, (times, *nodes), (in_time, *matrices) in sampled:
                in_time = in_time[rows]
                reached = in_time.nonzero()[1]
                used = slice(reached.min(), reached.max() + 1)
                load += self._projector(
                    "source", function, [times[used], *nodes], [in_time[:, used], *matrices]
                )
            add_faces(load, faces, (rows, *whole(others)))
            return load

        return slab


def _of_one(axis: LoadedAxis, how: Projection) -> Array | None:
    """The projection of the function 1, where that needs no quadrature."""
    if isinstance(axis, MarchedAxis):
        return np.append(axis.one, 1.0) if how == "coefficients" else axis.one
    if axis.tests is not None and (how == "load" or (how == "values" and axis.weight == 1)):
        return axis.tests.integrals()
    return None


def projection_of(datum: Datum) -> Projection:
    gives_values = datum.normal is not None and (datum.end is None or datum.end.essential)
    return "values" if gives_values else "load"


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
    across = face.reshape((*face.shape[:axis], 1, *face.shape[axis:]))
    step = max(1, (len(tensor) << 16) // max(tensor.size, 1))
    for part in batches(len(tensor), step):
        tensor[part] += along[part] * across if axis == 0 else along * across[part]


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
    axes: Sequence[LoadedAxis],
    lifts: Sequence[list[int]],
    timed: bool,
    alone: bool = False,
) -> None:
    """Add one face's prescribed values to `tensor`, which is this block of the coefficients.

    Boundary values rule where they meet the start; where they meet each other, their mean does.
    A solve that is `alone` on its axes does not repay inverting their mass matrices.
    """
    assert data.face.lift is not None
    face = data.projected if data.coefficients is None else data.coefficients
    index: list[int | slice] = []
    inverses: list[Array] = []
    meeting = np.ones(())
    for j, (axis, held) in enumerate(zip(axes, block, strict=True)):
        if j == data.axis:
            place = axis.size + lifts[j].index(data.face.lift)
            if not held.start <= place < held.stop:
                return
            index.append(place - held.start)
            continue
        if data.coefficients is None:
            assert isinstance(axis, DiscreteAxis)
            used = np.arange(axis.size)[held]
            if alone and face.ndim == 1:
                face = solve_scaled(axis.mass, face[:, None])[held, 0]
            else:
                inverses.append(axis.inverse_mass[held])
        else:
            used = np.append(np.arange(axis.size), axis.size + np.array(lifts[j], np.intp))[held]
            face = face.take(used, meeting.ndim)
        index.append(slice(len(used)))
        meeting = np.add.outer(meeting, (used >= axis.size) & (j > 0 or not timed))
    values = products(face, inverses) if inverses else face
    tensor[tuple(index)] += values / meeting
