"""Netgen's mesh of a region, which is refined in place."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
import scipy  # which loads spatial when it is first used
from numpy.typing import NDArray

from ..._model import Edges, Laplacian, Region, Triangles, place_text
from ..._util import Array, require
from ...bases import ChartedMesh, TriangleMesh, triangle_modes, triangle_rule
from .zones import Lines

# The first triangles' sides are at most this share of the region's size,
FIRST_SIDE = 0.3
# and on a circle, of its radius.
FIRST_ARC = 0.7
# Netgen's measure of how fast sizes may change.
GRADING = 0.6
# No part of a side is longer than this multiple of the way from its middle to another vertex.
LONGEST_PART = 1.8
# Rings lie round a small hole in this ratio, from this share of the region's size down.
RING_RATIO = 5.0
WIDEST_RING = 0.01
# Netgen fails on a detail below this share of the region's size.
FINEST_DETAIL = 1e-7
# Edges may get thin layers, each this share of the one before.
LAYER_RATIO = 0.3
# The last is this multiple of the tolerance as thick as the first, within these limits.
THINNEST = 20.0
FEWEST_LAYERS = 3
MOST_LAYERS = 11
# They start from triangles whose sides are at most this share of the region's size.
LAYERED_SIDE = 0.4
# Sides on a circle are polynomials of this degree.
CURVE_DEGREE = 10
# A place asks for the triangles that it is no farther from than this share of their widths.
REACH = 0.02
# Where no side is curved, it need only allow for rounding.
ROUNDING = 1e-6
# The corners and the middles of the sides of a square round the unit circle, anticlockwise.
ROUND = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)])
OCTAGON = ROUND / np.hypot(*ROUND.T)[:, None]
CANNOT_MESH = (
    "Netgen cannot mesh this region: simplify its narrowest parts, or give a mesh of your own as "
    "Triangles"
)

_IN_USE = threading.RLock()


@contextmanager
def one_at_a_time() -> Iterator[None]:
    """Netgen and NGSolve keep work space for the whole process, so threads must take turns."""
    with _IN_USE:
        yield


def layers_for(laplacian: Laplacian, tolerance: float) -> int:
    """Under a fractional Laplacian, u is like a power of the distance from an edge. That gives an
    error everywhere: in proportion to the thinnest layer, or less for the spectral kind.
    """
    power = 1 if laplacian.kind == "integral" else 1 + laplacian.order / 2
    layers = math.ceil(math.log(THINNEST * tolerance, LAYER_RATIO) / power)
    return min(max(layers, FEWEST_LAYERS), MOST_LAYERS)


class Mesher:
    """`native` is NGSolve's mesh, in multiples of `unit` from the region's origin.

    It calls the edges with the k-th of the `names` "edge{k}".
    """

    _outside = 0  # Netgen's number for the part beyond the edges, where 0 is not meshed

    def __init__(self, region: Region, lines: Lines, layers: int = 0) -> None:
        self.ngsolve = require("ngsolve", "regions")
        self.ngsolve.ngsglobals.msg_level = 0
        self.region, self.edges = region, region.edges
        self.unit = 2.0 ** round(math.log2(self.edges.size))
        self.names = list(dict.fromkeys(self.edges.names))
        self._labels = [f"edge{self.names.index(name)}" for name in self.edges.names]
        self._chart: TriangleMesh | None = None
        # A mesh that goes on beyond the edges takes only those from the user's triangles.
        if isinstance(region.outline, Triangles) and not self._outside:
            self.native, layers = self.ngsolve.Mesh(self._given(region.outline)), 0
        else:
            self.native = self.ngsolve.Mesh(self._generated(lines, hpref=float(layers > 0)))
        if has_layers := layers > 0:
            self._chart = self._curved() if len(self.edges.circles) else None
            self.native = self.ngsolve.Mesh(self._layered(layers))
        self.has_layers, self.mesh = has_layers, self._curved().part(self.inside)
        self._check_whole()

    @property
    def inside(self) -> NDArray[np.bool_]:
        """Whether each of the native triangles lies in the region, and so in the `mesh`."""
        return self.native.ngmesh.Elements2D().NumPy()["index"] != self._outside

    def refine(self, offsets: Array, areas: Array) -> None:
        """Bisect, until no triangle at one of these places is larger than its area."""
        reach = REACH if len(self.mesh.curved) else ROUNDING
        offsets, mesh = self.mesh.straightened(offsets), self._straight().part(self.inside)
        while len(areas):
            points, spots, _ = mesh.holders(offsets, reach * mesh.widths)
            is_large = mesh.areas[spots.elements] > areas[points]
            if not is_large.any():
                break
            flags = np.zeros(self.native.ne, bool)
            flags[np.flatnonzero(self.inside)[spots.elements[is_large]]] = True
            self.native.UnsetDeformation()
            self.native.SetRefinementFlags(flags.tolist())
            self.native.Refine(onlyonce=True)
            left = np.unique(points[is_large])
            mesh, offsets, areas = self._straight().part(self.inside), offsets[left], areas[left]
        if len(mesh) > len(self.mesh):
            self.mesh = self._curved().part(self.inside)

    def evaluated(self, function: Any, rule: Any, kind: Any) -> Array:
        """One of NGSolve's functions, at a rule's points in each triangle of the mesh, or side."""
        values = np.asarray(function(self.native.MapToAllElements(rule, kind)))
        return values[np.repeat(self.inside, len(rule))] if kind == self.ngsolve.VOL else values

    def _generated(self, lines: Lines, hpref: float) -> Any:
        self._geometry = geometry = require("netgen.geom2d", "regions").SplineGeometry()
        edges = self.edges
        points, sides, owners = _graded_sides(edges, lines)
        _check_details(edges, points, sides)
        corners = {
            k: geometry.AppendPoint(*points[k] / self.unit, hpref=hpref * (k < len(edges.points)))
            for k in np.unique(sides).tolist()
        }
        for (start, stop), owner in zip(sides.tolist(), owners.tolist(), strict=True):
            line = ["line", corners[start], corners[stop]]
            if owner < 0:
                geometry.Append(line, rightdomain=1, bc="ring")
            else:
                geometry.Append(
                    line, rightdomain=self._outside, bc=self._labels[owner], hpref=hpref
                )
        parts = count(max(self._outside + 1, 2))
        for k in range(len(edges.circles)):
            self._add_circle(k, lines.gap(edges.circles[k]), parts, hpref)
        longest = (LAYERED_SIDE if hpref else FIRST_SIDE) * edges.size / self.unit
        return self._meshed(geometry, longest)

    def _meshed(self, geometry: Any, longest: float) -> Any:
        try:
            return geometry.GenerateMesh(maxh=longest, grading=GRADING, curvaturesafety=1)
        except require("netgen.meshing", "regions").NgException:
            raise ValueError(CANNOT_MESH) from None

    def _add_circle(self, k: int, gap: float, parts: Iterator[int], hpref: float) -> None:
        """Netgen leaves slivers round a small hole, so rings part the region there into annuli.

        The `gap` is that to the nearest jump. `parts` gives them their numbers.
        The rest of the region is part 1.
        """
        geometry, edges, part = self._geometry, self.edges, 1
        *centre, radius = (edges.circles[k] / self.unit).tolist()
        gap = min(gap, edges.gaps(k).min()) / self.unit
        reach = min(gap / 3, WIDEST_RING)
        while radius < 0 and reach > -radius * math.sqrt(RING_RATIO):
            ring = [geometry.AppendPoint(*point) for point in (centre + reach * OCTAGON).tolist()]
            outer, part, reach = part, next(parts), reach / RING_RATIO
            for start, stop in zip(ring, [*ring[1:], ring[0]], strict=True):
                geometry.Append(
                    ["line", start, stop], leftdomain=part, rightdomain=outer, bc="ring"
                )
        square = centre + ROUND * [abs(radius), radius]  # a hole turns clockwise
        ring = [geometry.AppendPoint(*point) for point in square.tolist()]
        # A longer arc would bulge through the triangle between it and the nearest edge.
        longest = min(FIRST_ARC * abs(radius), math.sqrt(gap * abs(radius)))
        label = self._labels[len(edges.sides) + k]
        for j in range(0, len(ring), 2):
            quarter = "spline3", ring[j], ring[j + 1], ring[(j + 2) % len(ring)]
            geometry.Append(
                list(quarter),
                leftdomain=part,
                rightdomain=self._outside,
                bc=label,
                maxh=longest,
                hpref=hpref,
            )

    def _check_whole(self) -> None:
        """Netgen may leave part of a region out, and not say so."""
        sides = sum(side.mat != "ring" for side in self.native.Elements(self.ngsolve.BND))
        is_whole = len(np.unique(self.mesh.triangles)) == len(self.mesh.points)
        if not is_whole or len(self.mesh.outline()) != sides:
            raise ValueError(CANNOT_MESH)

    def _given(self, outline: Triangles) -> Any:
        used, triangles = np.unique(outline.triangles, return_inverse=True)
        points, sides = self.edges.points[used] / self.unit, used.searchsorted(self.edges.sides)
        return _netgen_mesh(points, triangles.reshape(-1, 3), sides, np.array(self._labels))

    def _layered(self, layers: int) -> Any:
        """NGSolve's layers along the edges, with each quadrilateral cut in two."""
        mesh = self.native
        mesh.Curve(1)
        mesh.RefineHP(layers, LAYER_RATIO)
        cells = [[corner.nr for corner in cell.vertices] for cell in mesh.Elements()]
        triangles = [(c[0], c[k], c[k + 1]) for c in cells for k in range(1, len(c) - 1)]
        parts = np.repeat([cell.index + 1 for cell in mesh.Elements()], [len(c) - 2 for c in cells])
        outer = [
            ([v.nr for v in side.vertices], side.mat) for side in mesh.Elements(self.ngsolve.BND)
        ]
        sides, labels = map(np.array, zip(*outer, strict=True))
        return _netgen_mesh(
            mesh.ngmesh.Coordinates()[:, :2], np.array(triangles), sides, labels, parts
        )

    def _straight(self) -> TriangleMesh:
        """NGSolve's standard triangle has the corners (1, 0), (0, 1) and (0, 0), in that order."""
        netgen = self.native.ngmesh
        triangles = netgen.Elements2D().NumPy()["nodes"][:, [2, 0, 1]].astype(np.intp) - 1
        return TriangleMesh(self.edges.origin, self.unit * netgen.Coordinates()[:, :2], triangles)

    def _curved(self) -> TriangleMesh:
        """All the native triangles, which it curves too."""
        mesh, ng, circles = self._straight(), self.ngsolve, self.edges.circles.copy()
        if self._chart is not None:
            return self._deformed(ChartedMesh.on(self._chart, mesh.points, mesh.triangles))
        if not len(circles):
            return mesh
        self.native.Curve(CURVE_DEGREE)
        places, weights = triangle_rule(CURVE_DEGREE + 1)
        rule = ng.IntegrationRule(list(map(tuple, places.tolist())), weights.tolist())
        true = self.unit * ng.CF((ng.x, ng.y))(self.native.MapToAllElements(rule, ng.VOL))
        shifts = (true - mesh.mapped(mesh.everywhere(places))[0]).reshape(len(mesh), -1, 2)
        rounding = 1e-14 * np.maximum(self.unit, np.abs(mesh.corners).max(axis=(1, 2)))
        curved = np.flatnonzero(np.abs(shifts).max(axis=(1, 2)) > rounding)
        bends = (triangle_modes(CURVE_DEGREE, places).T * weights) @ shifts[curved]
        circles[:, 2] = np.abs(circles[:, 2])
        return replace(mesh, curved=curved, bends=bends, circles=circles)

    def _deformed(self, mesh: ChartedMesh) -> ChartedMesh:
        """NGSolve takes the chart's bends as a displacement, from its values at a rule's points."""
        ng, native = self.ngsolve, self.native
        samples = ng.comp.IntegrationRuleSpace(native, order=CURVE_DEGREE)
        spots = mesh.everywhere(
            np.array(list(samples.GetIntegrationRules()[ng.TRIG].points))[:, :2]
        )
        shifts = (mesh.mapped(spots)[0] - self._straight().mapped(spots)[0]) / self.unit
        parts = [ng.GridFunction(samples) for _ in shifts.T]
        for part, own in zip(parts, shifts.T, strict=True):
            part.vec.FV().NumPy()[:] = own
        displacement = ng.GridFunction(ng.H1(native, order=CURVE_DEGREE, dim=2))
        displacement.Set(ng.CF(tuple(parts)))
        native.SetDeformation(displacement)
        return mesh


