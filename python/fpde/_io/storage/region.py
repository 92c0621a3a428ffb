"""The mesh of a region and the functions on it, in a saved solution."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._util import Array, whole_number
from ...bases import ChartedMesh, PlaneFunctions, Spots, TriangleMesh, degree_of, mode_count


def _chart_and_parts(mesh: TriangleMesh) -> tuple[TriangleMesh, TriangleMesh | None]:
    return (mesh.chart, mesh) if isinstance(mesh, ChartedMesh) else (mesh, None)


def plane_record(plane: PlaneFunctions) -> dict[str, Any]:
    mesh, parts = _chart_and_parts(plane.mesh)
    transport = plane.transport
    return {
        "points": len(mesh.points),
        "triangles": len(mesh),
        "curved": len(mesh.curved),
        "curve_degree": degree_of(mesh.bends.shape[1]),
        "circles": len(mesh.circles),
        "parts": parts and {"points": len(parts.points), "triangles": len(parts)},
        "degree": plane.degree,
        "flux_degree": None if transport is None else degree_of(transport.shape[1]),
        "measured": len(plane.measured.elements),
        "undefined": len(plane.undefined),
    }


def plane_numbers(plane: PlaneFunctions) -> Iterator[Any]:
    mesh, parts = _chart_and_parts(plane.mesh)
    yield from (mesh.origin, mesh.points, mesh.triangles, mesh.curved, mesh.bends, mesh.circles)
    yield from (parts.points, parts.triangles) if parts else ()
    yield plane.combination
    yield from () if plane.transport is None else (plane.transport,)
    yield from (*plane.measured, plane.undefined)


def read_plane(record: dict[str, Any], take: Callable[..., Array], size: int) -> PlaneFunctions:
    """`take` gives the next numbers, in a shape."""

    def modes(key: str) -> int:
        return mode_count(whole_number(key, record[key], least=0))

    def indices(limit: int, *shape: int) -> NDArray[np.intp]:
        values = take(*shape)
        if not ((values >= 0) & (values < limit) & (values == np.floor(values))).all():
            raise ValueError("an index in its mesh is out of range")
        return values.astype(np.intp)

    def straight(counts: dict[str, Any]) -> tuple[Array, NDArray[np.intp]]:
        points = take(counts["points"], 2)
        triangles = indices(len(points), whole_number("triangles", counts["triangles"]), 3)
        if not (np.isfinite(points).all() and TriangleMesh(origin, points, triangles).areas.all()):
            raise ValueError("its mesh has a flat triangle")
        return points, triangles

    origin, bent = take(2), record["curved"]
    points, triangles = straight(record)
    curved = indices(len(triangles), bent)
    curves = take(bent, modes("curve_degree"), 2), take(record["circles"], 3)
    mesh = TriangleMesh(origin, points, triangles, curved, *curves)
    if parts := record.get("parts"):
        mesh = ChartedMesh.on(mesh, *straight(parts))
    count = len(mesh)
    combination, transport = take(count, modes("degree"), size), None
    if record["flux_degree"] is not None:
        transport = take(count, min(modes("flux_degree"), modes("degree")), 6)
    measured = Spots(indices(count, record["measured"]), take(record["measured"], 2))
    return PlaneFunctions(mesh, combination, transport, measured, take(record["undefined"], 2))
