"""What refinement makes right on a region, and where two solutions are compared."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy  # which loads spatial when it is first used

from .._discrete import (
    Expansion,
    Range,
    Reading,
    amplitudes,
    limits_of,
    plane_of,
    relative,
    section_rules,
    within,
)
from .._model import LEAST_MARGIN, PointData, items_of
from .._routes import Pass, RegionEquation
from .._util import Array
from ..bases import Elements, Spots, ruler, triangle_lattice
from .compare import distance
from .measured import MeasuredRegion, measured_region
from .region_readings import measured_points, thinned
from .start import first_bases

# Triangles cannot be thin, so layers along the edges cost more than on a box. The margins are wider
# by these factors: in time, in depth, and along the edges under a fractional Laplacian.
WIDER_IN_TIME = 3.0
WIDER_IN_DEPTH = 10.0
WIDER_AT_EDGES = 4.0
# For `at`, the one in time may be wider still.
WIDER_FOR_POINTS = 10.0
# Solutions are compared at these places in each triangle.
LATTICE = triangle_lattice(4)
# The reductions are judged at about so many points of the plane, or fewer at each depth.
PROBES = 1500
PROBES_WITH_DEPTH = 200
PROBED_DEPTHS = 6
# Values at `at` count as at least this share of the peak, unless `rtol` asks for more.
LEAST_PEAK_SHARE = 1e-3
# From this Péclet number on, the first mesh is far from resolving the fronts.
FRONT_PECLET = 50.0
# The first triangles round point data are so many margins wide.
FIRST_AT_POINTS = 1.0
# A reading's earlier times, as shares of its last, at which errors may arise.
EARLIER = np.linspace(0.1, 1, 7)
MOST_READ = 16


class RegionTarget:
    """`margin` is that of time, narrowed so that it holds none of the readings' times.

    With no `known` margin of an earlier solve, the readings are `at` points.
    """

    def __init__(
        self, equation: RegionEquation, readings: Sequence[Reading | None], known: float | None
    ) -> None:
        self.equation, analogue = equation, equation.analogue
        self.readings = [
            own
            if own is None or own.rtol
            else replace(own, peak_share=max(own.peak_share, LEAST_PEAK_SHARE))
            for own in readings
        ]
        self._first = first = int(equation.first.time is not None)
        margins = list(
            map(min, zip(*(one.scales.margins for one in analogue.species), strict=True))
        )
        self.first_bases = first_bases(analogue, equation.survey, margins)
        self.plane_margin = margins[first]
        margins[0] *= WIDER_IN_TIME if first else 1
        margins[-1] *= WIDER_IN_DEPTH if equation.has_depth else 1
        self.depth_margin, self.margin = margins[-1], known or margins[0]
        self._reading = next(filter(None, self.readings), None)
        if first and self._reading is not None:
            jumps = measured_region(analogue.first, self.first_bases, margins).singular[0]
            widest = known or WIDER_FOR_POINTS * margins[0]
            self.margin = self._least_lag(jumps, widest, LEAST_MARGIN * equation.first.time.end)  # type: ignore[union-attr]
        margins[0] = max(margins[0], self.margin) if first else margins[0]
        own = measured_region(analogue.first, self.first_bases, margins)
        box = [np.array([[axis.lower, axis.upper]]) for axis in equation.first.space[:2]]
        data = [
            item for p in equation.problems for item in (*items_of(p.initial), *items_of(p.source))
        ]
        places = np.reshape([item.at[:2] for item in data if isinstance(item, PointData)], (-1, 2))
        self._places = places - equation.mesher.mesh.origin
        self.region = MeasuredRegion(
            (*own.intervals[:first], *box, *own.intervals[first + 1 :]),
            (*own.singular[:first], *map(np.unique, places.T), *own.singular[first + 1 :]),
        )

    @property
    def has_fronts(self) -> bool:
        scales = self.equation.analogue.first.scales
        terms, length = scales.terms[0], scales.lengths[0]
        return abs(terms.advection.velocity) * length > FRONT_PECLET * terms.dispersion.size

    def _least_lag(self, jumps: Array, widest: float, least: float) -> float:
        """An integral that starts at a jump is resolved from a small share of its length on."""
        assert self._reading is not None
        lower, upper = self._reading.targets(0).T
        times = np.concatenate([lower, upper])
        lags = times - jumps[np.maximum(jumps.searchsorted(times) - 1, 0)]
        has_jump = jumps.searchsorted(upper) > jumps.searchsorted(lower)
        if has_jump.any():
            lags = np.append(lags, (upper - lower)[has_jump] * math.sqrt(self.equation.tolerance))
        return max(float(lags[lags > 0].min(initial=widest)), least)

    def first_depth(self, degree: int) -> Elements | None:
        if not self.equation.has_depth:
            return None
        given = self.first_bases[-1]
        assert isinstance(given, Elements)
        species = self.equation.analogue.first
        scale = ruler(species.domains[-1], species.places[-1])
        singular = scale.coordinates(given.singular_marks())
        graded = scale.marks(
            np.add.outer(singular, np.outer([-1, 1], [1, 4]) * self.depth_margin)
        ).ravel()
        gaps = np.abs(graded[:, None] - np.array(given.edges)).min(axis=1)
        edges = np.union1d(given.edges, graded[gaps > 0.2 * gaps.max()][: 8 * (len(singular) < 6)])
        return given.remeshed(edges, np.full(len(edges) - 1, max(degree, 4)))

    def first_demands(self) -> tuple[Array, Array]:
        """Toward the point data."""
        return self._places, np.full(len(self._places), (FIRST_AT_POINTS * self.plane_margin) ** 2)

    def measured(self) -> Spots:
        """The points of the present mesh that lie outside the margins."""
        mesh, singular = self.equation.mesher.mesh, self.equation.singular.offsets
        spots = mesh.everywhere(LATTICE)
        offsets = mesh.mapped(spots)[0]
        is_clear = distances(singular, offsets) > self.plane_margin
        if self.equation.laplacian:
            edges = mesh.outline().reshape(-1, 2)
            is_clear &= distances(edges, offsets) > WIDER_AT_EDGES * self.plane_margin
        return spots.part(is_clear) if is_clear.any() else spots

    def read_spots(self) -> Spots | None:
        """Those of the readings, or None for the measured region or an integral over an area."""
        if self._reading is None:
            return None
        reading, mesh = self._reading, self.equation.mesher.mesh
        x, y = reading.coordinates[self._first : self._first + 2]
        if isinstance(x, Range) and isinstance(y, Range):
            return None
        if isinstance(x, Range) or isinstance(y, Range):
            rules = section_rules(mesh, [limits_of(x), limits_of(y)], 2, MOST_READ)
            spots = Spots(*map(np.concatenate, zip(*(spots for spots, _ in rules), strict=True)))
        else:
            counted = True if reading.counted is None else reading.counted
            x, y, counted = np.broadcast_arrays(x, y, counted)
            places = np.unique(x[counted] + 1j * y[counted])
            spots = mesh.locate(np.column_stack([places.real, places.imag]) - mesh.origin)
        return spots.part(spots.elements >= 0) if (spots.elements >= 0).any() else None

    def read_depths(self) -> Array | None:
        if self._reading is None or isinstance(self._reading.coordinates[-1], Range):
            return None
        return self._reading.targets(len(self._reading.coordinates) - 1)[:, 0]

    def probes(self, measured: Spots) -> tuple[Spots, Array]:
        count = PROBES_WITH_DEPTH if self.equation.has_depth else PROBES
        random = np.random.default_rng(0)
        each = [own for own in (measured, self.read_spots()) if own is not None]
        chosen = [own.part(random.permutation(len(own.elements))[:count]) for own in each]
        spots = Spots(*map(np.concatenate, zip(*chosen, strict=True)))
        if not self.equation.has_depth:
            return spots, np.zeros(1)
        rows, read = self.region.intervals[-1], self.read_depths()
        species = self.equation.analogue.first
        marks = np.interp(
            np.arange(0.5, PROBED_DEPTHS),
            [0, PROBED_DEPTHS],
            self.first_bases[-1].edges[:: len(self.first_bases[-1].edges) - 1],
        )  # type: ignore[attr-defined]
        depths = ruler(species.domains[-1], species.places[-1]).coordinates(marks)
        depths = np.append(depths[within(rows, depths)], thinned(rows.ravel(), 4))
        return spots, np.append(depths, () if read is None else thinned(read, PROBED_DEPTHS))

    def moments(self, u: Expansion, is_read: bool = True) -> list[Array]:
        """The times and the depths at which errors are looked for, as far as u has them."""
        lines = measured_points(self.region, u)
        if not is_read or (reading := self._reading) is None:
            return lines
        if self._first:
            times = reading.targets(0).ravel()
            earlier = EARLIER * times.max()
            earlier = earlier[within(self.region.intervals[0], earlier)]
            if isinstance(reading.coordinates[0], Range):
                earlier = np.append(
                    earlier, np.geomspace(self.margin, times.max() or self.margin, 8)
                )
            lines[0] = np.union1d(thinned(np.unique(times), MOST_READ), earlier)
        if self.equation.has_depth and (depths := self.read_depths()) is not None:
            lines[-1] = thinned(depths, MOST_READ)
        return lines

    def values(self, u: Expansion, lines: Sequence[Array], spots: Spots) -> Array:
        """The (spots, combinations of the lines) table."""
        plane, factors = plane_of(u), factors_on(u, lines).T
        if factors.shape[1] < len(factors):
            return plane.table(spots) @ (plane.columns @ factors)
        return plane.table(spots) @ plane.columns @ factors

    def peak(self, u: Expansion) -> float:
        spots = plane_of(u).measured
        return float(np.abs(self.values(u, self.moments(u, False), spots)).max())

    def distances(self, found: Pass) -> list[tuple[float, float]]:
        """For each species, max |coarse - fine| and the size that this is relative to."""
        pairs = zip(self.readings, found.solutions, strict=True)
        return [self._distance(own, s.coarser.expansion, s.expansion) for own, s in pairs]  # type: ignore[union-attr]

    def _distance(
        self, reading: Reading | None, coarse: Expansion, fine: Expansion
    ) -> tuple[float, float]:
        if reading is not None:
            return distance(self.region, reading, self.equation.tolerance, coarse, fine)
        lines, spots = self.moments(fine), plane_of(fine).measured
        values = self.values(fine, lines, spots)
        size = float(np.abs(values).max())
        values -= self.values(coarse, lines, spots)
        return float(np.abs(values).max()), size

    def share_of_peak(self, found: Pass, distances: Sequence[tuple[float, float]]) -> float:
        """How small the values at `at` are, since the reductions are judged by the peak."""
        if self._reading is None or (self._reading.peak_share == 1 and not self._reading.rtol):
            return 1.0
        pairs = zip(found.solutions, distances, strict=True)
        return min(1.0, *(relative(size, self.peak(s.expansion)) or 1 for s, (_, size) in pairs))

    def error_beside_peak(self, found: Pass) -> float:
        """Relative to the peak anywhere: all that is promised of tiny values."""
        return max(
            relative(
                *self._distance(
                    own and replace(own, peak_share=1.0), s.coarser.expansion, s.expansion
                )
            )  # type: ignore[union-attr]
            for own, s in zip(self.readings, found.solutions, strict=True)
        )


def factors_on(u: Expansion, lines: Sequence[Array]) -> Array:
    """The `amplitudes` at every combination of the times and the depths."""
    return amplitudes(u, [x.ravel() for x in np.meshgrid(*lines, indexing="ij")])


def distances(points: Array, offsets: Array) -> Array:
    """From each offset to the nearest of the points."""
    return (
        scipy.spatial.cKDTree(points).query(offsets)[0]
        if len(points)
        else np.full(len(offsets), math.inf)
    )
