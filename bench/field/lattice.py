"""The integral Laplacian on (-1, 1)^d with source 1, by differences and extrapolation.

`python -m bench.field.lattice` prints the cube's table, and how near the square comes to its own.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import fft, special
from scipy.sparse.linalg import LinearOperator, cg

_LOG_STEP = 0.3  # of the trapezoid rule in the heat kernel's time


def _stencil(order: float, dimensions: int, reach: int) -> np.ndarray:
    """Of the lattice Laplacian's power s = order / 2, from its heat kernel G:

    s / Γ(1 - s) times the integral of (δ - G(τ)) τ^(-1 - s).
    """
    s, taus = order / 2, np.exp(np.arange(-140, 18, _LOG_STEP))
    weights = _LOG_STEP * s / special.gamma(1 - s) * taus**-s
    heat = special.ive(np.arange(reach + 1)[:, None], 2 * taus)
    rest = reduce(lambda a, b: (a[:, None] * b).reshape(-1, len(taus)), [heat] * (dimensions - 1))
    stencil = -((heat * weights) @ rest.T).reshape([reach + 1] * dimensions)
    left = np.where(taus < 1e-8, 2 * dimensions * taus, 1 - heat[0] ** dimensions)
    stencil.flat[0] = weights @ left + weights[-1] / np.expm1(s * _LOG_STEP)
    return stencil


def lattice_solution(order: float, dimensions: int, cells: int) -> np.ndarray:
    """At the nodes j / cells of one octant. By symmetry, cosine transforms do the convolutions."""
    shape, corner = (cells,) * dimensions, (slice(cells),) * dimensions
    symbol = fft.dctn(_stencil(order, dimensions, 2 * cells), 1) * cells**order
    waves = 4 * np.sin(np.pi * (np.arange(cells) + 0.5) / (2 * cells)) ** 2
    spectral = (reduce(np.add.outer, [waves] * dimensions) * cells**2) ** (order / 2)
    # A node on a mirror stands for half as many, and this weight makes the system symmetric.
    share = reduce(np.multiply.outer, [np.where(np.arange(cells), 1, 0.5)] * dimensions)

    def apply(u: np.ndarray) -> np.ndarray:
        return share * fft.idctn(symbol * fft.dctn(u.reshape(shape), 1, symbol.shape), 1)[corner]

    def precondition(f: np.ndarray) -> np.ndarray:
        return fft.idctn(fft.dctn(f.reshape(shape) / share, 3) / spectral, 3)

    matrix, inverse = (LinearOperator((share.size,) * 2, f) for f in (apply, precondition))
    u, failed = cg(matrix, share.ravel(), M=inverse, rtol=1e-11, maxiter=100)
    if failed:
        raise RuntimeError("conjugate gradients did not converge")
    return u.reshape(shape)


def extrapolated(order: float, grid: Sequence[Sequence[float]], sizes: Sequence[int]) -> np.ndarray:
    """To a spacing of zero, by a polynomial through the solutions with these numbers of cells."""
    values = [
        lattice_solution(order, len(grid), cells)[
            np.ix_(*[np.rint(np.multiply(points, cells)).astype(int) for points in grid])
        ]
        for cells in sizes
    ]
    powers = np.vander(1 / np.array(sizes), increasing=True)
    return np.tensordot(np.linalg.inv(powers)[0], values, 1)


if __name__ == "__main__":
    from .operators import CUBE_GRID, SQUARE_GRID, SQUARE_VALUES

    for sizes in ([16, 24, 32, 48], [24, 32, 48, 64]):
        missed = np.abs(extrapolated(1.5, SQUARE_GRID, sizes) - SQUARE_VALUES).max()
        print(f"{sizes} cells: the square is off by {missed:.0e}, and the cube is")
        print(extrapolated(1.5, CUBE_GRID, sizes).round(7).tolist())
