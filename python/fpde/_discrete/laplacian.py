"""The fractional Laplacian on several axes, less the 1-D ones that the pencils hold.

In the modes of each axis, that is the multiplier (sum of eigenvalues)^s - sum of eigenvalue^s, with
s half the order. It is small where one axis has much the larger eigenvalue, as along a face.
"""

import math
from collections.abc import Sequence
from functools import partial, reduce

import numpy as np

from .._model import Axis, Laplacian
from .._util import Array, batches, require_memory
from ..bases import AxisFunctions, Spectrum, spectrum
from ..linalg import mode_products
from .species import Species

# The elements outside the box are chosen for this share of the tolerance, and add an error of at
# most about a tenth of that.
OUTSIDE_ACCURACY = 0.5
# About how many more modes than unknowns an axis has, for the cost model.
MODES_PER_UNKNOWN = 2.0
# About the most modal coefficients that are held at once, unless one time has more.
MODAL_ENTRIES = 1 << 21


class LaplacianRest:
    """Takes coefficients (k, n_1, ..., n_d) to their tested images."""

    def __init__(
        self, laplacian: Laplacian, spectra: Sequence[Spectrum], threads: int | None
    ) -> None:
        eigenvalues, power = [part.eigenvalues for part in spectra], laplacian.order / 2
        require_memory(4 * 8 * math.prod(map(len, eigenvalues)), "the fractional Laplacian")
        self._multiplier = reduce(np.add.outer, eigenvalues) ** power
        for own in np.ix_(*eigenvalues):
            self._multiplier -= own**power
        self._multiplier *= laplacian.coefficient
        self._forward = [part.transform for part in spectra]
        self._back = [np.ascontiguousarray(matrix.T) for matrix in self._forward]
        self._threads = threads

    def __call__(self, unknowns: Array) -> Array:
        images = np.empty(unknowns.shape)
        step = max(1, MODAL_ENTRIES // self._multiplier.size)
        for part in batches(len(images), step):
            modal = mode_products(unknowns[part], [None, *self._forward], threads=self._threads)
            modal *= self._multiplier
            images[part] = mode_products(modal, [None, *self._back], threads=self._threads)
        return images


def laplacian_rest(species: Species, functions: Sequence[AxisFunctions]) -> LaplacianRest:
    """For these functions on each space axis."""
    assert species.problem.diffusion is not None
    spectra = spectra_of(species, functions)
    return LaplacianRest(species.problem.diffusion, spectra, species.backend.threads)


def spectra_of(species: Species, functions: Sequence[AxisFunctions]) -> list[Spectrum]:
    laplacian, accuracy = species.problem.diffusion, OUTSIDE_ACCURACY * species.tolerance
    assert laplacian is not None
    spectra = []
    for j, own, scale in zip(species.space_axes, functions, species.scales.lengths, strict=True):
        axis = species.domains[j]
        assert isinstance(axis, Axis)
        key = own.pieces.tobytes(), axis, scale, accuracy
        make = partial(spectrum, laplacian, axis, own, scale, accuracy)
        # Axes that are alike share their entries.
        spectra.append(species.cache.get("spectrum", species.domains.index(axis), key, make))
    return spectra


def rest_flops(sizes: Sequence[int]) -> float:
    """The arithmetic of one `LaplacianRest`, for each time, given the space axes' sizes."""
    growth = MODES_PER_UNKNOWN ** np.arange(1, len(sizes) + 1)
    return 4 * math.prod(sizes) * float(growth @ sizes)
