"""The eigenfunctions of -d2/dx2 along an axis, in which a fractional Laplacian is diagonal."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.linalg.lapack import dgejsv

from .._model import Axis, Laplacian, open_ends
from .._util import Array
from ._functions import AxisFunctions
from ._mesh import Mesh
from ._shapes import shape_functions
from ._space import held_ends

# Outside the box, elements grow by this factor,
GROWTH = 4.0
# and each degree divides their error by this one.
GAIN_PER_DEGREE = 9.0
# Their errors count in full from this share of the solution's scale outward.
FULL_FROM = 0.1
# Beyond the axis's length they fade like the kernel's integral, from this many times more.
FAR_FACTOR = 100.0


class Spectrum(NamedTuple):
    eigenvalues: Array
    transform: Array  # (modes, functions): the orthonormal modes' integrals with the functions


def spectrum(
    laplacian: Laplacian, axis: Axis, tests: AxisFunctions, scale: float, accuracy: float
) -> Spectrum:
    """The modes on the elements of `tests`, and for the integral kind on more beyond each end.

    The integral kind is the spectral one of all space, applied to functions that are 0 outside the
    box. The elements outside give it to a relative `accuracy`, for features of size `scale`.
    """
    edges = np.append(tests.pieces[:, 0], tests.pieces[-1, 1])
    counts = tests.counts - 1
    inside = Mesh(edges[[0, -1]], edges, counts).raised()
    ring, start = axis.boundary[0].joins, 0
    for side, far in enumerate(open_ends(axis)):
        if laplacian.kind == "spectral" or ring or far:
            continue
        first = max(inside.widths[-side] / counts[-side], 4 * np.spacing(edges[-side]))
        distances, degrees = _outside(first, inside.length, scale, laplacian.order, accuracy)
        if side:
            edges, counts = np.append(edges, edges[-1] + distances), np.append(counts, degrees)
        else:
            edges = np.append(edges[0] - distances[::-1], edges)
            counts, start = np.append(degrees[::-1], counts), int((degrees + 1).sum())
    eigenvalues, modes = _modes(Mesh(edges[[0, -1]], edges, counts), held_ends(axis), ring)
    values = tests.combination / inside.norms[:, None]
    return Spectrum(eigenvalues, modes[start : start + inside.size].T @ values)


def _outside(
    first: float, length: float, scale: float, order: float, accuracy: float
) -> tuple[Array, Array]:
    """The distances from an end of the edges beyond it, and the degrees of their elements."""
    farthest = length * (FAR_FACTOR / accuracy) ** (1 / (1 + order))
    distances = first * GROWTH ** np.arange(math.log(farthest / first, GROWTH) + 1)
    near = (distances / (FULL_FROM * scale)) ** (1 + order / 2)
    shares = np.minimum(np.minimum(near, 1), FAR_FACTOR * (length / distances) ** (1 + order))
    degrees = np.log(shares / accuracy) / math.log(GAIN_PER_DEGREE)
    return distances, np.maximum(np.ceil(degrees), 1).astype(np.intp)


def _modes(mesh: Mesh, held: list[bool], ring: bool) -> tuple[Array, Array]:
    """The eigenvalues, and the modes' coefficients on `mesh.raised()`.

    The eigenvalues span up to 50 decades, and each must keep its digits. With the smoothest
    functions first, the quotient of the two Cholesky factors is a well-conditioned matrix with
    scaled rows, whose singular values Jacobi's method finds to high relative accuracy.
    """
    shapes, shift = shape_functions(mesh, held, ring), mesh.length**-2
    values, slopes = shapes.values[:, : shapes.size], shapes.slopes[:, : shapes.size]
    mass = values.T @ values
    energy = slopes.T @ slopes + shift * mass
    order = np.argsort(energy.diagonal() / mass.diagonal())
    mass_factor, energy_factor = (cholesky(m[np.ix_(order, order)]) for m in (mass, energy))
    quotient = solve_triangular(energy_factor, mass_factor.T, trans="T")
    singular, _, vectors, work, _, failed = dgejsv(quotient, joba=0, jobu=3, jobv=0, jobr=0)
    if failed:
        raise np.linalg.LinAlgError("the Laplacian's modes did not converge on this mesh")
    eigenvalues = (singular * (work[0] / work[1])) ** -2.0 - shift
    if not any(held):  # the constant's, whose rounding error a small power would magnify
        eigenvalues[eigenvalues.argmin()] = 0
    orthonormal = solve_triangular(mass_factor, values[:, order].T, trans="T").T
    return eigenvalues, orthonormal @ vectors
