"""The integral over space of u times a weight, such as the capacity, a zone or a power of x."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._model import Data, Function, Product, evaluate, sample_factor
from .._sampling import QUADRATURE_SHARE, Curved
from .._util import Array, even_indices
from ..bases import RICHEST, AxisFunctions, gauss_rules, whole_axis_rule
from .expansion import Expansion
from .integrals import integral_table
from .projection import project
from .reading import Reading

# Quadrature takes so many more points on a panel than u has polynomials there.
SPARE_POINTS = 8
# The weight's size is taken on lines through these quantiles of u's variation on the other axes.
LINES = np.array([0.1, 0.35, 0.6, 0.9])
# Steps below this share of u are rounding.
FLAT = 1e-12
# A weight that grows magnifies the error of u far out. So u is followed outward in stretches that
# each double the distance, with so many points in each,
STRETCH_POINTS = np.array([0.11, 0.37, 0.63, 0.89])
# and the integral may end wherever no more than this share of the plain mass lies beyond,
OUTER_SHARE = 1e-3
# if the weight later rises by this factor.
GROWTH = 2.0
# What is left out is taken to go on falling as the last stretch did, but at least by this factor.
SLOWEST_FALL = 0.9
# A tail that has sunk into noise within so many stretches of that is no power.
LIGHT_STRETCHES = 3
# A tail is a power if so many stretches in a row each add the same multiple of the one before,
POWER_STRETCHES = 4
# to within this share,
PLAIN_POWER = 0.02
# and u has by then fallen below this share of its peak.
DEEP_TAIL = 1e-7
# From this multiple on, the integral is infinite.
UNDIMINISHED = 0.99


class Reach(NamedTuple):
    """How far the integral goes toward one end of an axis."""

    limit: float
    doubt: float = 0.0  # what lies beyond, as a share of the whole
    multiple: float = 0.0  # what each further stretch adds, as a multiple of the one before
    before: float = math.nan  # where the last stretch starts


@dataclass(frozen=True, eq=False)
class Weight:
    """A weight at one time, as products and other functions, which `cuts` resolve on each axis."""

    data: Data
    products: Sequence[Product]
    functions: Sequence[Function]
    cuts: Sequence[Array]
    error: float = 0.0  # that quadrature may leave
    curves: Sequence[Curved] = ()  # the functions that jump along a curve, which are apart
    tolerance: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class WeightedReading(Reading):
    """Over all space, with a weight for each time."""

    weights: Sequence[Weight]
    negligible: float  # a share of the integral

    def values(self, u: Expansion) -> Any:
        return self.measured(u)[0]

    def measured(self, u: Expansion) -> tuple[Array, Array, Array]:
        results = [
            _integral(Profile(u, t), weight, self.negligible)
            for t, weight in zip(self._times(u), self.weights, strict=True)
        ]
        values, sizes, doubts = (
            np.reshape(part, self.shape) for part in np.reshape(results, (-1, 3)).T
        )
        return values, sizes, doubts

    def at_start(self) -> "WeightedReading":
        weight = self.weights[int(np.argmax(self.coordinates[0] == 0))]
        return replace(self, coordinates=self.coordinates[1:], counted=None, weights=[weight])

    def rows(self, index: int, functions: AxisFunctions, u: Expansion, most: int) -> Array:
        """The functions' integrals times the weight's size, as shares of that of |u| / peak."""
        k, times, rows = index - (not u.steady), self._times(u), []
        for n in even_indices(len(times), most).tolist():
            profile, weight = Profile(u, times[n]), self.weights[n]
            centre = profile.centres[k]
            # The stretch after the last must be right too, for the integral to end later.
            limits = [
                2 * r.limit - centre for r in profile.reaches(k, weight.data, self.negligible)
            ]
            x, w = _rule(functions, weight.cuts[k], *limits)
            w, sizes = w * profile.heights(k, weight.data, x), np.abs(profile.along(k, x))
            rows.append(w @ functions(x) * sizes.max() / (w @ sizes or math.inf))
        return np.array(rows)

    def _times(self, u: Expansion) -> list[Any]:
        times: Any = self.coordinates[0]
        return [None] if u.steady else times.ravel().tolist()


class Profile:
    """u at one time, along each space axis, summed over the others."""

    def __init__(self, u: Expansion, t: float | None) -> None:
        self.u, self.space = u, u.functions[not u.steady :]
        self.when = [] if t is None else [u.functions[0].table(np.array([t]))]
        sums = [_uneven_sum(functions) for functions in self.space]
        self._lines = [self.collapsed(k, sums) for k in range(len(sums))]
        self.quantiles = []
        for k, functions in enumerate(self.space):
            x = _rule(functions, np.empty(0), functions.lower, functions.upper)[0]
            values = self.along(k, x)
            # Neither a background nor far noise weighs in the variation. A constant has none.
            rises = np.abs(np.diff(values)) + FLAT * np.abs(values).max() + 1e-300
            self.quantiles.append(np.interp(LINES * rises.sum(), np.cumsum(rises), x[1:]))
        self.centres = [float(x.mean()) for x in self.quantiles]

    def collapsed(self, k: int, rows: Sequence[Array]) -> AxisFunctions:
        """u as one function along the k-th axis, with a row applied along each of the others."""
        own = self.space[k]
        tables = [*self.when, *rows[:k], np.eye(own.size), *rows[k + 1 :]]
        return replace(
            own, combination=own.combination @ self.u.coefficients.on_grid(tables, [-1, 1])
        )

    def along(self, k: int, x: Array) -> Array:
        return self._lines[k](x).ravel()

    def heights(self, k: int, weight: Data, x: Array) -> Array:
        points = [own[:, None] for own in self.quantiles]
        points[k] = x[None]
        values = np.abs(evaluate("weight", weight, points))
        return np.broadcast_to(values, (len(LINES), len(x))).max(axis=0)

    def stretches(self, k: int, side: int) -> tuple[Array, Array, Array]:
        """From the centre toward one end: the outer edges, the points in each, and |u| there."""
        own, centre, outward = self.space[k], self.centres[k], 2 * side - 1
        room = outward * (own.origin + own.ends[side] - centre)
        first = min(float(np.ptp(self.quantiles[k])), room) or room
        count = math.floor(math.log2(room / first)) + 1 if room > 0 else 0
        distances = first * 2.0 ** np.arange(count)
        x = centre + outward * np.outer(distances, (1 + STRETCH_POINTS) / 2)
        sizes = np.abs(self.along(k, x.ravel())).reshape(x.shape)
        return centre + outward * distances, x, sizes

    def extent(self, k: int, share: float) -> list[float]:
        """The interval outside which no stretch holds this share of what the fullest does."""
        limits = [self.space[k].lower, self.space[k].upper]
        for side in (0, 1):
            edges, _, sizes = self.stretches(k, side)
            masses = sizes.max(axis=1, initial=0) * np.abs(edges - self.centres[k])
            held = np.flatnonzero(masses > share * masses.max(initial=0))
            if len(held) and held[-1] + 1 < len(edges):
                limits[side] = float(edges[held[-1] + 1])
        return limits

    def reaches(self, k: int, weight: Data, negligible: float) -> list[Reach]:
        ends = self.space[k].origin + self.space[k].ends
        return [self._reach(k, side, weight, negligible) or Reach(ends[side]) for side in (0, 1)]

    def _reach(self, k: int, side: int, weight: Data, negligible: float) -> Reach | None:
        """To the stretch that adds least, as an asymptotic series is cut; or None for all."""
        edges, x, sizes = self.stretches(k, side)
        if not sizes.any():
            return None
        widths = np.abs(edges - self.centres[k])[:, None]
        heights = self.heights(k, weight, x.ravel()).reshape(x.shape)
        masses, adds = ((widths * part).mean(axis=1) for part in (sizes, sizes * heights))
        beyond = np.maximum.accumulate(masses[::-1])[::-1]
        outer = np.flatnonzero((beyond <= OUTER_SHARE * masses.max()) & (adds > 0))
        is_endless = math.isinf((self.space[k].lower, self.space[k].upper)[side])
        if (
            is_endless
            and sizes[-1].max() > DEEP_TAIL * sizes.max()
            and adds[-1] > adds[:-1].max() * UNDIMINISHED
        ):
            return Reach(float(edges[-1]), 0.0, math.inf, float(edges[-2]))
        if not len(outer) or heights[-1].max() <= GROWTH * heights[outer[0]].max():
            return None
        best = int(outer[np.argmax(adds[outer] <= max(adds[outer].min(), negligible**2 * adds[0]))])
        fall = min(adds[best] / (adds[best - 1] or adds[best]), SLOWEST_FALL)
        doubt = float(adds[best] / adds[: best + 1].sum() * fall / (1 - fall))
        first = self.along(k, x[outer[:LIGHT_STRETCHES]].ravel())
        if first.min() < 0 < first.max():  # then the coarser solution shows the error
            doubt = 0.0
        if doubt > negligible and is_endless and (last := _end_of_power(adds, sizes)):
            multiple = float(adds[last] / adds[last - 1])
            return Reach(float(edges[last]), 0.0, multiple, float(edges[last - 1]))
        return Reach(float(edges[best]), doubt)


def _end_of_power(adds: Array, sizes: Array) -> int:
    """The stretch by which a deep tail is most plainly a power, or 0."""
    if len(adds) <= POWER_STRETCHES:
        return 0
    with np.errstate(divide="ignore", invalid="ignore"):
        runs = np.lib.stride_tricks.sliding_window_view(adds[1:] / adds[:-1], POWER_STRETCHES)
        spreads = np.nan_to_num(np.ptp(runs, axis=1) / runs[:, -1], nan=math.inf)
    spreads[sizes[POWER_STRETCHES:].max(axis=1) > DEEP_TAIL * sizes.max()] = math.inf
    return int(spreads.argmin()) + POWER_STRETCHES if spreads.min() < PLAIN_POWER else 0


def _integral(profile: Profile, weight: Weight, negligible: float) -> tuple[float, float, float]:
    """The integral, about that of the absolute value, and the error that is known of."""
    reaches = [profile.reaches(k, weight.data, negligible) for k in range(len(profile.space))]
    box = [(lower.limit, upper.limit) for lower, upper in reaches]
    total, size = _over_box(profile, weight, box)
    doubt = size * (weight.error + sum(reach.doubt for pair in reaches for reach in pair))
    for k, pair in enumerate(reaches):
        for reach in (reach for reach in pair if reach.multiple):
            stretch = min(reach.before, reach.limit), max(reach.before, reach.limit)
            last = _over_box(profile, weight, [*box[:k], stretch, *box[k + 1 :]])[0]
            is_finite = reach.multiple < UNDIMINISHED
            total += last * (reach.multiple / (1 - reach.multiple) if is_finite else math.inf)
    return total, size, doubt


def _over_box(
    profile: Profile, weight: Weight, box: Sequence[tuple[float, float]]
) -> tuple[float, float]:
    """The first axis stays at its nodes, so that the sizes add up to about that of |u w|."""
    parts = zip(profile.space, weight.cuts, box, strict=True)
    nodes, weights = zip(*(_rule(own, cuts, *limits) for own, cuts, limits in parts), strict=True)
    matrices = [
        (f(x) * w[:, None]).T for f, x, w in zip(profile.space, nodes, weights, strict=True)
    ]
    transform, terms = profile.u.transform, np.zeros(len(nodes[0]))
    for product in weight.products:
        samples = [sample_factor("weight", f, x) for f, x in zip(product, nodes, strict=True)]
        rows = [(matrix @ own)[None] for matrix, own in zip(matrices, samples, strict=True)]
        terms += profile.collapsed(0, rows)(nodes[0]).ravel() * weights[0] * samples[0]
    for function in weight.functions:
        kept = [np.eye(len(nodes[0])), *matrices[1:]] if len(nodes) > 1 else [None]
        tested = project("weight", function, nodes, kept, None)  # type: ignore[arg-type]
        own = transform([*profile.when, matrices[0].T, *(np.eye(len(m)) for m in matrices[1:])])
        terms += (tested * own).reshape(len(nodes[0]), -1).sum(axis=1)
    for curved in weight.curves:
        tests, limits = [profile.space[k] for k in curved.plane], [box[k] for k in curved.plane]
        matrix = curved.tested(tests, (1.0, 1.0), QUADRATURE_SHARE * weight.tolerance, limits)
        rows = [
            (own @ (curved.factor(x) if k == curved.third else np.ones(len(x))))[None]
            for k, (own, x) in enumerate(zip(matrices, nodes, strict=True))
        ]
        rows[curved.plane[0]], rows[curved.plane[1]] = matrix.T, np.eye(matrix.shape[1])
        terms[0] += transform([*profile.when, *rows]).reshape(matrix.shape[1], -1).trace()
    return float(terms.sum()), float(np.abs(terms).sum())


def _uneven_sum(functions: AxisFunctions) -> Array:
    """An integral over the axis that counts one side more, so that a dipole does not cancel."""
    edges = functions.edges
    return np.linspace(1, 2, len(edges) - 1)[None] @ integral_table(
        functions, edges[:-1], edges[1:]
    )


def _rule(functions: AxisFunctions, cuts: Array, lower: float, upper: float) -> tuple[Array, Array]:
    """Nodes and weights between these limits, on panels that end at the pieces' edges and cuts."""
    own = functions.edges
    lower, upper = max(lower, own[0]), min(upper, own[-1])
    edges = np.unique(np.clip(np.concatenate([own, cuts]), lower, upper))
    counts = functions.counts
    if functions.is_weighted:
        z, w = whole_axis_rule(int(counts.max()), RICHEST)
        counts = np.full(len(edges) - 1, len(z))
        z, w = np.tile(z, len(counts)), np.tile(w, len(counts))
    else:
        stops = functions.origin + functions.pieces[:, 1]
        counts = counts[np.searchsorted(stops[:-1], edges[:-1], side="right")] + SPARE_POINTS
        z, w = gauss_rules(counts)
    starts, halves = np.repeat(edges[:-1], counts), np.repeat(np.diff(edges) / 2, counts)
    return starts + halves * (1 + z), halves * w
