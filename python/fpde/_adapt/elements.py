"""The error in each element of an axis, and the mesh that should bring it down to a target.

An element's error is the size of the first mode left out, extrapolated from the decay of those
kept, times that mode's influence on the measured region. The influence is about 1 inside the
region, and falls quickly toward a singular point.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._model import Axis, Domain, Time
from .._util import Array
from ..bases import NARROWEST, RATIO, Elements, layer_edges
from . import policy


@dataclass(frozen=True)
class ElementErrors:
    basis: Elements
    domain: Domain
    classical: bool  # whether no term of the equation makes the solution singular at the ends
    shares: Array  # each element's segment, as a part of the axis
    in_margin: NDArray[np.bool_]  # whether it is narrow, and wholly or nearly in a margin
    errors: Array
    decay: Array  # the ratio of successive modes
    singular: NDArray[np.bool_]  # whether it needs more layers rather than a higher degree
    linear_errors: Array  # what the error would be at degree 2
    modes: Array  # the size of every mode, times its element's influence

    @property
    def worst(self) -> float:
        return float(self.errors.max())

    @property
    def algebraic(self) -> float:
        """The largest error of an element in which u is rough, away from the singular points."""
        rough = (self.decay > policy.ALGEBRAIC_DECAY) & ~self.singular & ~self.in_margin
        return float(self.errors[rough].max(initial=0.0))

    @property
    def unreachable(self) -> float:
        """The largest error of an element that rounding leaves no room to grade further."""
        edges = np.array(self.basis.edges)
        last = RATIO * np.diff(edges) < NARROWEST * np.maximum(1 / self.shares, edges[1:])
        return float(self.errors[last & self.singular].max(initial=0.0))

    def merged(self, other: "ElementErrors") -> "ElementErrors":
        """For two solutions on one mesh: the worse in each element."""
        worse = other.errors > self.errors
        names = "errors", "decay", "singular", "linear_errors"
        changes: dict[str, Any] = {
            n: np.where(worse, getattr(other, n), getattr(self, n)) for n in names
        }
        return replace(self, modes=np.maximum(self.modes, other.modes), **changes)

    def adapted(self, target: float, spare_below: float) -> Elements:
        """The mesh on which each element should err by at most `target`.

        An element keeps no more degrees than it needs to err by `spare_below`.
        """
        degrees, edges = np.array(self.basis.degrees), self.basis.edges
        log_excess = np.log(np.maximum(self.errors / target, 1e-30))
        log_spare = np.log(np.maximum(policy.COARSENING_SPARE * self.errors / spare_below, 1e-30))
        spare = log_spare / np.log(
            np.minimum(self.decay, np.take(policy.COARSENING_DECAYS, self.in_margin))
        )
        lowered = np.maximum(degrees - np.maximum(spare, 0).astype(np.intp), policy.LOWEST_DEGREE)
        starts = np.cumsum(degrees + 1) - degrees - 1
        own = np.arange(len(self.modes)) - np.repeat(starts, degrees + 1)
        seen = np.maximum.reduceat(own * (self.modes > spare_below), starts)
        lowered = np.maximum(lowered, seen)
        # The first modes of a layer fall faster than the later ones, which its singular point
        # limits.
        limit = _singular_decay(self.basis, self.domain) * (not self.classical)
        decay = np.maximum(self.decay, limit)
        needed = degrees + np.ceil(log_excess / -np.log(decay)).astype(np.intp)
        trusted = np.where(
            self.decay <= limit / policy.LAYER_TRUST, policy.HIGHEST_DEGREE, 2 * degrees + 2
        )
        raised = np.minimum(np.minimum(needed, trusted), policy.HIGHEST_DEGREE)
        coarse = log_excess > 0
        split = (needed > policy.HIGHEST_DEGREE) & (degrees >= policy.SPLIT_FROM)
        split &= np.diff(edges) * self.shares > policy.FINEST_SHARE
        sides, replacements = self.basis.singular_sides(self.domain), {}
        for e in np.flatnonzero(coarse & (self.singular | split)).tolist():
            if self.singular[e]:
                replacements[e] = self._layers(e, int(sides[e]), target)
            else:
                parts = (
                    policy.MOST_PARTS
                    if needed[e] > policy.SPLIT_MORE * policy.HIGHEST_DEGREE
                    and self.errors[e] > policy.UNRESOLVED
                    else 2
                )
                inner = [edges[e] + (edges[e + 1] - edges[e]) * k / parts for k in range(1, parts)]
                replacements[e] = inner, [clipped(degrees[e], policy.SPLIT_DEGREES)] * parts
        return self.basis.replaced(np.where(coarse, raised, lowered), replacements)

    def _layers(self, e: int, side: int, target: float) -> tuple[list[float], list[int]]:
        """The inner edges and the degrees of what takes the place of a singular element."""
        lower, upper = self.basis.edges[e : e + 2]
        degree = self.basis.degrees[e]
        if not self.in_margin[e] and isinstance(self.domain, Time):
            count = math.ceil(math.log(self.errors[e] / target, policy.KINK_GAIN))
            inner = layer_edges(
                lower, upper, side, min(count, policy.MOST_KINK_LAYERS), self.shares[e]
            )
            outer = clipped(degree, policy.KINK_DEGREES)
            return inner, [
                clipped(outer - k, policy.KINK_DEGREES) for k in range(len(inner), -1, -1)
            ]
        if not self.in_margin[e]:
            count = math.ceil(math.log(self.errors[e] / target, policy.STEEP_GAIN))
            inner = layer_edges(
                lower, upper, side, min(count, policy.MOST_STEEP_LAYERS), self.shares[e]
            )
            return inner, [clipped(degree, policy.STEEP_DEGREES)] * (len(inner) + 1)
        gain, slope = policy.LAYER_GAIN_IN_SPACE, policy.LAYER_SLOPE_IN_SPACE
        if isinstance(self.domain, Time):
            gain, slope = policy.LAYER_GAIN_IN_TIME, policy.LAYER_SLOPE_IN_TIME
        error = max(self.errors[e], self.linear_errors[e])
        count = min(
            math.ceil(math.log(error / target, gain) + policy.SPARE_LAYERS), policy.MOST_LAYERS
        )
        inner = layer_edges(lower, upper, side, count, self.shares[e])
        rising = [policy.LOWEST_DEGREE + int(slope * k) for k in range(len(inner) + 1)]
        return inner, rising[::side] if inner else [degree]


Number = TypeVar("Number", int, float)


def clipped(value: Number, limits: tuple[Number, Number]) -> Number:
    return min(max(value, limits[0]), limits[1])


def element_errors(
    basis: Elements, domain: Domain, amplitudes: Array, influence: Array, classical: bool
) -> tuple[Array, Array, NDArray[np.bool_], Array, Array]:
    """The last five fields of `ElementErrors`.

    `amplitudes` are the relative sizes of the Legendre coefficients, element by element, and
    `classical` says that no term of the equation is singular at the ends.
    """
    degrees = np.array(basis.degrees)
    tops = np.cumsum(degrees + 1) - 1
    starts = tops - degrees
    modes = amplitudes[: tops[-1] + 1] + 1e-300
    decay = _decay(modes, starts, tops)
    slow = np.where(
        degrees >= policy.TELLING_DEGREE,
        decay > policy.SINGULAR_DECAY,
        ~(classical & (decay < policy.CLASSICAL_DECAY)),
    )
    singular = slow & (basis.singular_sides(domain) != 0)
    fastest = np.where(
        degrees >= policy.DECAY_STEPS, policy.FASTEST_DECAY, policy.FASTEST_AT_LOW_DEGREE
    )
    decay = np.clip(decay, fastest, policy.SLOWEST_DECAY)
    last = np.maximum(modes[tops], decay * modes[tops - 1] * (degrees > 2))
    varying = modes.copy()
    varying[starts] = 0
    plateau = (decay > policy.PLATEAU_DECAY) & (
        last < policy.PLATEAU_LEVEL * np.maximum.reduceat(varying, starts)
    )
    tail = np.minimum(decay / (1 - decay), np.where(plateau, 1, policy.LONGEST_TAIL))
    errors = influence * last * np.where(singular, policy.POWER_TAIL * degrees**2, tail)
    if isinstance(domain, Time):
        _blame_wakes(basis, plateau, errors, decay)
    linear = (
        influence
        * modes[np.minimum(starts + 2, tops)]
        * policy.POWER_TAIL
        * policy.LOWEST_DEGREE**2
    )
    return errors, decay, singular, linear, modes * np.repeat(influence, degrees + 1)


def _decay(modes: Array, starts: NDArray[np.intp], tops: NDArray[np.intp]) -> Array:
    """The ratio from one mode to the next, over pairs since symmetry can empty every other."""
    degrees = tops - starts
    inner = np.maximum(modes[starts + 1], modes[np.maximum(tops - 1, starts + 1)])
    low = (modes[tops] / inner) ** (1 / np.maximum(degrees - 1, 1))
    steps = np.clip(degrees - 2, 1, policy.DECAY_STEPS)
    late = np.maximum(modes[tops], modes[tops - 1])
    early = np.maximum(modes[tops - steps], modes[np.maximum(tops - steps - 1, starts)])
    high = (late / early) ** (1 / steps) * (late > policy.MODE_ROUNDING)
    return np.where(degrees < policy.DECAY_STEPS, low, high)


def _singular_decay(basis: Elements, domain: Domain) -> Array:
    """The ratio of successive modes of a power of the distance to the nearest singular mark."""
    edges, marks = np.array(basis.edges), basis.singular_marks()
    above = np.searchsorted(marks, edges[:-1], side="right")
    gaps = edges[:-1] - marks[above - 1]
    if isinstance(domain, Axis):
        gaps = np.minimum(gaps, marks[above] - edges[1:])
    z = 1 + 2 * gaps / np.diff(edges)  # Bernstein's ellipse passes through it
    return (gaps > 0) * np.minimum(1 / (z + np.sqrt(z * z - 1)), 1 / 3)


def _blame_wakes(basis: Elements, plateau: NDArray[np.bool_], errors: Array, decay: Array) -> None:
    """Modes that level off in a layer of time are the wake of the layers before it."""
    edges, marks = np.array(basis.edges), basis.singular_marks()
    origins = marks[np.searchsorted(marks, edges[:-1], side="right") - 1]
    gaps = edges[:-1] - origins
    layers = np.flatnonzero(plateau & (gaps > 0) & (gaps < np.diff(edges)))
    decay[layers], own = policy.WAKE_DECAY, errors[layers]
    for back in range(1, policy.WAKE_LAYERS + 1):
        same = edges[np.maximum(layers - back, 0)] >= origins[layers]
        before = (layers - back)[same & (layers >= back)]
        errors[before] = np.maximum(errors[before], own[same & (layers >= back)])
        decay[before] = policy.WAKE_DECAY
