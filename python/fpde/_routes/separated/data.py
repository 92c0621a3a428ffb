"""Whether a problem separates, and its data as sums of products."""

from collections.abc import Sequence

from ..._discrete import Loads, Serial, Species
from ..._model import Datum, Product, data_of, expanded, is_zero, open_ends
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
        and (not species.split.remainder or is_diagonal(species))
        and (time is None or time.order <= 1)
    )


def is_diagonal(species: Species) -> bool:
    """Whether all that acts in space is a fractional Laplacian that the axes' modes diagonalise."""
    problem = species.problem
    if problem.diffusion is None or not species.split.is_diffusion_alone or species.split.shift < 0:
        return False
    is_endless = all(axis.boundary[0].joins or all(open_ends(axis)) for axis in problem.space)
    return (
        (is_endless or problem.diffusion.kind == "spectral")
        and not any(term.size for axis in problem.space for term in axis.terms)
        and isinstance(species.backend, Serial)
    )


def separates(species: Species) -> bool:
    return may_separate(species) and separated(species) is not None


def why_whole(species: Species) -> str:
    """A clause for the message of a solve that is too large, if separating would have spared it."""
    if len(species.domains) < FEWEST_AXES or separates(species):
        return ""
    if may_separate(species):
        cause = "a function is not of low rank (give it as a Separable, or a list of its parts)"
    elif species.split.remainder:
        cause = f"{species.split.remainder} is no Kronecker sum"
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