def _check_details(edges: Edges, points: Array, sides: Any) -> None:
    """The parts of graded sides are about as short as the details beside them."""
    sizes = np.hypot(*(points[sides[:, 0]] - points[sides[:, 1]]).T)
    sizes = np.append(sizes, np.abs(edges.circles[:, 2]))
    if sizes.min() < FINEST_DETAIL * edges.size:
        place = (
            edges.origin + np.vstack([points[sides[:, 0]], edges.circles[:, :2]])[sizes.argmin()]
        )
        raise ValueError(
            f"the region has a side, a gap or a hole near {place_text(place)} that is smaller than "
            f"{FINEST_DETAIL:g} of its size, and cannot be meshed: merge vertices that nearly "
            "coincide, or give a PointSource for a well"
        )


def _graded_sides(edges: Edges, lines: Lines) -> Lines:
    """Sides are halved toward any other vertex or circle that is near.

    Netgen fails, or never ends, on a side that is a thousand times as long as a detail beside it.
    """
    points, parts, owners = lines.points, lines.sides.copy(), np.arange(len(lines.sides))
    used, holes = np.unique(parts), edges.circles[edges.circles[:, 2] < 0, :2]
    details = scipy.spatial.cKDTree(np.vstack([points[used], holes]))
    indices = np.append(used, np.full(len(holes) + 1, -1))
    while len(parts):
        starts, stops = points[parts.T]
        distances, nearest = details.query((starts + stops) / 2, k=3)
        is_own = (indices[nearest, None] == lines.sides[owners, None]).any(axis=2)
        room = np.where(is_own, np.inf, distances).min(axis=1)
        if not len(long := np.flatnonzero(np.hypot(*(stops - starts).T) > LONGEST_PART * room)):
            break
        middles = len(points) + np.arange(len(long))
        points, owners = (
            np.vstack([points, (starts + stops)[long] / 2]),
            np.append(owners, owners[long]),
        )
        parts = np.vstack([parts, np.column_stack([middles, parts[long, 1]])])
        parts[long, 1] = middles
    return Lines(points, parts, lines.owners[owners])


def _netgen_mesh(points: Array, triangles: Any, sides: Any, labels: Any, parts: Any = 1) -> Any:
    mesh = require("netgen.meshing", "regions").Mesh(dim=2)
    mesh.AddPoints(np.pad(points, [(0, 0), (0, 1)]))
    parts = np.broadcast_to(parts, len(triangles))
    for part in range(1, parts.max() + 1):
        own = np.ascontiguousarray(triangles[parts == part], np.int32)
        mesh.AddElements(2, mesh.AddRegion(f"part{part}", 2), own)
    for label in dict.fromkeys(labels.tolist()):
        mesh.AddElements(1, mesh.AddRegion(label, 1), sides[labels == label].astype(np.int32))
    return mesh
