"""The usual way on a region: quadratic triangles, graded to the corner, with L1 steps in time."""

import math

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu

# Toward the re-entrant corner, a triangle's size is its distance times this multiple of the side.
GRADING = 4.0
# Time is stepped evenly in stretches that each end at this many times their start.
STRETCH = 10**0.25
FIRST_TIME = 1e-5


def solve_l_shape(vertices, order, times, points, side, steps):
    """From u = 1 with zero edges, by triangles of this `side` and so many `steps` a stretch."""
    import ngsolve as ng
    from netgen.geom2d import SplineGeometry

    geometry = SplineGeometry()
    corners = [geometry.AppendPoint(*v, maxh=side**3 if v == (0, 0) else side) for v in vertices]
    for start, stop in zip(corners, [*corners[1:], corners[0]], strict=True):
        geometry.Append(["line", start, stop], bc="edge")
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=side, grading=GRADING * side))
    space = ng.H1(mesh, order=2, dirichlet="edge")
    (u, v), free = space.TnT(), np.flatnonzero(list(space.FreeDofs()))

    def matrix(form):
        rows, columns, values = map(np.array, ng.BilinearForm(form).Assemble().mat.COO())
        return scipy.sparse.csr_matrix((values, (rows, columns)))[free][:, free].tocsc()

    stiffness, mass = matrix(ng.grad(u) * ng.grad(v) * ng.dx), matrix(u * v * ng.dx)
    start = splu(mass).solve(ng.LinearForm(v * ng.dx).Assemble().vec.FV().NumPy()[free].copy())
    count = round(math.log(max(times) / FIRST_TIME, STRETCH))
    edges = np.append(0, max(times) * STRETCH ** np.arange(-count, 1.0))
    grid = np.append(0, np.linspace(edges[:-1], edges[1:], steps + 1)[1:].T)
    changes, now, found = np.zeros((len(grid) - 1, len(free))), start, []
    function, places = ng.GridFunction(space), mesh(*np.transpose(points).copy())
    for n, t in enumerate(grid[1:]):
        weights = -np.diff((t - grid[: n + 2]) ** (1 - order)) / np.diff(grid[: n + 2])
        weights /= math.gamma(2 - order)
        if n % steps == 0:
            shifted = stiffness + weights[-1] * mass
            factors = splu(shifted, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        changes[n] = factors.solve(-stiffness @ now - mass @ (weights[:-1] @ changes[:n]))
        now = now + changes[n]
        if np.isclose(t, times).any():
            function.vec.FV().NumPy()[free] = now
            found.append(function(places).ravel())
    return np.array(found)
