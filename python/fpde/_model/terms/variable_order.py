"""A dispersion whose order varies along its axis, as a sum of dispersions of fixed orders.

The kernel is an entire function of the order b, so K_b(x) = sum of l_m(b(x)) K_(b_m) converges
fast, for Lagrange's polynomials l_m on Chebyshev's points b_m.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._util import Array
from ..coefficients import Coefficient, Varying, along
from .base import Kernel, Part

# The number of fixed orders,
FEWEST_ORDERS = 9
# and how many more for each e-fold by which their kernels differ.
ORDERS_PER_E_FOLD = 1.5


@dataclass(frozen=True)
class VariableOrder:
    """Stands for the kernel of a `Part`: at x, it is `kernel_of` the order there."""

    order: Varying
    kernel_of: Callable[[float], Kernel]


def checked_orders(orders: Any) -> Any:
    if not 1 < np.min(orders) <= np.max(orders) <= 2:
        worst = np.min(orders) if np.min(orders) <= 1 else np.max(orders)
        raise ValueError(f"dispersion order must lie in (1, 2] everywhere, but reaches {worst:.6g}")
    return orders


def with_fixed_orders(
    parts: Iterable[Part], x: Array, length: float, narrowest: float
) -> list[Part]:
    """A `PencilAxis`'s parts, none with a `VariableOrder`.

    They hold for the orders at `x`, and over distances from `narrowest` to about `length`.
    """
    fixed = []
    for part in parts:
        if not isinstance(kernel := part.kernel, VariableOrder):
            fixed.append(part)
        elif part.coefficient:
            orders = _fixed_orders(checked_orders(along(kernel.order, x)), length / narrowest)
            for order in orders:
                share = _Share(part.coefficient, kernel.order, order, orders, length)
                fixed.append(
                    replace(part, coefficient=Varying(share), kernel=kernel.kernel_of(order))
                )
    return fixed


def _fixed_orders(orders: Array, ratio_of_lengths: float) -> tuple[float, ...]:
    distinct = np.unique(orders)
    middle, half = (distinct[-1] + distinct[0]) / 2, np.ptp(distinct) / 2
    count = FEWEST_ORDERS + math.ceil(ORDERS_PER_E_FOLD * half * abs(math.log(ratio_of_lengths)))
    points = middle + half * np.cos(np.pi * (np.arange(count) + 0.5) / count)
    if len(distinct) <= count:  # layers, for which the sum is exact
        points = distinct
    return tuple(np.unique(points).tolist())


@dataclass(frozen=True)
class _Share:
    """The coefficient of the `own` order. What is interpolated is K_b / length^(2 - b)."""

    coefficient: Coefficient
    order: Varying
    own: float
    orders: tuple[float, ...]
    length: float

    def __call__(self, x: Array) -> Array:
        order = np.clip(along(self.order, x), 1, 2)
        others = np.array([other for other in self.orders if other != self.own])
        lagrange = ((order[..., None] - others) / (self.own - others)).prod(axis=-1)
        return along(self.coefficient, x) * lagrange * self.length ** (self.own - order)
