"""A nonlinear term with a peak in u so narrow that it falls between all of a solve's points."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from .._discrete import Coupling, Expansion
from .._model import Finite, Function, Sampler
from .._routes import sampled_points
from .._util import Array, warn

# The term is tried at so many values of u, at each of so many places.
LEVELS, PLACES = 4096, 3
# A peak stands out from the values beside it by this share of the term's size, and covers less than
# this share of u's range.
HEIGHT, WIDTH = 0.25, 0.05
# More points than this leave no gap to speak of.
MOST_POINTS = 1e6

Terms = Callable[[Array, Sequence[Array]], list[Array]]  # from values of u, and a place


def check_narrow_peaks(
    name: str, function: Function, u: Expansion, limits: tuple[float, float]
) -> None:
    """`limits` are values that u truly takes."""
    sampler = Sampler(name, Finite(function))
    _check(name, "u", lambda tried, place: [sampler([tried, *place])], u, limits)


def check_shared_source(
    coupling: Coupling, species: Mapping[str, Expansion], limits: Sequence[tuple[float, float]]
) -> None:
    """Each species in turn passes through its `limits`, while the others keep their values."""

    def terms(name: str, tried: Array, place: Sequence[Array]) -> list[Array]:
        values = [
            tried if other == name else np.full(tried.shape, u.at(place))
            for other, u in species.items()
        ]
        try:
            with np.errstate(all="ignore"):
                return [term for term in coupling(values, place) if term is not None]
        except (ValueError, ArithmeticError):  # these values may be impossible together
            return []

    for (name, u), own in zip(species.items(), limits, strict=True):
        _check("the source of Coupled", f"u[{name!r}]", partial(terms, name), u, own)


def _check(
    name: str, unknown: str, terms: Terms, u: Expansion, limits: tuple[float, float]
) -> None:
    grid = [sampled_points(f, j == 0 and not u.steady) for j, f in enumerate(u.functions)]
    if np.prod([float(len(x)) for x in grid]) > MOST_POINTS:
        return
    met = np.unique(u.grid(*grid))
    levels = np.linspace(*limits, LEVELS)[1:-1]
    above = np.minimum(np.searchsorted(met, levels), len(met) - 1)
    tried = np.stack([levels, met[np.maximum(above - 1, 0)], met[above]])
    random = np.random.default_rng(0)
    for _ in range(PLACES):
        for term in terms(tried, [random.choice(x, (1, 1)) for x in grid]):
            values, *beside = np.broadcast_to(term, tried.shape)
            excess = np.maximum(values - np.maximum(*beside), np.minimum(*beside) - values)
            if 0 < np.mean(excess > HEIGHT * np.abs(values).max()) < WIDTH:
                level = levels[excess.argmax()]
                warn(
                    f"{name} has a narrow peak or dip at {unknown} = {level:.6g}, "
                    "which u passes between the solver's points, so its effect is missed. Widen "
                    "it, or give breaks close round the time or place at which u has that value"
                )
                return
