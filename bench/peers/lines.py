"""The method of lines, as a practised user would write it for one nonlinear or varying problem.

None of it uses fpde. Each solver gives values with the axes (species, times, places...).
"""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
import scipy.sparse as sparse
from numpy.polynomial import legendre
from scipy.integrate import odeint
from scipy.sparse.linalg import cg, splu
from scipy.special import roots_jacobi

Array = np.ndarray
MOST_STEPS = 10**7


class Elements:
    """Equal elements with values at Lobatto's points, and a lumped mass."""

    def __init__(self, lower: float, upper: float, count: int, degree: int) -> None:
        z = np.concatenate([[-1], roots_jacobi(degree - 1, 1, 1)[0], [1]])
        values = legendre.legvander(z, degree)
        self.to_modes, self.lower, self.degree = np.linalg.inv(values), lower, degree
        self.width, self.count = (upper - lower) / count, count
        self.owned = degree * np.arange(count)[:, None] + np.arange(degree + 1)
        self.points = (lower + self.width * (np.arange(count)[:, None] + (1 + z) / 2)).ravel()
        self.weights = np.tile(self.width / (degree * (degree + 1) * values[:, -1] ** 2), count)
        self.nodes = np.append(self.points.reshape(count, -1)[:, :-1], upper)
        self.mass = np.bincount(self.owned.ravel(), self.weights)
        self.values = sparse.identity(len(self.nodes), format="csr")[self.owned.ravel()]
        slopes = 2 / self.width * values[:, :-1] @ legendre.legder(self.to_modes)
        self.slopes = sparse.csr_matrix(sparse.kron(sparse.identity(count), slopes) @ self.values)

    def transport(self, dispersion: float, velocity: float) -> sparse.csr_matrix:
        """du/dt, with no flux through the lower end and a free outflow through the upper."""
        flux = velocity * self.values - dispersion * self.slopes
        outflow = sparse.diags(float(velocity) * (self.nodes == self.nodes[-1]))
        weak = self.slopes.T @ sparse.diags(self.weights) @ flux - outflow
        return sparse.csr_matrix(sparse.diags(1 / self.mass) @ weak)

    def table(self, x: Array) -> Array:
        owners, shares = np.divmod((x - self.lower) / self.width * (1 - 1e-15), 1)
        table = np.zeros((len(x), len(self.nodes)))
        rows = legendre.legvander(2 * shares - 1, self.degree) @ self.to_modes
        np.put_along_axis(table, self.owned[owners.astype(int)], rows, 1)
        return table


def lsoda(rate: Callable, start: Array, times: Array, band: int, tolerance: float) -> Array:
    options = {"ml": band, "mu": band, "rtol": tolerance, "atol": tolerance, "mxstep": MOST_STEPS}
    return odeint(rate, start, np.append(0, times), **options)[1:]


def reacting(
    mesh: Elements,
    transports: Sequence[tuple[float, float, float]],
    source: Callable[..., Sequence[Array]],
    start: Sequence[Array],
    grid: Sequence[Array],
    tolerance: float,
) -> Array:
    """Each species has a dispersion, a velocity and an inflow. They are interleaved."""
    count, units = len(transports), np.eye(len(transports))
    matrix = sparse.csr_matrix(
        sum(
            sparse.kron(mesh.transport(dispersion, velocity), sparse.diags(unit))
            for (dispersion, velocity, _), unit in zip(transports, units, strict=True)
        )
    )
    inflows = np.array([inflow for *_, inflow in transports]) / mesh.mass[0]

    def rate(u: Array, t: float) -> Array:
        total = matrix @ u
        total[:count] += inflows
        for k, gain in enumerate(source(*u.reshape(-1, count).T)):
            total[k::count] += gain
        return total

    found = lsoda(rate, np.transpose(start).ravel(), grid[0], count * mesh.degree, tolerance)
    return found.reshape(len(found), -1, count).transpose(2, 0, 1) @ mesh.table(grid[1]).T


