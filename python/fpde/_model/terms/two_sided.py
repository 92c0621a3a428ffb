"""A pair of one-sided derivatives, as users give it and as the terms made of it share it."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from ..._util import not_negative, real_number, set_fields
from ..coefficients import Coefficient, Varying, as_coefficient
from ..data import Nonlinear
from .base import SpaceTerm, Summand, Text
from .variable_order import checked_orders

Term = TypeVar("Term", bound="TwoSidedTerm")


@dataclass(frozen=True)
class TwoSided:
    r"""A pair of one-sided derivatives, for the `dispersion` or `advection` of an `Axis`.

    As dispersion of order :math:`b`, it gives the flux

    .. math:: q = -(\text{left}\, I_\text{left}^{2-b} + \text{right}\, I_\text{right}^{2-b})\, u',

    where :math:`I_\text{left}` integrates from the lower end and :math:`I_\text{right}` to the
    upper. As advection of order :math:`m`, it adds
    :math:`(\text{left}\, I_\text{left}^{1-m} - \text{right}\, I_\text{right}^{1-m})\, u'` to the
    left of the equation.

    **Coefficients that vary stand inside the derivative** :math:`\partial_x q`, so that mass is
    conserved. Most papers' test problems have them outside, as in
    :math:`-(\text{left}(x)\, D_\text{left}^b u + \text{right}(x)\, D_\text{right}^b u)`: that is
    another equation, and needs ``conservative=False``.

    Parameters
    ----------
    order : float or callable
        The whole order: in (1, 2] for dispersion, in (0, 1] for advection. That of a dispersion may
        vary along its own axis. It is taken at the place of the flux or, if not `conservative`, at
        the place of the equation.
    left, right : float, callable, Separable or Nonlinear
        The weights of the jumps toward larger x and toward smaller x, in length^order / time.
        Those of advection must be numbers.
    tempering : float or pair of float
        :math:`\lambda \ge 0`, for dispersion alone: jumps beyond :math:`1 / \lambda` become rare.
        In the Fourier symbol, :math:`(\lambda + ik)^b - \lambda^b - ikb\lambda^{b-1}` replaces
        :math:`(ik)^b`, so the mean still moves with the velocity. A pair is for (left, right).
    conservative : bool
        Whether coefficients that vary stand inside the outer derivative, or outside it. For an
        advection of order 1, that is :math:`(v u)'` or :math:`v u'`.

    Examples
    --------
    Fed with 1 between absorbing ends, u is :math:`(x^{b-1} - x^b) / \Gamma(b + 1)`:

    >>> axis = fpde.Axis(0, 1, dispersion=fpde.TwoSided(1.5, left=1))
    >>> print(f"{fpde.solve(fpde.Problem(None, axis, source=1))(0.25):.5f}")
    0.28209
    """

    order: Any
    left: Any = 0.0
    right: Any = 0.0
    tempering: float | tuple[float, float] = field(default=0.0, kw_only=True)
    conservative: bool = field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        set_fields(
            self,
            order=as_coefficient("order", self.order),
            left=as_coefficient("left", self.left, Nonlinear),
            right=as_coefficient("right", self.right, Nonlinear),
            tempering=_tempering(self.tempering),
        )
        if not isinstance(self.conservative, bool | np.bool_):
            raise TypeError(f"conservative must be True or False, not {self.conservative!r}")
        if not isinstance(self.order, Varying) and not 0 < self.order <= 2:
            raise ValueError(
                f"order must lie in (0, 1] for advection or (1, 2] for dispersion, not {self.order}"
            )

    @classmethod
    def riesz(
        cls,
        order: float,
        coefficient: Any = 1.0,
        *,
        tempering: Any = 0.0,
        conservative: bool = True,
    ) -> "TwoSided":
        r"""`coefficient` times the Riesz derivative, whose Fourier symbol is :math:`-|k|^b`.

        Both sides are coefficient / :math:`(-2 \cos(\pi b / 2))`. For dispersion of order 1 or
        below, or one that is isotropic over several axes, use `Laplacian`.

        Examples
        --------
        >>> print(f"{fpde.TwoSided.riesz(1.5, 2).left:.4f}")
        1.4142
        """
        order = real_number("the order of riesz, which cannot vary,", order)
        if order == 1:
            raise ValueError(
                "the Riesz derivative has no two-sided form at order 1: give the Problem "
                "diffusion=Laplacian(1, coefficient)"
            )
        share = -1 / (2 * math.cos(math.pi * order / 2))
        side = as_coefficient("coefficient", coefficient, Nonlinear) * share
        return cls(order, side, side, tempering=tempering, conservative=conservative)

    @classmethod
    def skewed(
        cls,
        order: Any,
        coefficient: Any,
        skewness: float,
        *,
        tempering: Any = 0.0,
        conservative: bool = True,
    ) -> "TwoSided":
        """Split `coefficient` as (1 + skewness) / 2 to the left and the rest to the right.

        `skewness`, in [-1, 1], is that of the stable law: +1 gives a heavy tail toward larger x.

        Examples
        --------
        >>> sides = fpde.TwoSided.skewed(1.7, 2.0, 0.5)
        >>> sides.left, sides.right
        (1.5, 0.5)
        """
        total = as_coefficient("coefficient", coefficient, Nonlinear)
        skewness = real_number("skewness", skewness)
        if abs(skewness) > 1:
            raise ValueError(f"skewness must lie in [-1, 1], not {skewness}")
        left, right = total * ((1 + skewness) / 2), total * ((1 - skewness) / 2)
        return cls(order, left, right, tempering=tempering, conservative=conservative)


def _tempering(given: Any) -> float | tuple[float, float]:
    if not np.iterable(given) or isinstance(given, str):
        return not_negative("tempering", given)
    if len(rates := [not_negative("tempering", rate) for rate in given]) != 2:
        raise ValueError(f"tempering must be a number or a pair (left, right), not {given!r}")
    return rates[0] if rates[0] == rates[1] else (rates[0], rates[1])


@dataclass(frozen=True)
class TwoSidedTerm(SpaceTerm):
    sides: TwoSided

    @property
    def order(self) -> float:
        return self.sides.order

    @property
    def size(self) -> float:
        return abs(self.sides.left) + abs(self.sides.right)

    @property
    def is_fractional(self) -> bool:
        return self.order not in (1, 2) and any((self.sides.left, self.sides.right))

    @property
    def varies(self) -> bool:
        sides = self.sides
        return any(isinstance(value, Varying) for value in (sides.left, sides.right, sides.order))

    @property
    def temperings(self) -> tuple[float, float]:
        rates = self.sides.tempering
        return rates if isinstance(rates, tuple) else (rates, rates)

    def is_inside(self, side: Coefficient) -> bool:
        """Whether this coefficient or the order varies, inside the outer derivative."""
        return self.sides.conservative and self._varies_on(side)

    def is_outside(self, side: Coefficient) -> bool:
        return not self.sides.conservative and self._varies_on(side)

    def _varies_on(self, side: Coefficient) -> bool:
        return isinstance(side, Varying) or isinstance(self.sides.order, Varying)

    def fixed(self: Term, value_of: Callable[[Coefficient], Any]) -> Term:
        if not self.varies:
            return self
        sides = copy.copy(self.sides)
        set_fields(sides, left=value_of(sides.left), right=value_of(sides.right))
        if isinstance(sides.order, Varying):
            set_fields(sides, order=checked_orders(value_of(sides.order)))
        return replace(self, sides=sides)

    def with_order(self: Term, order: Coefficient) -> Term:
        sides = copy.copy(self.sides)
        set_fields(sides, order=order)
        return replace(self, sides=sides)

    def symbol(self, wavenumber: Any) -> Any:
        turn = 1j**self.order
        return wavenumber**self.order * (self.sides.left * turn + self.sides.right / turn)

    def text(self) -> Text:
        summands = []
        for side, rate in zip(("left", "right"), self.temperings, strict=True):
            weight, tempered = getattr(self.sides, side), f", tempered {rate:g}" * bool(rate)
            if self.is_inside(weight):
                plain = f"d/d$x (${{weight}}I_$x,{side}^(2 - $order{tempered}) du/d$x)"
                integral = rf"I_\text{{{side}}}^{{2 - $order\text{{{tempered}}}}}"
                latex = rf"\partial_{{$x}} (${{weight}}{integral} \partial_{{$x}} u)"
            else:
                order = f"($order{tempered})" if rate else "$order"
                plain = f"${{weight}}D_$x,{side}^{order} u"
                latex = rf"${{weight}}D_{{$x, \text{{{side}}}}}^{{$order\text{{{tempered}}}}} u"
            summands.append(Summand(weight, plain, latex, self.order))
        return summands

    def notes(self) -> list[tuple[str, str]]:
        if not self.varies:
            return []
        place = "inside" if self.sides.conservative else "outside"
        verdict = f"varies {place} the derivative (conservative={self.sides.conservative})"
        return [(type(self).__name__.lower(), verdict)]
