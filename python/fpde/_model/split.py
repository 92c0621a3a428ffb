"""A problem's operator as a Kronecker sum of one pencil for each axis, and a remainder."""

from dataclasses import dataclass
from typing import Any

from .coefficients import Varying
from .data import Nonlinear, items_of
from .domain import Axis, Domain, open_ends
from .ends import Dirichlet, Outflow
from .pencil_domain import extended
from .problem import Problem, coefficients_of
from .scales import Scales

# A tail like x^-order is cut off where it has fallen to this, within these multiples of the scale.
FAR_VALUE, NEAREST_CUT, FARTHEST_CUT = 1e-9, 1e6, 1e10


@dataclass(frozen=True)
class Split:
    domains: tuple[Domain, ...]
    shift: float  # the reaction, where it multiplies all the mass matrices
    remainder: tuple[str, ...]  # the names of the terms that the pencils do not hold exactly


def split(problem: Problem, scales: Scales) -> Split:
    if any(isinstance(c, Varying) for c in coefficients_of(problem).values()):
        raise NotImplementedError("varying coefficients")
    space = tuple(cut_off(problem, scales, k, axis) for k, axis in enumerate(problem.space))
    time = () if problem.time is None else (problem.time if problem.capacity == 1 else scales.time,)
    remainder: tuple[str, ...] = ("diffusion",) if problem.diffusion else ()
    if any(isinstance(item, Nonlinear) for item in items_of(problem.source)):
        remainder += ("a Nonlinear source",)
    return Split((*time, *space), scales.reaction, remainder)


def cut_off(problem: Problem, scales: Scales, k: int, axis: Axis) -> Axis:
    """The k-th space axis with something to stand for each infinite end."""
    if not any(open_ends(axis)):
        return axis
    order = min((term.order for term in scales.terms[k] if _has_tail(term)), default=2.0)
    reach = min(max(FAR_VALUE ** (-1 / max(order, 0.5)), NEAREST_CUT), FARTHEST_CUT)
    ends = [
        (Dirichlet(0.0) if held else Outflow()) if far else end
        for end, far, held in zip(
            axis.boundary, open_ends(axis), far_zeros(problem, scales)[k], strict=True
        )
    ]
    length = scales.lengths[k]
    return extended(axis, boundary=tuple(ends), scale=length, reach=reach * length)


def _has_tail(term: Any) -> bool:
    return term.order not in (1, 2) and term.magnitude(1.0) > 0


def far_zeros(problem: Problem, scales: Scales) -> list[tuple[bool, bool]]:
    """For each space axis, whether u is held to 0 at its lower and its upper infinite end.

    Over a span, or with decay, u settles to a level of its own there. Otherwise that level is 0
    upstream, and all round if a random walk need never return.
    """
    if scales.rate > 0:
        return [(False, False)] * len(problem.space)
    velocities = [terms[0].velocity for terms in scales.terms]
    escape = 0.0  # a walk spreads over t^escape of volume, and returns for sure unless that is > 1
    for axis, terms, velocity in zip(problem.space, scales.terms, velocities, strict=True):
        orders = [
            2 if getattr(t, "is_tempered", False) else t.order for t in terms if t.magnitude(1.0)
        ]
        if any(open_ends(axis)) and orders:
            escape += 1 / min(orders) if not velocity else 0.0
    carried = any(v and open_ends(a)[v > 0] for a, v in zip(problem.space, velocities, strict=True))
    return [(v > 0, v < 0) if v else (escape > 1 or carried,) * 2 for v in velocities]