def runge_kutta(
    mesh: Elements, dispersion: float, record: Array, start: Array, grid: Sequence[Array], cuts: int
) -> Array:
    """With so many steps between the knots of a `record` (times, values) of the velocity."""
    spreading, carrying = mesh.transport(dispersion, 0), mesh.transport(0, 1)
    knots = np.union1d(record[0], grid[0])
    times = np.interp(np.arange(cuts * (len(knots) - 1) + 1) / cuts, range(len(knots)), knots)
    speeds, u, found = np.interp(times, *record), start, []

    def rate(v: float, u: Array) -> Array:
        return spreading @ u + v * (carrying @ u)

    for t, h, before, after in zip(times[1:], np.diff(times), speeds, speeds[1:], strict=False):
        first = rate(before, u)
        second = rate((before + after) / 2, u + h / 2 * first)
        third = rate((before + after) / 2, u + h / 2 * second)
        u = u + h / 6 * (first + 2 * (second + third) + rate(after, u + h * third))
        found += [u] * (t in grid[0])
    return np.array([found]) @ mesh.table(grid[1]).T


def finite_volumes(
    length: float,
    fluxes: Callable[[Array, float, float], Array],
    dissolved: Callable[[Array], Array],
    start: Callable[[Array], Array],
    grid: Sequence[Array],
    cells: int,
    tolerance: float,
) -> Array:
    """The unknown is what is stored. `fluxes` takes u, t and the cells' width, for every face."""
    width = length / cells
    centres = width * (np.arange(cells) + 0.5)

    def rate(stored: Array, t: float) -> Array:
        return -np.diff(fluxes(dissolved(stored), t, width)) / width

    found = lsoda(rate, start(centres), grid[0], 1, tolerance)
    return np.array([[np.interp(grid[1], centres, dissolved(stored)) for stored in found]])


def lanczos(
    mesh: Elements, conductivity: Callable[..., Array], grid: Sequence[Array], steps: int
) -> Array:
    """u is 1 and 0 at the ends of the first axis, between walls. Shifted solves span its past.

    They are by a sparse LU in the plane, and by conjugate gradients in space.
    """
    times, *places = grid
    count, same, stiffness = len(places), sparse.identity(len(mesh.nodes)), 0

    def product(own: object, others: object, axis: int) -> list:
        return [own if k == axis else others for k in range(count)]

    for axis in range(count):
        slopes = sparse.csr_matrix(reduce(sparse.kron, product(mesh.slopes, same, axis)))
        field = conductivity(*np.ix_(*product(mesh.points, mesh.nodes, axis)))
        field = field * reduce(np.multiply.outer, product(mesh.weights, mesh.mass, axis))
        stiffness = stiffness + slopes.T @ sparse.diags(field.ravel()) @ slopes
    face, shift = len(mesh.nodes) ** (count - 1), 2 / times[0]
    mass = reduce(np.multiply.outer, [mesh.mass] * count).ravel()[face:-face]
    inner = sparse.csr_matrix(stiffness)[face:-face]
    shifted = inner[:, face:-face] + sparse.diags(shift * mass)
    jacobi = sparse.diags(1 / shifted.diagonal())

    def iterate(load: Array) -> Array:
        return cg(shifted, load, atol=0, M=jacobi)[0]

    options = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
    solve = splu(shifted.tocsc(), diag_pivot_thresh=0, **options).solve if count < 3 else iterate
    vector, basis = solve(-inner[:, :face] @ np.ones(face)), np.zeros((steps, len(mass)))
    size, reduced = np.sqrt(vector @ (mass * vector)), np.zeros((steps, steps))
    for k in range(steps):
        basis[k] = vector / np.sqrt(vector @ (mass * vector))
        vector = solve(mass * basis[k])
        reduced[k] = basis @ (mass * vector)
        for _ in range(2):
            vector -= basis @ (mass * vector) @ basis
    values, vectors = np.linalg.eigh(reduced)
    rates = 1 / values - shift
    shares = -np.expm1(-np.outer(times, rates)) / (rates * values) * size * vectors[0]
    u = np.pad(shares @ vectors.T @ basis, [(0, 0), (face, face)], constant_values=[(0, 0), (1, 0)])
    u = u.reshape(len(times), *[len(mesh.nodes)] * count)
    for x in places:
        u = np.tensordot(u, mesh.table(x), (1, 1))
    return u[None]
