"""Netgen's mesh of a region, which is refined in place."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..._model import Region, Triangles
from ..._util import Array, require
from ...bases import TriangleMesh, triangle_modes, triangle_rule

# The first triangles' sides are at most this share of the region's size,
FIRST_SIDE = 0.3
# and on a circle, of its radius.
FIRST_ARC = 0.7
# Netgen's measure of how fast sizes may change.
GRADING = 0.6
# Sides on a circle are polynomials of this degree.
CURVE_DEGREE = 10
# A place asks for the triangles that it is no farther from than this share of their radii.
REACH = 0.02
# The corners and the middles of the sides of a square round the unit circle, anticlockwise.
ROUND = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)])


class Mesher:
    """`native` is NGSolve's mesh, in multiples of `unit` from the region's origin.

    It calls the edges with the k-th of the `names` "edge{k}".
    """

    def __init__(self, region: Region) -> None:
        self.ngsolve = require("ngsolve", "regions")
        self.ngsolve.ngsglobals.msg_level = 0
        self.region, self.edges = region, region.edges
        self.unit = 2.0 ** round(math.log2(self.edges.size))
        self.names = list(dict.fromkeys(self.edges.names))
        self._labels = [f"edge{self.names.index(name)}" for name in self.edges.names]
        is_given = isinstance(region.outline, Triangles)
        self.native = self.ngsolve.Mesh(self._given() if is_given else self._generated())
        self.mesh = self._curved()

    def refine(self, offsets: Array, areas: Array) -> None:
        """Bisect, until no triangle at one of these places is larger than its area."""
        mesh = self._straight()
        while len(areas):
            points, spots, _ = mesh.holders(offsets, REACH * mesh.radii)
            is_large = mesh.areas[spots.elements] > areas[points]
            if not is_large.any():
                break
            flags = np.zeros(len(mesh), bool)
            flags[spots.elements[is_large]] = True
            self.native.SetRefinementFlags(flags.tolist())
            self.native.Refine(onlyonce=True)
            left = np.unique(points[is_large])
            mesh, offsets, areas = self._straight(), offsets[left], areas[left]
        self.mesh = self._curved()

    def evaluated(self, function: Any, rule: Any, kind: Any) -> Array:
        """One of NGSolve's functions, at a rule's points in each triangle or each side."""
        return np.asarray(function(self.native.MapToAllElements(rule, kind)))

    def _generated(self) -> Any:
        self._geometry = geometry = require("netgen.geom2d", "regions").SplineGeometry()
        edges, labels = self.edges, iter(self._labels)
        corners = [geometry.AppendPoint(*point) for point in (edges.points / self.unit).tolist()]
        for start, stop in edges.sides.tolist():
            geometry.Append(["line", corners[start], corners[stop]], bc=next(labels))
        for k, (*centre, radius) in enumerate((edges.circles / self.unit).tolist()):
            square = centre + ROUND * [abs(radius), radius]  # a hole turns clockwise
            points = [geometry.AppendPoint(*point) for point in square.tolist()]
            # A longer arc would bulge through the triangle between it and the nearest edge.
            gap = edges.gaps(k).min() / self.unit
            longest = min(FIRST_ARC * abs(radius), math.sqrt(gap * abs(radius)))
            label = next(labels)
            for j in range(0, len(points), 2):
                quarter = points[j], points[j + 1], points[(j + 2) % len(points)]
                geometry.Append(["spline3", *quarter], bc=label, maxh=longest)
        longest = FIRST_SIDE * edges.size / self.unit
        return geometry.GenerateMesh(maxh=longest, grading=GRADING, curvaturesafety=1)

    def _given(self) -> Any:
        assert isinstance(self.region.outline, Triangles)
        used, triangles = np.unique(self.region.outline.triangles, return_inverse=True)
        mesh = require("netgen.meshing", "regions").Mesh(dim=2)
        mesh.AddPoints(np.pad(self.edges.points[used] / self.unit, [(0, 0), (0, 1)]))
        triangles = np.ascontiguousarray(triangles.reshape(-1, 3), np.int32)
        mesh.AddElements(2, mesh.AddRegion("region", 2), triangles)
        sides, labels = used.searchsorted(self.edges.sides).astype(np.int32), np.array(self._labels)
        for label in dict.fromkeys(self._labels):
            mesh.AddElements(1, mesh.AddRegion(label, 1), sides[labels == label])
        return mesh

    def _straight(self) -> TriangleMesh:
        """NGSolve's standard triangle has the corners (1, 0), (0, 1) and (0, 0), in that order."""
        netgen = self.native.ngmesh
        triangles = netgen.Elements2D().NumPy()["nodes"][:, [2, 0, 1]].astype(np.intp) - 1
        return TriangleMesh(self.edges.origin, self.unit * netgen.Coordinates()[:, :2], triangles)

    def _curved(self) -> TriangleMesh:
        mesh, ng, circles = self._straight(), self.ngsolve, self.edges.circles.copy()
        if not len(circles):
            return mesh
        self.native.Curve(CURVE_DEGREE)
        places, weights = triangle_rule(CURVE_DEGREE + 1)
        rule = ng.IntegrationRule(list(map(tuple, places.tolist())), weights.tolist())
        true = self.unit * self.evaluated(ng.CF((ng.x, ng.y)), rule, ng.VOL)
        shifts = (true - mesh.mapped(mesh.everywhere(places))[0]).reshape(len(mesh), -1, 2)
        curved = np.flatnonzero(np.abs(shifts).max(axis=(1, 2)) > 1e-14 * self.unit)
        bends = (triangle_modes(CURVE_DEGREE, places).T * weights) @ shifts[curved]
        circles[:, 2] = np.abs(circles[:, 2])
        return replace(mesh, curved=curved, bends=bends, circles=circles)
