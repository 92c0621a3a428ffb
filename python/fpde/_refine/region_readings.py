"""What checking a reading needs to know of a region: points beside it, and its quantity's size."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._discrete import (
    VALUE,
    Expansion,
    Range,
    Reading,
    amplitudes,
    limits_of,
    parted,
    plane_of,
    section_rules,
)
from .._util import Array
from ..bases import Spots, gauss
from .measured import MeasuredRegion, points_in

# The measured region is sampled at no more than so many times and depths, and if it has both, the
# second figure.
MOST_ON_LINE = 48
MOST_ON_EACH = 12
# A quantity's size is taken at about so many points of the plane, and so many in a range.
SIZED_POINTS = 4000
SIZED_NODES = 16
# A point steps aside toward these places in its triangle, by this share of the way over the degree.
ASIDE = np.array([(0.6, 0.2), (0.15, 0.55)])
STEP = 1.5
# A quantity that vanishes is still known to this share of the size that u's would give it.
ROUNDING = 1e-11
# An integral over a part where there is next to nothing counts as this share of one elsewhere.
FAINT_INTEGRAL = 1e-3


def thinned(x: Array, most: int) -> Array:
    """With the first and the last."""
    return x[np.unique(np.linspace(0, len(x) - 1, min(len(x), most)).round().astype(np.intp))]


def measured_points(region: MeasuredRegion, u: Expansion) -> list[Array]:
    """The times and the depths, as far as u has them."""
    pairs = list(zip(parted(u, region.intervals)[1], parted(u, u.functions)[1], strict=True))
    most = MOST_ON_LINE if len(pairs) < 2 else MOST_ON_EACH
    return [thinned(points_in(*pair, 0.5), most) for pair in pairs]


def has_value(reading: Reading, u: Expansion, values: Array) -> NDArray[np.bool_]:
    """False outside the region, and where two boundary values meet."""
    plane, (x, y) = plane_of(u), parted(u, reading.coordinates)[0]
    found = ~np.isnan(values)
    if reading.quantity == VALUE and not (isinstance(x, Range) or isinstance(y, Range)):
        for place in (plane.undefined + plane.mesh.origin).tolist():
            if (is_near := np.abs(x - place[0]) <= plane.mesh.slack).any():
                found = found & ~(is_near & (np.abs(y - place[1]) <= plane.mesh.slack))
    return found


def stepped_aside(u: Expansion, x: Any, y: Any, rank: int) -> tuple[Any, Any]:
    """With a first axis: the points, then two others near each in its triangle."""
    if isinstance(x, Range) or isinstance(y, Range):
        return x, y
    plane, shape = plane_of(u), np.broadcast_shapes(x.shape, y.shape, (1,) * rank)
    offsets = plane.offsets(x, y)
    spots = plane.mesh.locate(offsets)
    inside, found = (
        spots.elements >= 0,
        [np.column_stack([own.ravel() for own in np.broadcast_arrays(x, y)])],
    )
    for toward in ASIDE:
        places = spots.places + STEP / plane.degree * (toward - spots.places)
        moved = plane.mesh.mapped(Spots(spots.elements, places))[0] + plane.mesh.origin
        found.append(np.where(inside[:, None], moved, found[0]))
    x, y = np.moveaxis(np.array(found), 2, 0).reshape(2, -1, *shape)
    return x, y


def largest_on_region(
    region: MeasuredRegion, reading: Reading, tolerance: float, u: Expansion
) -> float:
    """The size of a reading's quantity, with its points anywhere in the measured region.

    An integral's is the integral of the absolute value. A vector's is that of both components.
    """
    quantity = reading.quantity.of(u)
    plane, (in_plane, others) = plane_of(quantity), parted(u, reading.coordinates)
    lines, weights = measured_points(region, u), list[Array | None]()
    for k, x in enumerate(others):
        lines[k], own = _rule(x, lines[k]) if isinstance(x, Range) else (lines[k], None)
        weights.append(own)
    flat = [x.ravel() for x in np.meshgrid(*lines, indexing="ij")]
    planar, parts = parted(u, range(len(u.names)))[0], [quantity]
    if reading.quantity.index in planar:
        parts = [replace(reading.quantity, index=index).of(u) for index in planar]
    each = [(plane_of(own), amplitudes(own, flat).T) for own in parts]
    factors, plain = each[0][1], amplitudes(u, flat).T

    def sizes(spots: Spots, measures: Array | None) -> float:
        tables = [part.table(spots) for part, _ in each]
        pairs = zip(tables, each, strict=True)
        found = np.max([np.abs(table @ own.columns @ f) for table, (own, f) in pairs], axis=0)
        if quantity is not u:
            values = np.abs(plane_of(u).table(spots) @ plane_of(u).columns @ plain).max()
            gain = np.median(np.abs(tables[0].data[1 :: plane.combination.shape[1]]))
            if plane.along is None:
                gain = np.abs(factors).max() / (np.abs(plain).max() or 1) if not found.any() else 0
            found = np.maximum(found, ROUNDING / tolerance * gain * values)
        found = found.reshape(-1, *map(len, lines))
        for own in (measures, *weights):
            found = found.max(axis=0) if own is None else np.tensordot(np.abs(own), found, 1)
        return float(found)

    stride = math.ceil(len(plane.measured.elements) / SIZED_POINTS)
    anywhere = sizes(plane.measured.part(slice(None, None, stride)), None)
    if not any(isinstance(x, Range) for x in in_plane):
        return anywhere
    limits = list(map(limits_of, in_plane))
    rules = [rule for rule in section_rules(plane.mesh, limits, 0, 2) if len(rule[1])]
    return max(
        (max(sizes(*rule), FAINT_INTEGRAL**2 * anywhere * np.abs(rule[1]).sum()) for rule in rules),
        default=anywhere,
    )


def _rule(limits: Range, known: Sequence[float] | Array) -> tuple[Array, Array]:
    """For the widest range. An infinite one ends where the known points do."""
    lowers, uppers = (
        np.nan_to_num(x.ravel(), neginf=known[0], posinf=known[-1])
        for x in (limits.lowers, limits.uppers)
    )
    k, (z, weights) = np.abs(uppers - lowers).argmax(), gauss(SIZED_NODES)
    half = (uppers[k] - lowers[k]) / 2
    return lowers[k] + half * (1 + z), half * weights
