"""Time axes. Both bases give the pencil (I + sum of w_k J_(a - a_k), J_a) for time order a."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._core import jacobi
from .._model import Axis, Time, capacity_of
from .._util import Array, whole_number
from ._base import Basis, DiscreteAxis, Face, Rule, as_time, solve_scaled
from ._functions import AxisFunctions, LocalFunctions, Piece
from ._integral import convolution, fractional_integral
from ._mesh import Mesh, upwinding
from ._quadrature import gamma_ratios, gauss, whole_axis_rule
from ._ruler import COINCIDENT


def _stiffness(time: Time, mesh: Mesh, above: float = -1.0) -> Array:
    """I^a applied to the time derivatives of order greater than `above`."""
    matrix = np.zeros((mesh.size, mesh.size))
    for term in time.terms:
        if term.order > above:
            weight, kernel = term.integrated(time.order)
            matrix += capacity_of(time) * weight * convolution(mesh, kernel)
    return matrix


def discretise_time(time: Time, mesh: Mesh) -> DiscreteAxis:
    """Discontinuous elements, tested against the equation integrated by I^a.

    That is (I + sum w_k I^(a - a_k)) (u - start) + I^a L u = I^a f. The one lift is 1 at t = 0 and
    zero after, so that the solution there is the start itself.
    """
    stiffness, mass = _stiffness(time, mesh), _damped_integral(mesh, time.order)
    # Derivatives of order up to 1 subtract only u(0), the higher ones also t du/dt(0).
    ramp = fractional_integral(mesh, 1) @ mesh.one
    rate_load = (_stiffness(time, mesh, above=1) if time.order > 1 else 0 * mass) @ ramp
    return DiscreteAxis(
        stiffness,
        mass,
        time_functions(time, mesh),
        (Face(stiffness @ mesh.one, lift=0), Face(rate_load)),
        partial(_element_rule, mesh, mass),
        impulse=partial(_impulse_load, mesh, mass),
    )


def impulse(mesh: Mesh, at: float) -> Array:
    """The coefficients of a delta function just after the edge `at`."""
    element = np.abs(mesh.edges[:-1] - at).argmin()
    if abs(mesh.edges[element] - at) > 2 * COINCIDENT * mesh.length:
        raise ValueError(
            f"the bases have no break at the time of the Release, {at:g}: make the Solver from a "
            "problem that has this time among the breaks of its Time"
        )
    return (mesh.owners == element) * mesh.norms * (-1.0) ** mesh.degrees


def time_functions(time: Time, mesh: Mesh, is_long: bool = False) -> AxisFunctions:
    """The elements' orthonormal polynomials, and last the start alone."""
    pieces = np.vstack([mesh.pieces(closed=False), Piece(0, 0, True, 1)])
    factors = np.append(mesh.norms, 1)
    if is_long:
        return LocalFunctions(0.0, time.end, pieces, factors)
    return AxisFunctions(0.0, time.end, pieces, np.diag(factors))


def _damped_integral(mesh: Mesh, order: float) -> Array:
    """J_order, made to damp the stiff modes that an element cannot resolve.

    Plain J_1 is Gauss's method, which keeps them for ever; with upwinding it is Radau's. Above
    order 1, J itself would amplify them from element to element, while its two factors do not.
    """
    if order > 1:
        return _damped_integral(mesh, 1) @ _damped_integral(mesh, order - 1)
    matrix = fractional_integral(mesh, order)
    matrix[mesh.tops, mesh.tops] += upwinding((1j * mesh.top_wavenumbers) ** -order)
    return matrix


def _impulse_load(mesh: Mesh, mass: Array, at: float) -> Array:
    return mass @ impulse(mesh, at)


def _element_rule(mesh: Mesh, mass: Array, richness: float) -> Rule:
    nodes, projector = mesh.projector(richness)
    return Rule(nodes, mass @ projector, mesh.end_values()[:1] @ projector)


