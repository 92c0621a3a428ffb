"""Convolutions that also gather from beyond the ends: round a ring, or from mirror images.

Under exp(-rate r), each family of images sums to a geometric series times a matrix of rank one.
The kernels act on slopes.
"""

from typing import Any

import numpy as np

from .._core import exponential_moments
from .._model import Kernel, Reflected
from .._util import Array
from ._exponentials import on_contour
from ._integral import convolution
from ._mesh import Mesh

# The contour is sized for this many lengths, the longest period of the images. That keeps it clear
# of the series' poles, and leaves no rate so slow that the series would cancel.
LONGEST_PERIOD = 4


def space_convolution(
    mesh: Mesh, kernel: Kernel | Reflected, ring: bool, accuracy: float = 0.0
) -> Array:
    """The Galerkin matrix of the kernel of a term in space, on a line or on a ring."""
    if isinstance(kernel, Reflected):
        return _reflected(mesh, kernel.kernel, *kernel.signs)
    if not ring or kernel == 0:
        return convolution(mesh, kernel, accuracy)
    lower, upper, weights, across = _seen_from_ends(mesh, kernel)
    matrix = convolution(mesh, kernel) + _real_product(lower * (weights / (1 - across)), upper)
    return _without_mean(mesh, matrix)


def _reflected(mesh: Mesh, kernel: Kernel, below: int, above: int) -> Array:
    """With its transpose, this gives the even kernel on slopes reflected with these signs."""
    lower, upper, weights, across = _seen_from_ends(mesh, kernel)
    weights = weights / (1 - below * above * across**2)
    matrix = convolution(mesh, kernel)
    matrix += _real_product(lower * (below * weights), lower / 2 + above * across * upper)
    matrix += _real_product(upper * (above * weights), upper / 2)
    return _without_mean(mesh, matrix) if below == above == 1 else matrix


def _seen_from_ends(mesh: Mesh, kernel: Kernel) -> tuple[Any, Any, Any, Any]:
    """Each polynomial's integral with exp(-rate distance) from the lower end and from the upper.

    Then the rates' weights, and their decay over the whole axis.
    """
    symbol = kernel if callable(kernel) else lambda z: z**-kernel
    rates, weights, _ = on_contour(symbol, mesh.widths.min(), LONGEST_PERIOD * mesh.length)
    table = exponential_moments(int(mesh.counts.max()), np.outer(mesh.widths, rates))
    moments = table[mesh.owners, :, mesh.degrees] * np.sqrt(mesh.widths)[mesh.owners, None]

    def decay(distances: Any) -> Any:
        exponents = np.multiply.outer(distances, rates)
        return np.exp(-exponents, where=exponents.real < 100, out=np.zeros_like(exponents))

    lower = moments * decay(mesh.edges[:-1] - mesh.edges[0])[mesh.owners]
    upper = moments * decay(mesh.edges[-1] - mesh.edges[1:])[mesh.owners]
    return lower * (-1.0) ** mesh.degrees[:, None], upper, weights, decay(mesh.length)


def _real_product(left: Any, right: Any) -> Array:
    return left.view(float) @ right.conj().view(float).T


def _without_mean(mesh: Mesh, matrix: Array) -> Array:
    """The images' sum is defined only up to a constant, which slopes of mean zero do not feel."""
    means, unit = mesh.starts[:-1], np.sqrt(mesh.widths / mesh.length)
    matrix[means] -= np.outer(unit, unit @ matrix[means])
    matrix[:, means] -= np.outer(matrix[:, means] @ unit, unit)
    return matrix
