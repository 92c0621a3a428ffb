"""The one rule: each element's error from its weighted modes, and what brings that down.

The error is the sum of the modes left out, extrapolated from the decay of those kept. An element
that errs too much gets layers if it is singular, else a higher degree, or else is halved.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._discrete import Species
from .._model import Axis
from .._util import Array
from ..bases import RATIO, Basis, Elements, layer_edges, ruler
from .rough import is_smooth

# The decay of the modes is taken over the last so many.
DECAY_STEPS = 4
# It is kept between these, since a few modes may fall by chance, and noise does not fall at all.
FASTEST_DECAY = 0.15
SLOWEST_DECAY = 0.8
# At a singular point, an element is singular if its modes decay more slowly than this,
SINGULAR_DECAY = 0.45
# or if its degree is below this, and too low to tell.
TELLING_DEGREE = 5
# A rough field makes modes decay as slowly, and a layer costs much on several axes. So there, an
# element is not singular if it has this share of its stretch, unless a fractional term makes it so.
WIDE_SHARE = 0.1
# Modes that fall like a power add up to degree^2 times this times the last.
POWER_TAIL = 1 / 3

LOWEST_DEGREE = 2
HIGHEST_DEGREE = 22
# An element is halved only from this degree on,
HALVED_FROM = 8
# into halves of three quarters of it, but at least this.
HALF_DEGREE = 12
# Each layer divides a singular element's error by about this.
LAYER_GAIN = 8.0
MOST_LAYERS = 6
# Rounding leaves no room to halve an element under this share of its axis.
FINEST_SHARE = 1e-13

# `enriched` adds a single degree to space elements under this share of the margin.
DEEP_IN_MARGIN = 1 / 16


@dataclass(frozen=True, eq=False)
class Cells:
    """The elements of one axis, as a solution judges them."""

    basis: Elements
    shares: Array  # each element's segment, as a part of the axis
    sides: NDArray[np.intp]  # as `Elements.singular_sides`, but 0 where u is smooth
    envelope: Array  # (elements, degrees): the largest mode from each degree on
    decay: Array  # the ratio of successive modes
    errors: Array

    @classmethod
    def judged(
        cls, species: Species, index: int, basis: Elements, modes: Array, is_paired: bool = False
    ) -> "Cells":
        """`modes` are the sizes of the Legendre coefficients, element by element.

        A solution that `is_paired` with a coarser one must also do without its top modes.
        """
        domain, degrees = species.domains[index], np.array(basis.degrees)
        elements = np.arange(len(degrees))
        table = np.zeros((len(degrees), degrees.max() + 1))
        table[np.arange(table.shape[1]) <= degrees[:, None]] = modes
        envelope = np.maximum.accumulate(table[:, ::-1], axis=1)[:, ::-1] + 1e-300
        steps = np.clip(degrees - 1, 1, DECAY_STEPS)
        top, below = envelope[elements, degrees], envelope[elements, degrees - 1]
        # Symmetry can empty every other mode, so the one below the top counts too.
        decay = (top / envelope[elements, degrees - steps]) ** (1 / steps)
        pairs = (below / envelope[elements, np.maximum(degrees - steps - 1, 0)]) ** (1 / steps)
        decay = np.maximum(decay, pairs * (degrees > DECAY_STEPS + 1))
        decay = np.clip(decay, FASTEST_DECAY, SLOWEST_DECAY)
        last = np.maximum(top, decay * below * (degrees > LOWEST_DEGREE))
        sides = basis.singular_sides(domain)
        sides = sides * ((degrees < TELLING_DEGREE) | (decay > SINGULAR_DECAY))
        if is_paired and len(species.space_axes) > 1 and is_smooth(species, index):
            sides = sides * (np.diff(basis.edges) < WIDE_SHARE * basis.stretch_lengths())
        errors = last * np.where(sides, POWER_TAIL * degrees**2, decay / (1 - decay))
        if is_paired:
            errors = np.maximum(errors, np.where(degrees > LOWEST_DEGREE + 1, below, top))
        segments = np.array(basis.edges[:-1]).astype(np.intp)
        shares = ruler(domain, species.places[index]).shares[segments]
        return cls(basis, shares, sides, envelope, decay, errors)

    @property
    def worst(self) -> float:
        return float(self.errors.max())

    @property
    def is_at_rounding(self) -> bool:
        """Whether the worst element is singular, and has no room for another layer."""
        e = int(self.errors.argmax())
        return bool(self.sides[e]) and not self._layer_edges(e, 1)

    def adapted(self, aim: float, spare_below: float) -> Elements:
        """The mesh on which each element should err by `aim`, less modes under `spare_below`."""
        degrees, edges = np.array(self.basis.degrees), self.basis.edges
        excess = np.log(self.errors / aim)
        needed = degrees + np.ceil(excess / -np.log(self.decay)).astype(np.intp)
        used = np.maximum((self.envelope > spare_below).sum(axis=1), LOWEST_DEGREE)
        is_halved = (needed > HIGHEST_DEGREE) & (degrees >= HALVED_FROM)
        is_halved &= np.diff(edges) * self.shares > FINEST_SHARE
        parts: dict[int, tuple[list[float], list[int]]] = {}
        for e in np.flatnonzero((excess > 0) & (is_halved | (self.sides != 0))).tolist():
            if not self.sides[e]:
                parts[e] = (
                    [(edges[e] + edges[e + 1]) / 2],
                    [max(HALF_DEGREE, 3 * degrees[e] // 4)] * 2,
                )
                continue
            inner = self._layer_edges(e, math.ceil(excess[e] / math.log(LAYER_GAIN)))
            falling = [max(int(degrees[e]) - k, LOWEST_DEGREE) + 1 for k in range(len(inner) + 1)]
            parts[e] = inner, falling[:: -self.sides[e]] if inner else [int(degrees[e])]
        raised = np.minimum(
            needed, np.maximum(np.minimum(2 * degrees + 2, HIGHEST_DEGREE), degrees)
        )
        return self.basis.replaced(np.where(excess > 0, raised, np.minimum(degrees, used)), parts)

    def _layer_edges(self, e: int, count: int) -> list[float]:
        lower, upper = self.basis.edges[e : e + 2]
        return layer_edges(
            lower, upper, int(self.sides[e]), min(count, MOST_LAYERS), self.shares[e]
        )


def enriched(species: Species, index: int, basis: Basis) -> Basis:
    """A step finer everywhere, to measure the error against. It is shorter with many axes."""
    assert isinstance(basis, Elements)
    domain, places = species.domains[index], species.places[index]
    step = 2 if len(species.domains) <= 2 or len(basis.degrees) < 3 else 1
    widths = np.diff(ruler(domain, places).offsets(basis.edges))
    deep = (widths < DEEP_IN_MARGIN * species.scales.margins[index]) & isinstance(domain, Axis)
    return basis.enriched(domain, places, degrees=np.where(deep, 1, step), layers=step)


def graded_toward(species: Species, index: int, basis: Elements, x: Array) -> Elements:
    """With layers in each element at a singular point, until the innermost holds none of x."""
    domain, edges = species.domains[index], np.array(basis.edges)
    scale, sides = ruler(domain, species.places[index]), basis.singular_sides(domain)
    marks = scale.marks(x)
    owners = np.clip(np.searchsorted(edges, marks) - 1, 0, len(sides) - 1)
    gaps = np.where(sides[owners] > 0, marks - edges[owners], edges[owners + 1] - marks)
    parts = {}
    for e in np.unique(owners[(sides[owners] != 0) & (gaps > 0)]).tolist():
        nearest = gaps[(owners == e) & (gaps > 0)].min() / (edges[e + 1] - edges[e])
        count = math.ceil(math.log(nearest, RATIO)) + 1
        inner = layer_edges(edges[e], edges[e + 1], sides[e], count, scale.shares[int(edges[e])])
        parts[e] = inner, [max(basis.degrees[e], TELLING_DEGREE)] * (len(inner) + 1)
    return basis.replaced(np.array(basis.degrees), parts)
