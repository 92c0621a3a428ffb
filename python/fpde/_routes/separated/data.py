"""Whether a problem separates, and its data as sums of products."""

from collections.abc import Sequence

from ..._discrete import Loads, Species
from ..._model import Datum, Product, data_of, expanded, is_zero
from ...bases import RICHEST

# With fewer axes the whole tensor is no larger than the factors.
FEWEST_AXES = 3

# Each datum that is not zero, with its products.
Separation = Sequence[tuple[Datum, Sequence[Product]]]


def may_separate(species: Species) -> bool:
    """Whether the operator suits the integral. Above order 1, time has modes that grow in s."""
    time = species.scales.time
    return (
        len(species.domains) >= FEWEST_AXES
        and not species.split.remainder
        and (time is None or time.order <= 1)
    )


def separates(species: Species) -> bool:
    return may_separate(species) and separated(species) is not None


def why_whole(species: Species) -> str:
    """A clause for the message of a solve that is too large, if separating would have spared it."""
    if len(species.domains) < FEWEST_AXES or separates(species):
        return ""
    if species.split.remainder:
        cause = f"{species.split.remainder} is no Kronecker sum"
    elif may_separate(species):
        cause = "a function is not of low rank (give it as a Separable, or a list of its parts)"
    else:
        cause = "the time order is above 1"
    return f", all held at once because {cause},"


def separated(species: Species, loads: Loads | None = None) -> Separation | None:
    """None if some function is not of low rank. With `loads`, that is checked at its nodes too."""
    data = []
    for datum in data_of(species.problem):
        if is_zero(datum.data):
            continue
        products, functions = expanded(datum.data, len(datum.axes))
        for function in functions:
            fit = species.sampled.function(datum.name, function, datum.axes).low_rank(
                species.tolerance
            )
            if loads is not None:
                fit.check_among([loads.rule(j, RICHEST).nodes for j in datum.axes])
            if (found := fit.products) is None:
                return None
            products += found
        if products:
            data.append((datum, products))
    return data
