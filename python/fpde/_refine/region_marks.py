"""Where on a region the error arises, and how fine the meshes must be there."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._discrete import Expansion, Range, Reading, RegionWeighted, plane_of
from .._model import place_text
from .._routes import SMOOTH_POWER, Pass
from .._util import Array
from ..bases import Elements, Spots, Triangulation, mode_degrees, triangle_lattice
from .region_depth import depth_errors, split_depth
from .region_target import RegionTarget, distances, factors_on

# The largest difference in a triangle is about so many times the root mean square of its top modes.
PEAK_OF_MODES = 4.0
# A step aims at this share of the tolerance.
AIM = 0.4
# While the error is above this, it spreads noise that should not be chased: a step then aims to
# gain only the first of these factors, and afterwards the second.
UNRESOLVED = 3e-2
FIRST_GAIN = 3e-2
LATER_GAIN = 1e-4
# A triangle's area falls at most so much in a step, and toward a singular point, the second figure.
MOST_FALL = 16.0
MOST_FALL_AT_POINT = 1e8
# No triangle's width is less than this share of the region's.
FINEST = 1e-8
# The centres of the sixteen parts of a triangle.
PARTS = np.vstack([triangle_lattice(3) * 0.75 + 1 / 12, triangle_lattice(2) / 2 + 1 / 6])
# Closing the mesh round bisected triangles makes about so many times as many,
CLOSURE = 1.6
# and each bisection toward a point adds so many.
AT_POINT = 5
# A step that has no room aims this much higher.
RETREAT = 3.0
# Another solve costs more than this many times the triangles. If that is enough, a step aims lower
# by one of these factors.
CHEAP_GROWTH = 1.4
LOWER_AIMS = (30.0, 10.0, 3.0)
# The depth's modes are looked at in so many points of the plane.
DEPTH_PROBES = 300


class Demands(NamedTuple):
    """As in a `Triangulation`, and about how many triangles that will make."""

    offsets: Array
    areas: Array
    depth: Elements | None
    triangles: float


class Marks:
    """The error that each triangle, and each element in depth, gives in what is read.

    That is the size of its top modes, which fades with its distance from there. It only steers:
    the comparison of two solutions says how large the errors are. If the degree is to be `raised`,
    each triangle's modes are taken to go on falling as they do.
    """

    def __init__(
        self, target: RegionTarget, found: Pass, sizes: Sequence[float], raised: int = 0
    ) -> None:
        self.raised = raised
        self.target, self.found, self.mesh = target, found, target.equation.mesher.mesh
        basis = found.solutions[0].bases[0]
        assert isinstance(basis, Triangulation)
        self.basis, singular = basis, target.equation.singular
        self.points, spots, _ = self.mesh.holders(singular.offsets, 0.02 * self.mesh.widths)
        self.holders, self.powers = spots.elements, np.full(len(self.mesh), SMOOTH_POWER)
        self.powers[self.holders] = np.inf
        np.minimum.at(self.powers, self.holders, singular.powers[self.points])
        self.gaps = self._gaps(plane_of(found.solutions[0].expansion).measured)
        parts = list(zip(target.readings, found.solutions, sizes, strict=True))
        each = [self._in_plane(own, s.expansion) / size for own, s, size in parts if size]
        self.misses = np.maximum(found.misses, target.missed_steps(found))
        for own, solved, size in parts:
            if isinstance(own, RegionWeighted) and solved.coarser and size:
                fine, coarse = (own.by_triangle(s.expansion) for s in (solved, solved.coarser))
                gaps = np.abs(fine[0] - coarse[0]) + fine[2]
                self.misses = np.maximum(self.misses, gaps.max(axis=0) / size)
        self.in_plane = np.max([*each, self.misses], axis=0)
        self.in_depth = np.zeros(1)
        if basis.depth is not None:
            each = [self._in_depth(own, s.expansion) / size for own, s, size in parts if size]
            self.in_depth = np.max([*each, np.zeros(len(basis.depth.degrees))], axis=0)

    def _gaps(self, measured: Spots) -> Array:
        """From each triangle to what is read, but no less than its own width."""
        mesh, reading = self.mesh, next(filter(None, self.target.readings), None)
        spots = self.target.read_spots() if reading else measured
        if spots is None:
            return np.full(len(mesh), mesh.size / 2)
        gaps = distances(mesh.mapped(spots)[0], mesh.centres)
        gaps[spots.elements] = 0
        return np.maximum(gaps, mesh.widths)

    def _in_plane(self, reading: Reading | None, u: Expansion) -> Array:
        quantity, mesh = reading.quantity.of(u) if reading else u, self.mesh
        plane, factors = plane_of(quantity), factors_on(quantity, self.target.moments(u))
        degrees, tops = mode_degrees(plane.degree), np.zeros(len(mesh))
        for lower in np.unique(self.found.degrees).tolist():
            own = np.flatnonzero(self.found.degrees == lower)
            sizes = _sizes(plane.combination[own, (degrees <= lower).sum() :], factors)
            if self.raised:
                ratios = sizes / (_sizes(plane.combination[own, 1:], factors) + 1e-300)
                # A higher degree gains little at a point source or a strong corner.
                ratios[(self.powers[own] > SMOOTH_POWER) | (self.powers[own] < 1)] = 1
                sizes *= ratios ** (self.raised / lower)
            tops[own] = sizes.max(axis=1)
        tops *= PEAK_OF_MODES * (mesh.widths / self.gaps) ** self.powers
        if plane.along is not None:
            steepness = np.where(self.gaps > mesh.widths, 1, plane.degree**2 / 2) / self.gaps
            if plane.is_flux and plane.transport is not None:
                sizes = np.abs(plane.transport[:, 0])
                steepness = steepness * sizes[:, [1, 2, 4, 5]].max(axis=1) + sizes[:, [0, 3]].max(
                    axis=1
                )
            tops *= steepness
        return tops * _measure(reading)

    def _in_depth(self, reading: Reading | None, u: Expansion) -> Array:
        target, quantity = self.target, reading.quantity.of(u) if reading else u
        spots = target.read_spots() or plane_of(u).measured
        spots = spots.part(slice(None, None, 1 + len(spots.elements) // DEPTH_PROBES))
        times = None if u.steady else target.moments(u)[0]
        return depth_errors(quantity, times, spots, target.read_depths()) * _measure(reading)

    def worst_place(self) -> str:
        if self.in_depth.max() > self.in_plane.max() and self.basis.depth:
            pieces = (functions := self.found.solutions[0].expansion.functions[-1]).pieces
            depth = functions.origin + pieces[self.in_depth.argmax(), :2].mean()
            return f"{self.target.equation.coordinates[-1]} = {depth:.6g}"
        return (
            f"(x, y) = {place_text(self.mesh.origin + self.mesh.centres[self.in_plane.argmax()])}"
        )

    def affordable(self, error: float, tolerance: float, room: float) -> Demands | None:
        """Toward the tolerance, as far as so many triangles allow. None if that is no gain."""
        goal = max(AIM * tolerance, error * (FIRST_GAIN if error > UNRESOLVED else LATER_GAIN))
        goal = min(goal, error / RETREAT)
        while goal < error / 2 < math.inf:
            if (demands := self._demands(error, goal)).triangles <= room:
                cheap = 0 if self.raised else CHEAP_GROWTH * len(self.mesh)
                cheap = min(room, max(demands.triangles, cheap))
                lower = (self._demands(error, goal / factor) for factor in LOWER_AIMS)
                return next((own for own in lower if own.triangles <= cheap), demands)
            goal *= RETREAT
        return None

    def _demands(self, error: float, goal: float) -> Demands:
        """That would lower the error to the goal."""
        mesh, worst = self.mesh, max(self.in_plane.max(), self.in_depth.max())
        aim = worst * goal / error or 1.0
        excess = np.maximum(self.in_plane / aim, 1.0)
        # In a margin, the error falls more slowly, but only the part at the point must be small.
        is_singular = np.zeros(len(mesh), bool)
        is_singular[self.holders] = True
        falls = np.minimum(excess ** (2 / (self.found.degrees.max() + self.raised)), MOST_FALL)
        falls[is_singular] = np.minimum(falls[is_singular], 2)
        # Quadrature's error is of low order, where a function jumps or is not yet resolved.
        falls = np.maximum(falls, np.minimum(self.misses / aim, MOST_FALL))
        marked = np.flatnonzero((excess > 1) & (mesh.widths > FINEST * mesh.size))
        offsets = mesh.mapped(Spots.in_each(marked, PARTS))[0]
        areas = np.repeat(mesh.areas[marked] / np.maximum(falls[marked], 1.01), len(PARTS))
        rates = np.minimum(2 * self.powers[self.holders], 4)
        toward = np.minimum(excess[self.holders] ** (2 / rates), MOST_FALL_AT_POINT)
        is_due = toward > 1
        smallest = np.maximum(mesh.areas[self.holders] / toward, (FINEST * mesh.size) ** 2)
        points = self.target.equation.singular.offsets[self.points[is_due]]
        count = len(mesh) + CLOSURE * (2 ** np.ceil(np.log2(falls[marked])) - 1).sum()
        depth = self.basis.depth
        return Demands(
            np.vstack([offsets, points]),
            np.append(areas, smallest[is_due]),
            depth and split_depth(self.target.equation.analogue.first, depth, self.in_depth / aim),
            count + AT_POINT / 3 * np.log2(toward).sum(),
        )


def _sizes(modes: Array, factors: Array) -> Array:
    """The root mean square of these modes in each triangle, for each row of the factors."""
    values = (modes.reshape(-1, factors.shape[1]) @ factors.T).reshape(*modes.shape[:2], -1)
    return np.sqrt(np.einsum("emq,emq->eq", values, values))


def _measure(reading: Reading | None) -> float:
    """The length, area or volume of a reading's widest integral."""
    ranges = [x for x in (reading.coordinates if reading else ()) if isinstance(x, Range)]
    widths = (np.nan_to_num(np.abs(x.uppers - x.lowers), posinf=1.0).max() for x in ranges)
    return float(np.prod(list(widths)))
