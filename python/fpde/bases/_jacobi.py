"""Weighted Jacobi polynomials, whose weight is the solution's own behaviour at zero ends."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._core import jacobi
from .._model import ZERO_ENDS, Axis, Time, open_ends, weight_of
from .._util import Array, whole_number
from ._base import Basis, DiscreteAxis, Face, Rule, as_space
from ._functions import AxisFunctions, Piece
from ._integral import fractional_integral
from ._mesh import Mesh
from ._quadrature import gamma_ratios, gauss, whole_axis_rule


@dataclass(frozen=True)
class WeightedJacobi(Basis):
    r"""Jacobi polynomials, weighted by the powers that a solution has at zero ends.

    With z running from -1 to 1 along the axis, the trial functions are

    .. math:: (1 - z)^p (1 + z)^q P_n^{(p, q)}(z),

    and the tests have p and q swapped. p + q is the dispersion order, split by the skewness so that
    dispersion is diagonal (Ervin, Heuer and Roop, arXiv:1608.00128). Few modes suffice when
    dispersion dominates. The axis must be finite, with ``Dirichlet(0)`` at both ends, constant
    coefficients and no tempering.

    Parameters
    ----------
    modes : int
        The number of those functions: n runs from 0 to ``modes - 1``.

    Examples
    --------
    The mean exit time of a stable process, :math:`(1 - x^2)^{3/4} / \Gamma(5/2)`, needs one mode.

    >>> axis = fpde.Axis(-1, 1, dispersion=fpde.TwoSided.riesz(1.5))
    >>> u = fpde.solve(fpde.Problem(None, axis, source=1), bases=[fpde.bases.WeightedJacobi(1)])
    >>> print(f"{u(0):.8f}")
    0.75225278
    """

    modes: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "modes", whole_number("modes", self.modes))

    def size(self, domain: Time | Axis, places: Sequence[float] = ()) -> int:
        return self.modes

    def refined(self, domain: Time | Axis, places: Sequence[float] = ()) -> Basis:
        return WeightedJacobi(2 * self.modes + 2)

    def discretise(self, domain: Time | Axis, places: Sequence[float] = ()) -> DiscreteAxis:
        axis = as_space(self, domain)
        _check_suits(axis)
        term, count, half = axis.dispersion, self.modes, (axis.upper - axis.lower) / 2
        advection, dispersion = axis.terms.advection, axis.terms.dispersion
        b, angle, (q, p) = term.order, dispersion.skew_angle, dispersion.end_powers
        z, weights = gauss(count, p, q)
        scales = (weights @ jacobi(p, q, count, z) ** 2) ** -0.5

        def gram(power: float, trial: Array, z: Array, weights: Array) -> Array:
            return (jacobi(q, p, count, z) * scales * weights[:, None]).T @ trial * half**power

        z, weights = gauss(count, b, b)
        mass = gram(1, jacobi(p, q, count, z) * scales, z, weights)
        strength = -(term.left + term.right) * math.cos(math.pi * b / 2) / math.cos(angle)
        stiffness = np.diag(strength * half ** (1 - b) * gamma_ratios(count, b))
        diagonal = stiffness.diagonal().copy()
        trials, tests = (_functions(axis, *powers, scales) for powers in ((p, q), (q, p)))
        if advection.is_fractional:
            stiffness += _fractional_advection(axis, trials, tests)
        elif advection.velocity:
            # d/dz of trial n is -2 (n + 1) (1 - z)^(p-1) (1 + z)^(q-1) P_(n+1)^(p-1, q-1).
            z, weights = gauss(count + 1, b - 1, b - 1)
            slopes = jacobi(p - 1, q - 1, count + 1, z)[:, 1:] * -2 * np.arange(1, count + 1)
            stiffness += advection.velocity * gram(0, slopes * scales, z, weights)
        if p == q:  # parity makes these entries of the mass matrix zero
            mass[::2, 1::2] = mass[1::2, ::2] = 0
        nothing = Face(np.zeros(count))
        rule = partial(_rule, axis, q, p, scales)
        fluxes = None if advection.is_fractional else _fluxes(trials, diagonal, advection.velocity)
        return DiscreteAxis(stiffness, mass, trials, (nothing, nothing), rule, tests, fluxes=fluxes)


def _check_suits(axis: Axis) -> None:
    """Its closed forms hold only for plain terms with constant coefficients."""
    advection, dispersion = axis.terms.advection, axis.terms.dispersion
    if any(open_ends(axis)):
        fault = "cannot take an infinite axis"
    elif axis.boundary != ZERO_ENDS:
        fault = f"needs Dirichlet(0) at both ends, not {axis.boundary}"
    elif dispersion.is_tempered:
        fault = "cannot take tempering"
    elif advection.varies or dispersion.varies or weight_of(axis) != 1:
        fault = "cannot take a varying advection, dispersion or capacity"
    elif axis.terms.others:
        fault = "cannot take a Laplacian or a varying reaction"
    else:
        return
    raise ValueError(f"WeightedJacobi {fault}: give tol, or use GradedSpace for this axis")


def _fluxes(trials: AxisFunctions, diagonal: Array, velocity: float) -> AxisFunctions:
    """Dispersion takes trial n to a multiple of P_n^(q, p): the slope of P_(n+1)^(q-1, p-1)."""
    own, count = Piece._make(trials.pieces[0]), trials.size
    piece = Piece(own.lower, own.upper, True, count + 1, own.beta - 1, own.alpha - 1)
    factors = 2 * diagonal / (np.arange(count) + own.alpha + own.beta)
    dispersive = np.eye(count + 1, count, -1) * (factors * trials.combination.diagonal())
    combination = np.vstack([dispersive, velocity * trials.combination])
    return replace(trials, pieces=np.array([piece, own]), combination=combination)


def _functions(axis: Axis, p: float, q: float, scales: Array) -> AxisFunctions:
    piece = Piece(0, axis.upper - axis.lower, True, len(scales), p, q, p, q)
    return AxisFunctions(axis.lower, axis.upper, np.array([piece]), np.diag(scales))


def _rule(axis: Axis, p: float, q: float, scales: Array, richness: float) -> Rule:
    z, weights = whole_axis_rule(len(scales), richness, p, q)
    half = (axis.upper - axis.lower) / 2
    projection = (jacobi(p, q, len(scales), z) * scales).T * (weights * half)
    nodes = Mesh.single(axis, len(scales)).place(0, (1 + z) / 2)
    return Rule(nodes, projection, np.zeros((0, len(z))))


def _fractional_advection(axis: Axis, trials: AxisFunctions, tests: AxisFunctions) -> Array:
    """This has no closed form, so both families are expanded on a mesh that resolves them."""
    length = axis.upper - axis.lower
    middle = (1 - np.cos(np.linspace(0, np.pi, trials.size // 4 + 4)[1:-1])) / 2
    layers = middle[0] * 3.0 ** -np.arange(20, 0, -1)
    edges = length * np.concatenate([[0], layers, middle, 1 - layers[::-1], [1]])
    degrees = np.minimum(
        4 + np.minimum(np.arange(len(edges) - 1), np.arange(len(edges) - 1)[::-1]), 24
    )
    mesh = Mesh(np.array([0.0, length]), edges, degrees)
    nodes, projector = mesh.projector(0)
    trial, test = (AxisFunctions(0, length, f.pieces, f.combination) for f in (trials, tests))
    # Slopes by parts: (u', L_k) = [u L_k] - (u, L_k'), where L_k' is a sum of L_(k-1), L_(k-3), ...
    gap = mesh.degrees[:, None] - mesh.degrees
    lower_terms = (mesh.owners[:, None] == mesh.owners) & (gap > 0) & (gap % 2 == 1)
    derivative = 2 * np.outer(mesh.norms, mesh.norms) * lower_terms
    at_edges, signs = trial(edges), (-1.0) ** mesh.degrees[:, None]
    slopes = mesh.norms[:, None] * (at_edges[mesh.owners + 1] - signs * at_edges[mesh.owners])
    slopes -= derivative @ (projector @ trial(nodes))
    term = axis.advection
    integral = fractional_integral(mesh, 1 - term.order)
    return (projector @ test(nodes)).T @ (term.left * integral - term.right * integral.T) @ slopes