@dataclass(frozen=True)
class PolyFractonomial(Basis):
    r"""The paper's time basis: a power of t times polynomials, for solutions smooth at t = 0.

    With :math:`a` the time order and :math:`L_n` the orthonormal Legendre polynomials, the trial
    and the test functions are

    .. math:: I_\mathrm{left}^{a/2} L_n \quad\text{and}\quad I_\mathrm{right}^{a/2} L_n .

    The functions 1 and t carry the initial value and rate. Most solutions behave like :math:`t^a`
    at the start, and then `GradedTime` converges far faster.

    Parameters
    ----------
    modes : int
        The number of those functions: n runs from 0 to ``modes - 1``.

    Examples
    --------
    The solution here is :math:`t^2 \sin x`.

    >>> source = lambda t, x: (2 * t + t**2) * np.sin(x)
    >>> problem = fpde.Problem(fpde.Time(1), fpde.Axis(0, np.pi, dispersion=1), source=source)
    >>> u = fpde.solve(problem, bases=[fpde.bases.PolyFractonomial(16), fpde.bases.Legendre(10)])
    >>> print(f"{u(0.5, np.pi / 2):.4f}")
    0.2500
    """

    modes: int

    is_in_paper = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "modes", whole_number("modes", self.modes))

    def size(self, domain: Time | Axis, places: Sequence[float] = ()) -> int:
        return self.modes

    def refined(self, domain: Time | Axis, places: Sequence[float] = ()) -> Basis:
        return PolyFractonomial(2 * self.modes + 2)

    def discretise(self, domain: Time | Axis, places: Sequence[float] = ()) -> DiscreteAxis:
        time = as_time(self, domain)
        mesh, half = Mesh.single(time, self.modes), time.order / 2
        stiffness, mass = _stiffness(time, mesh), fractional_integral(mesh, time.order)
        overlaps = solve_scaled(mass, np.column_stack([self._tested(time, p) for p in (0, 1)]))
        loads = stiffness @ overlaps
        for term in time.terms:
            # Memory up to order 1 acts on t as well, whose transform is that of 1, over z.
            if term.order <= 1 and term.order < time.order:
                weight, kernel = term.integrated(1 + half)
                tested = convolution(mesh, kernel)[:, 0] / mesh.norms[0]
                loads[:, 1] -= capacity_of(time) * weight * tested
        scales = self._scales(time)
        lifts = np.array([[1, time.end / 2], [0, time.end / 2]])  # 1 and t, from P_0 and P_1
        combination = np.diag(np.append(scales, [1, 1]))
        combination[-2:, -2:] = lifts
        combination[: self.modes, self.modes :] = -scales[:, None] * overlaps
        pieces = [
            Piece(0, time.end, True, self.modes, -half, half, lower_power=half),
            Piece(0, time.end, True, 2),
        ]
        return DiscreteAxis(
            stiffness,
            mass,
            AxisFunctions(0.0, time.end, np.array(pieces), combination),
            (Face(loads[:, 0], lift=0), Face(loads[:, 1], lift=1)),
            partial(self._rule, time),
        )

    def _scales(self, time: Time) -> Array:
        """I^h L_n = scale_n (1 + z)^h P_n^(-h, h)(z), with h half the order."""
        n, half = np.arange(self.modes), time.order / 2
        return np.sqrt((2 * n + 1) / time.end) * (time.end / 2) ** half / gamma_ratios(len(n), half)

    def _projection(self, time: Time, z: Array, weights: Array) -> Array:
        half = time.order / 2
        tests = jacobi(half, -half, self.modes, z) * self._scales(time)
        return tests.T * (weights * time.end / 2)

    def _tested(self, time: Time, power: float) -> Array:
        """The integrals of t^power against the test functions."""
        z, weights = gauss(self.modes // 2 + 1, time.order / 2, power)
        return self._projection(time, z, weights).sum(axis=1) * (time.end / 2) ** power

    def _rule(self, time: Time, richness: float) -> Rule:
        z, weights = whole_axis_rule(self.modes, richness, time.order / 2)
        # The value and slope at t = 0 of the polynomial that fits the samples best.
        n, half = np.arange(self.modes + 1), time.order / 2
        table = jacobi(half, 0, len(n), z)
        fit = (table * weights[:, None] / (weights @ table**2)).T
        value = (-1.0) ** n
        slope = -value * n * (n + half + 1) / time.end
        traces = np.array([value, slope]) @ fit
        nodes = Mesh.single(time, self.modes).place(0, (1 + z) / 2)
        return Rule(nodes, self._projection(time, z, weights), traces)
