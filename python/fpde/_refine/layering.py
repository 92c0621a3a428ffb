"""The error of elements within which the dispersion has many layers or waves.

Across those, the flux is smooth and the slope of u follows 1 / D. Polynomials that cannot follow it
see the arithmetic mean of D in place of the harmonic one. They do so at any low degree, so neither
their modes nor a comparison of two solves shows that error.
"""

from typing import NamedTuple

import numpy as np

from .._discrete import Expansion, Species
from .._model import Axis, along
from .._util import Array, Mask
from ..bases import RICHEST, Basis, Elements, Mesh
from .measured import tables
from .target import Target


class Layering(NamedTuple):
    """Relative to the peak."""

    errors: Array  # within each element
    total: float


def layering(
    species: Species, target: Target, index: int, basis: Basis, u: Expansion
) -> Layering | None:
    """None unless a classical dispersion varies along this axis, and the survey had to cut that."""
    axis = species.domains[index]
    if not (isinstance(axis, Axis) and isinstance(basis, Elements) and basis.cuts):
        return None
    dispersion = axis.terms.dispersion
    if dispersion.is_fractional or not (dispersion.varies and axis.dispersion.conservative):
        return None
    mesh = basis.mesh(axis, species.places[index])
    within, across = _missed_resistance(axis, mesh, mesh.widths > species.scales.margins[index])
    grid = tables(u, target.judged.grid(u, 0))
    peak = float(u.coefficients.peaks(grid, 0).max()) or 1.0
    raised = mesh.raised()
    modes = u.functions[index].modes()[: raised.size]
    sizes = u.coefficients.peaks([*grid[:index], modes, *grid[index + 1 :]], index)
    rises = 2 * np.maximum.reduceat(sizes * (raised.degrees > 0), raised.starts[:-1]) / peak
    return Layering(within * rises, float((within * rises).max() + across @ rises))


def _missed_resistance(axis: Axis, mesh: Mesh, is_wide: Mask) -> tuple[Array, Array]:
    """By how much Galerkin's u misses the integral of 1 / D, which a unit flux gives.

    That is the most within each element, and at its far edge, as shares of the whole element's.
    """
    nodes, owners, weights, table = mesh.quadrature(RICHEST)
    sides = axis.terms.dispersion.sides
    dispersion = along(sides.left, nodes) + along(sides.right, nodes)
    stops = np.searchsorted(owners, np.arange(len(mesh.counts) + 1))
    within, across = np.zeros((2, len(mesh.counts)))
    for e in np.flatnonzero(is_wide).tolist():
        part = slice(stops[e], stops[e + 1])
        d, w, polynomials = dispersion[part], weights[part], table[part, : mesh.counts[e]]
        if d.min() <= 0:
            continue
        root = np.sqrt(w * d)
        slopes = polynomials @ np.linalg.lstsq(root[:, None] * polynomials, w / root, None)[0]
        missed = w * (1 / d - slopes) / (w @ (1 / d))
        within[e], across[e] = np.abs(np.cumsum(missed) - missed / 2).max(), missed.sum()
    return within, across
