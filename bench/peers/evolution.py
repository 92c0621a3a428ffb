"""Two ways through time for a system of elements. Each gives a row of values for each time."""

import numpy as np
from scipy import integrate, linalg
from scipy.linalg import lapack

from .elements import System

_SHIFT = 1.0  # over the first time: the rate near which Arnoldi's method converges first


def optimal_hyperbola(
    first: float, last: float, count: int, sector: float
) -> tuple[np.ndarray, np.ndarray]:
    """Weideman and Trefethen's, for singularities within `sector` of the negative real axis."""
    angles = np.linspace(np.pi / 4 - sector / 2, np.pi / 2 - sector, 42)[1:-1]
    inner, outer = 4 * angles - np.pi + 2 * sector, np.pi - 2 * angles - 2 * sector
    reaches = np.arccosh((outer * last / first + inner) / (inner * np.sin(angles)))
    best = np.argmax(outer / reaches)
    step, radius = reaches[best] / count, np.pi * inner[best] / reaches[best] * count / last
    along = 1j * step * (np.arange(count) + 0.5) - angles[best]
    return radius * (1 + np.sin(along)), step / np.pi * radius * np.cos(along)


def on_contour(
    system: System, order: float, times: np.ndarray, count: int, sector: float, steps: int
) -> np.ndarray:
    """One contour for all times, and one LU factorisation for all its nodes.

    So many steps of Arnoldi's method on (stiffness + shift mass)^-1 mass leave each node a small
    Hessenberg system.
    """
    stiffness, mass, load, output = system
    nodes, weights = optimal_hyperbola(times[0], times[-1], count, sector)
    shift = (_SHIFT / times[0]) ** order
    shifted = stiffness + shift * mass
    energy = np.abs(np.diag(shifted))
    factors, pivots, _ = lapack.dgetrf(shifted.T, overwrite_a=True)
    basis = np.empty((steps, len(load)))
    band = np.zeros((steps + 2, steps + 1), order="F")  # LAPACK's storage; column 0 is the load
    for k in range(steps + 1):
        vector = lapack.dgetrs(factors, pivots, mass @ basis[k - 1] if k else load, trans=1)[0]
        overlaps = basis[:k] @ (energy * vector)
        vector -= overlaps @ basis[:k]
        band[steps + 1 - k : steps + 1, k] = overlaps
        if k < steps:
            band[-1, k] = np.sqrt(vector @ (energy * vector))
            basis[k] = vector / band[-1, k]

    right, offsets = band[-1, 0] * np.eye(1, steps)[0], 1 / (nodes**order - shift)
    transforms = np.empty((count, steps), complex)
    for k, offset in enumerate(offsets):
        matrix = band[:, 1:].astype(complex)
        matrix[steps] += offset
        transforms[k] = lapack.zgbsv(1, steps - 1, matrix, right, overwrite_ab=True)[2]
    kernel = np.exp(np.outer(times, nodes)) * (weights * offsets * nodes ** (order - 1))
    return (kernel @ transforms).real @ (basis @ output.T)


def by_steps(system: System, times: np.ndarray, method: str, tolerance: float) -> np.ndarray:
    """SciPy's stiff solvers at time order 1, given the Jacobian.

    Unknowns are scaled by their mass, so that the tiny elements' transients cost few steps.
    """
    stiffness, mass, load, output = system
    scale = np.diag(mass) ** -0.5
    both = np.outer(scale, scale)
    solved = linalg.solve(mass * both, np.column_stack([-stiffness * both, load * scale]))
    jacobian = np.ascontiguousarray(solved[:, :-1])
    found = integrate.solve_ivp(
        lambda t, u: jacobian @ u,
        (0, times[-1]),
        solved[:, -1],
        method,
        times,
        jac=(lambda t, u: jacobian) if method == "LSODA" else jacobian,
        rtol=tolerance,
        atol=tolerance,
    )
    return found.y.T @ (output * scale).T
