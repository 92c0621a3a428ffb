"""A time operator whose numbers vary in space, so that each place has its own symbol."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._util import Array, set_fields
from .coefficients import NOT_NEGATIVE, Named, Varying
from .domain import Time
from .terms import Derivative, Exchange, TimeTerm

NO_GAIN = NOT_NEGATIVE._replace(reason="a negative one would make the memory grow by itself")


def named_numbers(time: Time | None, coordinates: tuple[str, ...]) -> list[Named]:
    """The numbers of a `Time` that vary."""
    found = []
    for k, term in enumerate(time.terms if time and time.varies else ()):
        kind = "memory" if isinstance(term, Derivative) else type(term).__name__
        for field, number in vars(term).items():
            if isinstance(number, Varying):
                sign = NO_GAIN if field in term.never_negative else None
                name = f"the {kind if k else 'time'} {field}"
                found.append(Named(name, number, coordinates, sign))
    return found


def local_terms(
    time: Time,
    names: tuple[str, ...],
    coordinates: Sequence[Array],
    sample: Callable[[Named, Sequence[Array]], Array] = Named.sample,
) -> list[TimeTerm]:
    """With checked arrays for the numbers that vary. The coordinates broadcast."""
    values = {id(own.coefficient): sample(own, coordinates) for own in named_numbers(time, names)}
    terms = [
        term.with_numbers(*(values.get(id(number), number) for number in term.numbers))
        for term in time.terms
    ]
    leading = terms[0].order
    for k, term in enumerate(terms):
        if isinstance(term, Exchange):
            continue
        is_wrong = (term.order <= 0) | (term.order >= leading if k else term.order > 2)
        if np.any(is_wrong := is_wrong & (term.numbers[0] != 0)):
            is_wrong, order, *place = np.broadcast_arrays(is_wrong, term.order, *coordinates[1:])
            first = is_wrong.argmax()
            where = (
                f"{name} = {x.flat[first]:.6g}" for name, x in zip(names[1:], place, strict=True)
            )
            rule = "a memory order must lie between 0 and the time order"
            raise ValueError(
                f"{rule if k else 'the time order must lie in (0, 2]'} everywhere, but is "
                f"{order.flat[first]:.6g} at {', '.join(where)}"
            )
    return terms


@dataclass(frozen=True, init=False)
class _TimeOfTerm(Time):
    term: TimeTerm | None = None

    @property
    def terms(self) -> tuple[TimeTerm, ...]:
        assert self.term is not None
        return (self.term,)


def time_of_term(end: float, term: TimeTerm) -> Time:
    """The operator that is this term alone. One of order 0 is a kernel's convolution with d/dt."""
    time = object.__new__(_TimeOfTerm)
    set_fields(time, end=end, order=term.order or 1.0, memory=(), breaks=(), term=term)
    return time
