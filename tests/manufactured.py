"""Exact solutions built from powers, whose fractional derivatives are known term by term."""

import math
from functools import reduce

import numpy as np
from numpy.polynomial import Polynomial

import fpde


def caputo(coefficients, order, distance):
    """The derivative of sum c_k distance^k. Above order 1 it is the flux form: only c_0 drops."""
    return sum(
        c * math.gamma(k + 1) / math.gamma(k + 1 - order) * distance ** (k - order)
        for k, c in enumerate(coefficients)
        if k > 0 and c != 0 and k + 1 != order
    )


def two_sided(profile, axis, term):
    """The operator applied to a polynomial in s = (x - lower) / length."""
    length, mirrored = axis.upper - axis.lower, profile(Polynomial([1, -1]))
    return lambda x: (
        length**-term.order
        * (
            term.left * caputo(profile.coef, term.order, (x - axis.lower) / length)
            + term.right * caputo(mirrored.coef, term.order, (axis.upper - x) / length)
        )
    )


def bump(lower_power, upper_power):
    return Polynomial([0, 1]) ** lower_power * Polynomial([1, -1]) ** upper_power


def manufacture(time, axes, profiles, power=6.5, reaction=0.0):
    """The exact solution t^power * product of profiles, and its source as Separable terms."""
    values = [
        lambda x, p=p, a=a: p((x - a.lower) / (a.upper - a.lower))
        for p, a in zip(profiles, axes, strict=True)
    ]
    terms = [(reaction, *values)]
    for j, (profile, axis) in enumerate(zip(profiles, axes, strict=True)):
        for sign, term in ((1, axis.advection), (-1, axis.dispersion)):
            terms.append((sign, *values[:j], two_sided(profile, axis, term), *values[j + 1 :]))
    if time is None:
        terms = [(lambda x, c=c, f=f: c * f(x), *rest) for c, f, *rest in terms]
        factors = values
    else:
        terms = [(lambda t, c=c: c * t**power, *rest) for c, *rest in terms]
        for weight, order in ((1, time.order), *time.memory):
            scale = weight * math.gamma(power + 1) / math.gamma(power + 1 - order)
            terms.append((lambda t, c=scale, a=order: c * t ** (power - a), *values))
        factors = [lambda t: t**power, *values]
    return product(factors), fpde.Separable(terms)


def product(factors):
    return lambda *xs: reduce(np.multiply, (f(x) for f, x in zip(factors, xs, strict=True)))


def as_function(separable):
    return lambda *xs: sum(product(term)(*xs) for term in separable.terms)


def relative_error(u, exact, problem, count=9, margin=0.0):
    spans = [(axis.lower, axis.upper) for axis in problem.space]
    if problem.time is not None:
        spans.insert(0, (0, problem.time.end))
    grid = [a + (b - a) * np.linspace(margin, 1 - margin, count) for a, b in spans]
    expected = exact(*np.ix_(*grid))
    return np.abs(u.grid(*grid) - expected).max() / np.abs(expected).max()
