"""The paper's four manufactured solutions, u = t^p X_1(x_1) ... X_d(x_d) on (0, 2) x (-1, 1)^d.

The paper states no coefficients, and its forcing has left derivatives only. Here every left
coefficient is 1, and the right ones and the reaction are 0.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.special import poch

from .._api import Solution
from .._model import Axis, Problem, Separable, Time, TwoSided

END = 2.0
GRID_POINTS = 300_000  # at most, in the grid on which errors are measured
FEWEST_AXIS_POINTS = 11
MOST_AXIS_POINTS = 101


@dataclass(frozen=True)
class Powers:
    """The function sum_k weights[k] (x - origin)^exponents[k]."""

    weights: np.ndarray
    exponents: np.ndarray
    origin: float

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.power.outer(np.asarray(x, float) - self.origin, self.exponents) @ self.weights

    def __sub__(self, other: "Powers") -> "Powers":
        exponents = np.append(self.exponents, other.exponents)
        return Powers(np.append(self.weights, -other.weights), exponents, self.origin)

    def derivative(self, order: float) -> "Powers":
        """From the left: D^a s^p = Γ(p + 1) / Γ(p + 1 - a) s^(p - a)."""
        exponents = self.exponents - order
        return Powers(self.weights * poch(exponents + 1, order), exponents, self.origin)


def _power_of_time(p: float) -> Powers:
    return Powers(np.ones(1), np.array([p]), 0.0)


def _bump(p: float, q: float) -> Powers:
    """(1 + x)^p - 2^(p - q) (1 + x)^q, which is zero at both ends."""
    return Powers(np.array([1, -(2 ** (p - q))]), np.array([p, q]), -1.0)


def _sine() -> Powers:
    """sin(π (1 + x)) by its Taylor series; the first term left out is below 1e-20."""
    powers = range(1, 47, 2)
    weights = [(-1) ** (k // 2) * math.pi**k / math.factorial(k) for k in powers]
    return Powers(np.array(weights), np.array(powers, float), -1.0)


@dataclass(frozen=True)
class Error:
    absolute: float
    relative: float


@dataclass(frozen=True)
class Case:
    """An exact solution, as a factor for time and one for each axis, and the equation's orders."""

    factors: Sequence[Powers]
    time_order: float
    advection: Sequence[float]
    dispersion: Sequence[float]

    def problem(self) -> Problem:
        axes = [
            Axis(-1, 1, advection=TwoSided(a, left=1), dispersion=TwoSided(b, left=1))
            for a, b in zip(self.advection, self.dispersion, strict=True)
        ]
        return Problem(Time(END, self.time_order), axes, source=Separable(self.source_terms()))

    def source_terms(self) -> list[tuple[Powers, ...]]:
        """A term for each axis: its operator on its factor, times the other factors."""
        images = [self.factors[0].derivative(self.time_order)]
        for factor, a, b in zip(self.factors[1:], self.advection, self.dispersion, strict=True):
            images.append(factor.derivative(a) - factor.derivative(b))
        return [(*self.factors[:j], f, *self.factors[j + 1 :]) for j, f in enumerate(images)]

    def max_error(self, solution: Solution) -> Error:
        """On an even grid that includes the ends."""
        error, exact = self._compare(solution, np.linspace(-1, 1, self._axis_points()))
        largest = float(np.abs(error).max())
        return Error(largest, largest / float(np.abs(exact).max()))

    def l2_error(self, solution: Solution) -> Error:
        nodes, weights = np.polynomial.legendre.leggauss(self._axis_points())
        volumes = END / 2 * reduce(np.multiply.outer, [weights] * len(self.factors))
        error, exact = (math.sqrt(np.sum(volumes * v**2)) for v in self._compare(solution, nodes))
        return Error(error, error / exact)

    def _axis_points(self) -> int:
        points = int(GRID_POINTS ** (1 / len(self.factors)))
        return min(max(points, FEWEST_AXIS_POINTS), MOST_AXIS_POINTS)

    def _compare(self, solution: Solution, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        grid = [END * (nodes + 1) / 2] + [nodes] * len(self.dispersion)
        values = [factor(points) for factor, points in zip(self.factors, grid, strict=True)]
        exact = reduce(np.multiply.outer, values)
        return solution.grid(*grid) - exact, exact


def case_one(time_order: float = 0.6, advection: float = 0.5, dispersion: float = 1.5) -> Case:
    return case_three([advection], [dispersion], time_order)


def case_two(advection: float = 0.5, dispersion: float = 1.5) -> Case:
    return Case([_power_of_time(6 + 1 / 3), _sine()], 0.6, [advection], [dispersion])


def case_three(
    advection: Sequence[float], dispersion: Sequence[float], time_order: float = 0.6
) -> Case:
    exponents = [(6 + 1 / 3, 6 + 2 / 7), (7 + 4 / 5, 7 + 1 / 7), (7 + 3 / 5, 7 + 1 / 7)]
    bumps = [_bump(p, q) for p, q in exponents[: len(dispersion)]]
    return Case([_power_of_time(7 + 2 / 3), *bumps], time_order, advection, dispersion)


def case_four(dimensions: int) -> Case:
    """The paper gives no orders for this case: these are the ones that its other studies fix."""
    factors = [_power_of_time(4.0)] + [_bump(3 + 1 / 3, 3 + 2 / 7)] * dimensions
    return Case(factors, 0.6, [0.5] * dimensions, [1.5] * dimensions)
