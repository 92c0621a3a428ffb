"""Fisher's equation on a line or a square, by the sweep's elements and product integration in time.

`python -m bench.field.invasion` prints the square's table, and how near the line comes to its own.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg

from ..sweep.case import Case, Span
from ..sweep.elements import Elements
from ..sweep.mesh import Mesh, Resolution
from . import media

END, ORDER = 3.0, 0.8
_CASE = Case(END, ORDER, (Span(-1.0, 1.0, (1.6, 0.015, 0.005)),), ())


def _along_each(matrix: np.ndarray, u: np.ndarray) -> np.ndarray:
    return matrix @ u if u.ndim == 1 else matrix @ u @ matrix.T


def march(dimensions: int, resolution: Resolution, steps: int, x: Sequence[float]) -> np.ndarray:
    """u = u(0) + I^order (f(u) - A u), by the trapezoid rule at the times END (k / steps)^2.

    The state is kept in the eigenvectors of A. Returns values on the grid of x at every time.
    """
    mesh = Mesh(_CASE, 0, resolution)
    elements = Elements(mesh)
    nodes, weights = np.polynomial.legendre.leggauss(3 * resolution.degree // 2)
    points = (mesh.nodes[:-1, None] + np.outer(mesh.widths / 2, 1 + nodes)).ravel()
    table, weights = elements.at(points)[:, 2:], np.outer(mesh.widths / 2, weights).ravel()
    inverses, vectors = linalg.eig(
        np.linalg.solve(elements.stiffness + elements.mass, elements.mass)
    )
    to_values, to_output = table @ vectors, elements.at(np.array(x))[:, 2:] @ vectors
    to_state = np.linalg.solve(vectors, np.linalg.solve(elements.mass, table.T * weights))
    rates = sum(np.ix_(*[1 / inverses - 1] * dimensions))

    def growth(state: np.ndarray) -> np.ndarray:
        return _along_each(to_state, media.fisher_growth(_along_each(to_values, state).real))

    t = END * np.linspace(0, 1, steps + 1) ** 2
    u = start = _along_each(to_state, media.fisher_start(*np.ix_(*[points] * dimensions)))
    slopes = np.empty((steps + 1, *u.shape), complex)
    source, outputs = growth(u), [_along_each(to_output, u)]
    for n in range(1, steps + 1):
        slopes[n - 1] = source - rates * u
        ramps = np.diff((t[n] - t[: n + 1]) ** (1 + ORDER)) / np.diff(t[: n + 1])
        rule = np.diff([-(1 + ORDER) * t[n] ** ORDER, *ramps, 0]) / math.gamma(2 + ORDER)
        known, change = start + np.tensordot(rule[:n], slopes[:n], 1), np.inf
        while change > 1e-8:
            u = (known + rule[n] * source) / (1 + rule[n] * rates)
            previous, source = source, growth(u)
            change = np.abs(_along_each(to_output, source - previous)).max() * rule[n]
        outputs.append(_along_each(to_output, u))
    return np.real(outputs)


def extrapolated(dimensions: int, degree: int, steps: int, x: Sequence[float]) -> np.ndarray:
    """At the times END (k / 4)^2 for k from 1 to 4, from this many steps and twice as many."""
    resolution = Resolution(degree, 10.0 ** (-degree / 1.5), 8)
    coarse, fine = (
        march(dimensions, resolution, n, x)[n // 4 :: n // 4] for n in (steps, 2 * steps)
    )
    return (4 * fine - coarse) / 3


if __name__ == "__main__":
    for degree, steps in ((6, 64), (7, 128)):
        missed = extrapolated(1, degree, steps, [-0.9, 0.95])[-1] - media.FISHER_VALUES[-2:]
        print(f"degree {degree}: the line is off by {np.abs(missed).max():.0e}, and the square is")
        print(extrapolated(2, degree, steps, media.SQUARE_PLACES)[[0, 1, 3]].round(7).tolist())
