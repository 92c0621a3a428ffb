"""A fractional Laplacian alone, which is a power of the classical Kronecker sum.

In each axis's eigenfunctions, u is a function F of the sum of their eigenvalues: time's pencil,
shifted by that sum's power. F is fitted by exponentials, and each of those is a product.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy.linalg

from ..._discrete import Loads, Solved, Species, spectra_of
from ..._util import Array
from ...bases import Basis, DiscreteAxis
from ...linalg import Factor, factorised_sum
from ..base import Declined, Goal
from .data import separated
from .evolution import distinct
from .loads import expander, load_factors

# The fit aims at this share of the tolerance,
FIRST_SHARE = 1e-2
# and at this one in a check;
CHECK_SHARE = 1e-3
# but at no less than this.
ROUNDING = 1e-14
# The exponents reach so many e-folds below the inverse of the largest eigenvalue,
BELOW = 2.5
# and so many above that of the least.
ABOVE = 3.0
# F is sampled this many times as often as there are exponentials.
OVERSAMPLING = 3


def solve_in_modes(species: Species, bases: Sequence[Basis], goal: Goal) -> Solved:
    axes = [species.axis(j, basis) for j, basis in enumerate(bases)]
    loads = Loads(axes, species.backend.project, species.backend.threads)
    if (data := separated(species, loads)) is None:
        raise Declined("its data are not of low rank")
    expansion = expander(species, loads, data)
    if not data:
        return Solved(expansion([np.zeros((axis.size, 1)) for axis in axes]), tuple(bases), 0.0)
    columns, is_timed = load_factors(loads, data), species.problem.time is not None
    space = axes[is_timed:]
    spectra = spectra_of(species, [axis.tests or axis.functions for axis in space])
    accuracy = max((CHECK_SHARE if goal.previous else FIRST_SHARE) * goal.tolerance, ROUNDING)
    sums, exponents = _samples([own.eigenvalues for own in spectra], accuracy)
    assert species.problem.diffusion is not None
    rates = species.split.shift + species.problem.diffusion.magnitude(np.sqrt(sums))
    if is_timed:
        responses = _in_time(axes[0], species.factor(0, bases[0]), columns[0], rates)
    elif rates.min() > 0:
        responses = np.tile(1 / rates, (1, columns[0].shape[1], 1))
    else:
        raise Declined("it has a mode that does not decay")
    weights = _fitted(responses, sums, exponents, rates + species.scales.rate)
    factors = []
    for own, load in zip(spectra, columns[is_timed:], strict=True):
        to_modes = scipy.linalg.lu_factor(own.transform)
        amplitudes = scipy.linalg.lu_solve(to_modes, load, trans=1)
        decayed = amplitudes[:, :, None] * _decays(own.eigenvalues, exponents)[:, None]
        factors.append(scipy.linalg.lu_solve(to_modes, decayed.reshape(len(load), -1)))
    factors = [weights, *factors] if is_timed else [weights * factors[0], *factors[1:]]
    return Solved(expansion(list(map(np.ascontiguousarray, factors))), tuple(bases), 0.0)


def _samples(spectra: Sequence[Array], accuracy: float) -> tuple[Array, Array]:
    """Values that span the sums of eigenvalues, and the exponents.

    exp(-s x) is analytic within pi / 2 of real log(s), which sets the spacing of its interpolation.
    """
    lowest = sum(own.min() for own in spectra)
    least = lowest or min(own[own > 0].min() for own in spectra)
    lower, upper = math.log(least), math.log(sum(own.max() for own in spectra))
    step = math.pi**2 / 2 / -math.log(accuracy)
    exponents = np.exp(np.arange(ABOVE - lower, -BELOW - upper - step, -step))
    sums = np.exp(np.linspace(lower, upper, OVERSAMPLING * len(exponents)))
    return sums if lowest else np.append(0, sums), np.append(exponents, 0)


def _decays(eigenvalues: Array, exponents: Array) -> Array:
    """Cut off before they turn subnormal."""
    powers = np.outer(eigenvalues, exponents)
    return np.exp(-np.minimum(powers, 100)) * (powers < 100)


def _in_time(time: DiscreteAxis, factor: Factor, loads: Array, rates: Array) -> Array:
    """The (unknowns, products, rates) solutions."""
    diagonal, unit = np.diag(rates), np.eye(len(rates))
    pencils = (time.stiffness, time.mass), (diagonal, unit)
    factors = factor, Factor(unit, diagonal, unit)
    system = factorised_sum(pencils, factors, 0.0, remedy="shorten the time span", may_grow=True)
    first, which = distinct(loads.T)
    solved = [system.solve(np.tile(load[:, None], len(rates))) for load in loads.T[first]]
    return np.stack(solved, axis=1)[:, which]


def _fitted(responses: Array, sums: Array, exponents: Array, scales: Array) -> Array:
    """The (unknowns, products x exponents) weights, for errors that are small beside 1 / scales."""
    table = scales[:, None] * _decays(sums, exponents)
    sizes = table.max(axis=0)
    values = (responses * scales).reshape(-1, len(sums)).T
    weights = np.linalg.lstsq(table / sizes, values, ROUNDING)[0].T / sizes
    return weights.reshape(len(responses), -1)
