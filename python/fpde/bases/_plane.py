"""Functions of (x, y) that are polynomials on each triangle of a mesh."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy  # which loads sparse when it is first used

from .._util import Array
from ._triangle import degree_of, triangle_modes, triangle_slopes
from ._triangles import Spots, TriangleMesh


@dataclass(frozen=True, eq=False)
class PlaneFunctions:
    """Attributes:
    combination: the (triangles, modes, functions) coefficients.
    transport: in the same form, the flux along x of a unit value, slope in x and slope in y; then
        those along y. None if there is no flux.
    measured: the points at which the size of the solution is taken.
    undefined: the offsets at which boundary values jump, so that the solution has no value.
    along: the axis of the slope or the flux that stands in the place of the values, if any.
    """

    mesh: TriangleMesh
    combination: Array
    transport: Array | None
    measured: Spots
    undefined: Array
    along: int | None = None
    is_flux: bool = False

    @property
    def degree(self) -> int:
        return degree_of(self.combination.shape[1])

    @property
    def columns(self) -> Array:
        """What a `table` multiplies."""
        return self.combination.reshape(-1, self.combination.shape[2])

    def derivative(self, along: int) -> "PlaneFunctions":
        return replace(self, along=along)

    def flux(self, along: int) -> "PlaneFunctions":
        return replace(self, along=along, is_flux=True)

    def offsets(self, x: Array, y: Array) -> Array:
        return (
            np.column_stack([own.ravel() for own in np.broadcast_arrays(x, y)]) - self.mesh.origin
        )

    def table(self, spots: Spots) -> Any:
        """A sparse row for each, over all triangles' modes. Outside the mesh it is NaN."""
        elements, modes = np.maximum(spots.elements, 0), self.combination.shape[1]
        rows = values = triangle_modes(self.degree, spots.places)
        if self.along is not None:
            inverses = np.linalg.inv(self.mesh.mapped(Spots(elements, spots.places))[1])
            weights = np.zeros((len(values), 3))
            weights[:, 1 + self.along] = 1
            if self.is_flux:
                assert self.transport is not None
                own = self.transport[elements, :, 3 * self.along : 3 * self.along + 3]
                weights = (values[:, None, : own.shape[1]] @ own)[:, 0]
            in_places = np.einsum("pjk,pk->jp", inverses, weights[:, 1:])
            slopes = values @ triangle_slopes(self.degree)
            rows = weights[:, :1] * values + np.einsum("jp,jpm->pm", in_places, slopes)
        rows[spots.elements < 0] = np.nan
        indices = (modes * elements[:, None] + np.arange(modes)).ravel()
        parts = rows.ravel(), indices, modes * np.arange(len(rows) + 1)
        return scipy.sparse.csr_matrix(parts, shape=(len(rows), modes * len(self.mesh)))
