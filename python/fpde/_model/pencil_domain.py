"""The domains from which pencils are made, where a problem gives them more than their own terms."""

from dataclasses import dataclass
from typing import Any

from .._util import set_fields
from .coefficients import Coefficient
from .domain import Axis, Domain, Time
from .terms import AxisTerms, SpaceTerm


@dataclass(frozen=True, init=False)
class PencilAxis(Axis):
    """An axis whose coefficients are numbers, or functions of its own coordinate.

    `weight` is in its mass matrix, and so multiplies the terms of every other axis. An infinite
    end is cut off at `reach` beyond the singular points, and meshes stretch beyond `scale`.
    On features wider than `broadest`, the other axes or the reaction outweigh its terms.
    """

    weight: Coefficient = 1.0
    more_terms: tuple[SpaceTerm, ...] = ()
    scale: float = 0.0
    reach: float = 0.0
    broadest: float = 0.0

    @property
    def terms(self) -> AxisTerms:
        return AxisTerms((*super().terms, *self.more_terms))


@dataclass(frozen=True, init=False)
class PencilTime(Time):
    capacity: float = 1.0


def extended(domain: Domain, **changes: Any) -> Any:
    """`domain` as a PencilAxis or a PencilTime, with these fields changed and not checked."""
    made = object.__new__(PencilTime if isinstance(domain, Time) else PencilAxis)
    set_fields(made, **{**vars(domain), **changes})
    return made


def weight_of(axis: Axis) -> Coefficient:
    return axis.weight if isinstance(axis, PencilAxis) else 1.0


def capacity_of(time: Time) -> float:
    return time.capacity if isinstance(time, PencilTime) else 1.0


def time_symbol(time: Time, z: Any) -> Any:
    return capacity_of(time) * sum(term.symbol(z) for term in time.terms)
