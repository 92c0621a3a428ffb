"""A plain function as a short sum of products, found from samples and checked at other points.

Its values along some lines span each axis's factors. Interpolation in those spans leaves a small
core, which is split into products. So each factor is a fixed combination of the function's own
values along a few lines, and is as smooth or as rough as the function itself.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import imul

import numpy as np
from scipy.linalg import khatri_rao

from .._model import Product, Sampler
from .._util import Array
from .axis import Box
from .lines import CLOUD, affordable, on_lines

# The most factors along an axis.
MOST_RANK = 24
MOST_CORE_ENTRIES = 1 << 20
MOST_PRODUCTS = 48
# A line adds a factor if it leaves the span by this share of its own size.
ROUNDING = 1e-13
# At any point, the sum may miss by this share of its terms.
MISFIT = 1e-11
# The terms may be this many times larger than the function.
MOST_CANCELLING = 1e3
# The points at which a line is sampled.
NODES = 256
# Each attempt adds lines through the worst points, the tops that these lead to, and random points.
ATTEMPTS = 6
WORST_LINES = 4
RANDOM_LINES = 24
# A climb looks this many times to each side of its highest point, at these shares of the axis.
ZOOMS = 3
ZOOM_STEPS = np.outer([-1, 1], 0.4 ** np.arange(3, 18)).ravel()
# The sum must then match at this many points round those that it reached.
NEARBY = 2048
# Values below this share of the largest are no matter: such far tails have lost digits.
FAINT = 1e-30
TINY = 1e-290
# The points of the grid that is searched last, if that gives each axis at least the fewest.
SEARCHED_GRID = 1 << 23
FEWEST_A_SIDE = 6
MOST_A_SIDE = 1024
MOST_SEARCHES = 4
# It is searched in slabs of about this many points, which stay in the cache.
SLAB = 1 << 16
LONGEST_ROW = 1 << 13
# The nodes of each solve at which the sum is checked.
CHECKED_NODES = 1 << 13


@dataclass(frozen=True, eq=False)
class _Lines:
    """The function along one axis, through each column of `through`."""

    sampler: Sampler
    axis: int
    through: Array

    def __call__(self, x: Array) -> Array:
        return on_lines(self.sampler, self.through, self.axis, x).T


@dataclass(frozen=True, eq=False)
class _Factor:
    lines: _Lines
    weights: Array  # of the lines; with a column for each product, it gives all their factors

    def __call__(self, x: Array) -> Array:
        # No BLAS, whose rounding depends on the other points: the lines may nearly cancel.
        values = np.einsum("pl,l...->p...", self.lines(np.ravel(x)), self.weights)
        return values.reshape(np.shape(x) + self.weights.shape[1:])


class LowRank:
    """`products` matches the function at every point that it was shown, or else is None.

    `cloud` has a column for each of some points spread over the box. A misfit of `slack` times the
    function's mean size there is no matter.
    """

    def __init__(self, sampler: Sampler, cloud: Array, slack: float) -> None:
        self._sampler, self._cloud, self._through = sampler, cloud, cloud[:, :0]
        self._factors: list[_Factor] | None = []
        self._values, self._largest = self._sampled(cloud), 0.0
        self._slack = slack * float(np.abs(self._values).mean()) + TINY
        self._fit()

    @property
    def products(self) -> list[Product] | None:
        if self._factors is None:
            return None
        columns = [[_Factor(f.lines, column) for column in f.weights.T] for f in self._factors]
        return list(zip(*columns, strict=True))

    def spanning(self, axis: int) -> Array:
        """A point on each of the lines that the factors along this axis are made of."""
        return self._factors[axis].lines.through if self._factors else self._cloud[:, :0]

    def varies(self) -> list[bool]:
        """False for each coordinate that the function does not even broadcast with."""
        pair, corner = self._cloud[:, :2], self._cloud[:, :1]
        return [
            self._sampler([*corner[:j], pair[j], *corner[j + 1 :]]).size > 1
            for j in range(len(pair))
        ]

    def check(self, points: Array) -> bool:
        """Whether the sum matches at these points. If not, it is fitted again, to them too."""
        if self._factors is None:
            return False
        if self._misses(points, self._sampled(points)).max() <= self._floor:
            return True
        self._keep(points)
        self._fit()
        return False

    def check_among(self, nodes: Sequence[Array]) -> None:
        """`check` at random points of the grid with these nodes."""
        random, count = np.random.default_rng(0), affordable(self._sampler, CHECKED_NODES)
        self.check(np.array([random.choice(x, count) for x in nodes]))

    def search(self, grid: Sequence[Array]) -> None:
        """Check the sum on a grid, where it costs next to nothing, until it passes there."""
        for _ in range(MOST_SEARCHES):
            if self._factors is None or self.check(self._worst_on(grid)):
                return
        self._factors = None

    def _worst_on(self, grid: Sequence[Array]) -> Array:
        """The point of each slab at which the sum misses most."""
        shape, worst = [len(x) for x in grid], []
        middle = next(k for k in range(len(shape)) if math.prod(shape[k:]) <= LONGEST_ROW)
        tables = self._tables(grid)
        rows = reduce(khatri_rao, tables[:middle], tables[0][:1] ** 0)
        right = reduce(khatri_rao, tables[middle:])
        step = max(SLAB // len(right), 1)
        for top in range(0, len(rows), step):
            flat = np.arange(top, min(top + step, len(rows)))
            index = np.unravel_index(flat, [1, *shape[:middle]])[1:]
            coordinates = [
                x[i].reshape(-1, *[1] * (len(shape) - middle))
                for x, i in zip(grid, index, strict=False)
            ]
            coordinates += [x[None] for x in np.ix_(*grid[middle:])]
            misses = (rows[flat] @ right.T).reshape(-1, *shape[middle:])
            misses -= self._sampler(coordinates)
            worst.append(top * len(right) + np.abs(misses, out=misses).argmax())
        index = np.unravel_index(worst, shape)
        return np.array([x[i] for x, i in zip(grid, index, strict=True)])

    @property
    def _floor(self) -> float:
        return max(self._slack, FAINT * self._largest)

    def _fit(self) -> None:
        for attempt in range(ATTEMPTS + 1):
            misses = self._misses(self._cloud, self._values)
            worst = self._cloud[:, np.argpartition(-misses, WORST_LINES)[:WORST_LINES]]
            # The faintest tail of a narrow peak leads to the peak.
            tops, highest = self._climbed(worst)
            if max(misses.max(), highest) <= self._floor:
                return
            others = self._cloud[:, attempt * RANDOM_LINES :][:, :RANDOM_LINES]
            self._through = np.hstack([self._through, worst, tops, others])
            self._keep(self._around(tops))
            self._factors = self._interpolated() if attempt < ATTEMPTS else None
            if self._factors is None:
                return

    def _keep(self, points: Array) -> None:
        self._cloud = np.hstack([self._cloud, points])
        self._values = np.append(self._values, self._sampled(points))

    def _around(self, points: Array) -> Array:
        """Points at all distances from these: a small feature must show its shape off the lines."""
        random = np.random.default_rng(self._cloud.shape[1])
        lower, upper = (edge(self._cloud, axis=1)[:, None] for edge in (np.min, np.max))
        steps = random.choice(ZOOM_STEPS, NEARBY) * random.normal(size=(len(points), NEARBY))
        return np.clip(
            random.choice(points, NEARBY, axis=1) + steps * (upper - lower), lower, upper
        )

    def _sampled(self, points: Array) -> Array:
        return np.broadcast_to(self._sampler(list(points)), points.shape[1:])

    def _nodes(self, axis: int) -> Array:
        return np.append(self._cloud[axis, :NODES], self._through[axis])

    def _table(self, axis: int, x: Array) -> Array:
        """The (points, products) values of the factors along an axis."""
        return self._factors[axis](x) if self._factors else np.zeros((len(x), 1))

    def _tables(self, coordinates: Iterable[Array]) -> list[Array]:
        return [self._table(j, x) for j, x in enumerate(coordinates)]

    def _misses(self, points: Array, values: Array) -> Array:
        terms = reduce(imul, (self._table(j, x) for j, x in enumerate(points)))
        return self._excess(terms, values)

    def _excess(self, terms: Array, values: Array) -> Array:
        """By how much more than rounding the sum of these terms misses these values."""
        self._largest = max(self._largest, float(np.abs(values).max()))
        sizes = np.minimum(np.abs(terms).sum(axis=-1), MOST_CANCELLING * self._largest)
        return np.maximum(np.abs(terms.sum(axis=-1) - values) - MISFIT * sizes, 0)

    def _climbed(self, points: Array) -> tuple[Array, float]:
        """Where the misses lead from these points, one axis at a time; and the largest of them."""
        points, tables, highest = points.copy(), self._tables(points), 0.0
        for j, known in enumerate(self._cloud):
            others = math.prod(tables[:j] + tables[j + 1 :])
            lower, upper, x = known.min(), known.max(), self._nodes(j)
            for _ in range(ZOOMS):
                near = np.clip(np.add.outer(points[j], (upper - lower) * ZOOM_STEPS), lower, upper)
                x = np.concatenate([points[j], x, near.ravel()])
                values = _Lines(self._sampler, j, points)(x)
                misses = self._excess(self._table(j, x)[:, None] * others, values)
                points[j], highest = x[misses.argmax(axis=0)], max(highest, float(misses.max()))
                x = x[:0]
            tables[j] = self._table(j, points[j])
        return points, highest

    def _interpolated(self) -> list[_Factor] | None:
        knots, spans = [], []
        for j in range(len(self._through)):
            x = self._nodes(j)
            values = _Lines(self._sampler, j, self._through)(x)
            scales = np.maximum(np.abs(values).max(axis=0), self._floor / ROUNDING / 100)
            rows, columns = cross_pivots(values / scales, ROUNDING, MOST_RANK)
            if not 0 < len(rows) <= MOST_RANK:
                return None
            knots.append(x[rows])
            lines = _Lines(self._sampler, j, self._through[:, columns])
            spans.append((lines, values[np.ix_(rows, columns)] / scales[columns], scales[columns]))
        shape = [len(x) for x in knots]
        if math.prod(shape) > MOST_CORE_ENTRIES:
            return None
        core = np.broadcast_to(self._sampler(np.ix_(*knots)), shape)
        split = _split(core, ROUNDING * float(np.linalg.norm(core)), MOST_PRODUCTS)
        if split is None:
            return None
        return [
            _Factor(lines, np.linalg.solve(at_knots, wanted) / scales[:, None])
            for (lines, at_knots, scales), wanted in zip(spans, split, strict=True)
        ]


def fit_low_rank(sampler: Sampler, box: Box, features: Array, slack: float) -> LowRank:
    """Fitted at scattered points and at the features, then searched for misfits on a fine grid."""
    fit = LowRank(sampler, np.hstack([box.cloud(affordable(sampler, CLOUD)), features]), slack)
    if fit.products is not None:
        varies, points = fit.varies(), affordable(sampler, SEARCHED_GRID, 2)
        side = int(points ** (1 / max(sum(varies), 1)))
        if side >= FEWEST_A_SIDE:
            counts = [min(side, MOST_A_SIDE) if varied else 1 for varied in varies]
            fit.search([axis.points(count) for axis, count in zip(box, counts, strict=True)])
    return fit


def cross_pivots(matrix: Array, noise: float, most: int) -> tuple[list[int], list[int]]:
    """The rows and columns that elimination with complete pivoting takes, down to `noise`.

    There is one more than `most` if that many do not suffice.
    """
    rows: list[int] = []
    columns: list[int] = []
    while len(rows) <= most:
        row, column = divmod(int(np.abs(matrix).argmax()), matrix.shape[1])
        if abs(matrix[row, column]) <= noise:
            break
        matrix = matrix - np.outer(matrix[:, column], matrix[row] / matrix[row, column])
        rows.append(row)
        columns.append(column)
    return rows, columns


def _split(core: Array, noise: float, most: int) -> list[Array] | None:
    """A tensor as at most so many outer products, with a (size, terms) matrix for each axis."""
    if core.ndim == 1:
        return [core[:, None]] if most > 0 else None
    basis, sizes, rests = np.linalg.svd(core.reshape(len(core), -1), full_matrices=False)
    rank = max(int((sizes > noise).sum()), 1)
    basis, rests = basis[:, :rank], (sizes[:rank, None] * rests[:rank]).reshape(-1, *core.shape[1:])
    if (mix := _unmixing(rests, noise)) is not None:
        basis, rests = basis @ mix, np.tensordot(np.linalg.inv(mix), rests, 1)
        noise *= float(np.linalg.cond(mix))
    sums: list[Sequence[Array]] = []
    for column, rest in zip(basis.T, rests, strict=True):
        if (factors := _split(rest, noise, most)) is None:
            return None
        most -= factors[0].shape[1]
        sums.append([np.tile(column[:, None], factors[0].shape[1]), *factors])
    return [np.hstack(factors) for factors in zip(*sums, strict=True)]


def _unmixing(slices: Array, noise: float) -> Array | None:
    """V such that the slices are V times slices of rank one, if there is one.

    Two contractions of them are V D B^T with different diagonals D, so V holds eigenvectors.
    """
    if len(slices) == 1 or slices.ndim < 3:
        return None
    slices = np.moveaxis(slices, 1 + int(np.argmax(slices.shape[1:])), 1)
    slices = slices.reshape(*slices.shape[:2], -1)
    one, other = (slices @ w for w in np.random.default_rng(0).normal(size=(2, slices.shape[2])))
    mix = np.linalg.eig(one @ np.linalg.pinv(other))[1]
    if mix.imag.any() or not (condition := np.linalg.cond(mix)) < MOST_CANCELLING:
        return None
    unmixed = np.tensordot(np.linalg.inv(mix.real), slices, 1)
    beyond_first = np.linalg.svd(unmixed, compute_uv=False)[:, 1:]
    return mix.real if (beyond_first <= condition * noise).all() else None
