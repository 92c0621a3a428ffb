"""What refinement makes right on a region, and where two solutions are compared."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np
import scipy  # which loads spatial when it is first used

from .._discrete import (
    Expansion,
    Range,
    Reading,
    Solved,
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
from ..bases import Elements, Spots, triangle_lattice
from .compare import distance
from .measured import MeasuredRegion, measured_region
from .region_depth import depths_at
from .region_readings import measured_points, thinned
from .start import first_bases

# Triangles cannot be thin, so layers along the edges cost more than on a box. The margins are wider
# by these factors: in time, in depth, and along the edges under a fractional Laplacian.
WIDER_IN_TIME = 3.0
WIDER_IN_DEPTH = 10.0
WIDER_AT_EDGES = 16.0
# That last one is less where the mesh has thin layers.
WIDER_AT_LAYERS = 8.0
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
# So it is above this order in time.
WAVE_ORDER = 1.6
# The first triangles round point data are so many margins wide.
FIRST_AT_POINTS = 1.0
# If readings lie in no more than this share of the triangles, their areas first fall by the second.
FEW_READ = 0.05
FALL_AT_READINGS = 3.0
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
        margins = np.min([one.scales.margins for one in analogue.species], axis=0).tolist()
        self.first_bases = first_bases(analogue, equation.survey, margins)
        self.plane_margin = margins[first]
        margins[0] *= WIDER_IN_TIME if first else 1
        margins[-1] *= WIDER_IN_DEPTH if equation.has_depth else 1
        self.depth_margin, self.margin = margins[-1], known or margins[0]
        self._reading = next(filter(None, self.readings), None)
        if (time := equation.first.time) and self._reading is not None:
            jumps = measured_region(analogue.first, self.first_bases, margins).singular[0]
            widest = known or WIDER_FOR_POINTS * margins[0]
            self.margin = self._least_lag(jumps, widest, LEAST_MARGIN * time.end)
        margins[0] = max(margins[0], self.margin) if first else margins[0]
        own = measured_region(analogue.first, self.first_bases, margins)
        box = [np.array([[axis.lower, axis.upper]]) for axis in equation.first.space[:2]]
        data = [
            item for p in equation.problems for item in (*items_of(p.initial), *items_of(p.source))
        ]
        places = np.reshape([item.at[:2] for item in data if isinstance(item, PointData)], (-1, 2))
        self._places = places - equation.mesher.mesh.origin
        # The depth's ends are left out, since u is singular where they meet the region's edges.
        depth = [
            rows[rows[:, 1] > rows[:, 0]] if np.diff(rows).any() else rows
            for rows in own.intervals[first + 1 :]
        ]
        self.region = MeasuredRegion(
            (*own.intervals[:first], *box, *depth),
            (*own.singular[:first], *map(np.unique, places.T), *own.singular[first + 1 :]),
        )

    @property
    def has_fronts(self) -> bool:
        scales = self.equation.analogue.first.scales
        terms, length = scales.terms[0], scales.lengths[0]
        if scales.time and scales.time.order > WAVE_ORDER:
            return True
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

    def first_demands(self) -> tuple[Array, Array]:
        """Toward the point data."""
        return self._places, np.full(len(self._places), (FIRST_AT_POINTS * self.plane_margin) ** 2)

    def demands_at_readings(self) -> tuple[Array, Array]:
        """For a mesh that failed them. If they lie in few triangles, those are most at fault."""
        mesh, spots = self.equation.mesher.mesh, self.read_spots()
        if spots is None or len(np.unique(spots.elements)) > FEW_READ * len(mesh):
            return np.empty((0, 2)), np.empty(0)
        return mesh.mapped(spots)[0], mesh.areas[spots.elements] / FALL_AT_READINGS

    def measured(self) -> Spots:
        """The points of the present mesh that lie outside the margins."""
        mesh, singular = self.equation.mesher.mesh, self.equation.singular.offsets
        spots = mesh.everywhere(LATTICE)
        offsets = mesh.mapped(spots)[0]
        is_clear = distances(singular, offsets) > self.plane_margin
        if self.equation.laplacian:
            wider = WIDER_AT_LAYERS if self.equation.mesher.has_layers else WIDER_AT_EDGES
            edges = mesh.outline().reshape(-1, 2)
            is_clear &= distances(edges, offsets) > wider * self.plane_margin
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
            spots = Spots.joined(spots for spots, _ in rules)
        else:
            counted = True if reading.counted is None else reading.counted
            x, y, counted = np.broadcast_arrays(x, y, counted)
            places = np.unique(x[counted] + 1j * y[counted])
            spots = mesh.locate(np.column_stack([places.real, places.imag]) - mesh.origin)
        return spots.part(spots.elements >= 0) if (spots.elements >= 0).any() else None

    def read_depths(self) -> Array:
        """Rows (lower, upper), of the readings or else of the measured region."""
        if self._reading is None:
            return self.region.intervals[-1]
        return np.sort(self._reading.targets(len(self._reading.coordinates) - 1), axis=1)

    def probes(self, measured: Spots, depth: Elements | None) -> tuple[Spots, Array]:
        """Some of the points and the depths that are measured, and some of those that are read."""
        count, random = PROBES_WITH_DEPTH if depth else PROBES, np.random.default_rng(0)
        each = [own for own in (measured, self.read_spots()) if own is not None]
        spots = Spots.joined(
            own.part(random.permutation(len(own.elements))[:count]) for own in each
        )
        if depth is None:
            return spots, np.zeros(1)
        edges, read = (
            depths_at(self.equation.analogue.first, np.array(depth.edges)),
            self.read_depths(),
        )
        middles = (edges[1:] + edges[:-1]) / 2
        lines = middles[within(self.region.intervals[-1], middles)], read[np.isfinite(read)]
        return spots, np.unique(np.concatenate([thinned(own, PROBED_DEPTHS) for own in lines]))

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
        if self.equation.has_depth and not isinstance(reading.coordinates[-1], Range):
            lines[-1] = thinned(self.read_depths()[:, 0], MOST_READ)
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

    def distances(self, found: Pass, peak_share: float | None = None) -> list[tuple[float, float]]:
        """For each species, max |coarse - fine| and the size that this is relative to."""
        readings = [
            replace(own, peak_share=peak_share) if own and peak_share else own
            for own in self.readings
        ]
        pairs = [
            self._distance(own, cast(Solved, solved.coarser).expansion, solved.expansion)
            for own, solved in zip(readings, found.solutions, strict=True)
        ]
        missed = float(np.max(self.missed_steps(found)))
        return [(max(gap, missed * size), size) for gap, size in pairs]

    def missed_steps(self, found: Pass) -> Array:
        """In each triangle, the step in u across a wall that both solves miss, over the peak."""
        steps = np.zeros(len(found.degrees))
        for k, resistances in found.walls.items():
            u, walled = found.solutions[k].expansion, np.flatnonzero(resistances)
            if len(walled) and (peak := self.peak(u)):
                values = self.values(u, self.moments(u), Spots.in_each(walled, LATTICE))
                rises = np.ptp(values.reshape(len(walled), len(LATTICE), -1), axis=1).max(axis=1)
                shares = np.minimum(resistances[walled] * rises / peak, 1)
                steps[walled] = np.maximum(steps[walled], shares)
        return steps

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
        reading, shares = self._reading, [1.0]
        if reading is None or (reading.peak_share == 1 and not reading.rtol):
            return 1.0
        for solved, (_, size) in zip(found.solutions, distances, strict=True):
            peak = self.peak(solved.expansion)
            if reading.rtol:
                least = max(
                    np.nanmin(np.abs(reading.values(solved.expansion))), reading.depth * peak
                )
                size = min(size, least * reading.rtol / self.equation.tolerance)
            shares.append(relative(size, peak) or 1.0)
        return min(shares)


def factors_on(u: Expansion, lines: Sequence[Array]) -> Array:
    """The `amplitudes` at every combination of the times and the depths."""
    return amplitudes(u, [x.ravel() for x in np.meshgrid(*lines, indexing="ij")])


def distances(points: Array, offsets: Array) -> Array:
    """From each offset to the nearest of the points."""
    if not len(points):
        return np.full(len(offsets), math.inf)
    return scipy.spatial.cKDTree(points).query(offsets)[0]
