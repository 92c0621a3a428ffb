"""The inverse of a Kronecker sum as an integral, and Gauss's rule for it on adapted elements.

With A_j = M_j^-1 S_j and b_j = M_j^-1 load_j,

    U = integral over s > 0 of exp(-shift s) exp(-s A_0) b_0 x exp(-s A_1) b_1 x ...

so each node of the rule adds one outer product for each product in the load.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ... import _core
from ..._util import Array
from ...bases import gauss
from .evolution import Evolution, last_states

# The polynomials on an element: of the rule that is adapted,
COARSE = 12
# and of the finer one that checks it.
FINE = 16
# A first look, for where the integrand matters, takes elements that grow this fast.
SCOUTING_RATIO = 100.0
# Decay beyond this many e-folds of the slowest mode, for each unknown of the longest axis, leaves
# nothing, however far from normal that axis is.
LAST_DECAY = 30.0
# Where the integrand has decayed to this share of what came before, it may lose digits.
TAIL = 1e-3
# No element errs by more than this share of its own part, and the integral ends where one could.
LOOSEST = 1e-3
# A width is this share of the one predicted to pass;
SAFETY = 0.9
# and within these multiples of the last that passed, relative to s,
GROWTH = (0.5, 3.0)
# or of the last that failed.
RETREAT = (0.25, 0.75)
# The first element tried is this share of the s at which the integrand is largest.
FIRST_SHARE = 1e-5
# An element that reaches this share of the way to a stop is stretched to it.
NEARLY = 0.8
MOST_STEPS = 1000
PROBES = 4
TINY = 1e-300


def _shared(shift: float, rates: Array) -> list[float]:
    """Each axis's part of the shift: as much as can be on the first, but with none left growing."""
    parts = np.maximum(-rates, 0)
    left = shift - parts.sum()
    for j, rate in enumerate(rates):
        taken = max(left, -max(rate, 0))
        parts[j], left = parts[j] + taken, left - taken
    return parts.tolist()


class Integral:
    def __init__(self, evolutions: Sequence[Evolution], shift: float, unread: float) -> None:
        """The least real parts of their spectra, plus `shift`, must have a positive sum.

        Until s is `unread`, the integrand is all within the margins, and the nodes of one
        element will do for it.
        """
        self.unread, self.stops = unread, evolutions[0].stops
        rates = np.array([e.spectrum.real.min() for e in evolutions])
        self.evolutions, self.slowest = evolutions, shift + float(rates.sum())
        self.fastest = abs(shift) + sum(float(np.abs(e.spectrum).max()) for e in evolutions)
        self.farthest = LAST_DECAY * max(e.start.shape[1] for e in evolutions) / self.slowest
        for evolution, part in zip(evolutions, _shared(shift, rates), strict=True):
            evolution.shift_by(part)

    def edges(self, accuracy: float) -> Array | None:
        """Elements on which the coarse rule errs by `accuracy` of the integrand, if few will do.

        Each decade of s shapes its own scale of u, however small u is there, so the error is
        relative to the integrand nearby. It is relaxed only before and after all that matters.
        """
        summits, heights = self._scouted()
        states, edges = [e.start for e in self.evolutions], [0.0]
        behind = np.full(len(heights), -np.inf)
        width = FIRST_SHARE * float(summits.min())
        for _ in range(MOST_STEPS):
            s = edges[-1]
            upper = self._next_edge(s, width)
            width = upper - s
            steps = [e.step(y, width, COARSE) for e, y in zip(self.evolutions, states, strict=True)]
            sizes = np.array([e.sizes(y) for e, y in zip(self.evolutions, steps, strict=True)])
            part = math.log(width) + np.log(sizes.sum(axis=2) + TINY).sum(axis=0)
            later = np.where(s + width < summits / SCOUTING_RATIO, heights, -np.inf)
            # What is left may last as long as the slowest mode does.
            rest = part + max(-math.log(self.slowest * width), 0)
            spare = np.maximum(np.maximum(later - part, math.log(TAIL) + behind - rest), 0)
            allowed = np.exp(np.minimum(math.log(accuracy) + spare, math.log(LOOSEST)))
            excess = float((_errors(sizes) / allowed).max()) + TINY
            if not excess <= 1:
                width *= float(np.clip(SAFETY * excess ** (-0.5 / COARSE), *RETREAT))
                continue
            edges.append(upper)
            if len(self.stops):
                has_ended = upper == self.stops[-1]
            else:
                has_ended = (rest < math.log(accuracy * TAIL) + behind).all() or s > self.farthest
            if has_ended:
                return np.array(edges)
            # Decay like a power of s is no tail: point data have it, on their way to u's scale.
            behind = np.maximum(behind + len(states) * math.log(s / (s + width) + TINY), part)
            states = [last_states(y) for y in steps]
            growth = float(np.clip(SAFETY * excess ** (-0.75 / COARSE), *GROWTH))
            width *= growth * (1 + width / s if s else 1)
        return None

    def extended(self, edges: Array) -> Array:
        """Going further, so that an end that came too soon would show."""
        return edges if len(self.stops) else np.append(edges, 2 * edges[-1])

    def factors(self, edges: Array, count: int) -> list[Array]:
        """For each axis the (unknowns, terms) matrix of the rule with `count` nodes an element."""
        z, weights = gauss(count)
        table, widths = _core.jacobi(0, 0, count, z).T, np.diff(edges)
        joined = max(int(np.count_nonzero(edges[1:] <= self.unread)), 1)
        weights = np.outer([edges[joined], *widths[joined:]], weights / 2).ravel()
        factors: list[Array] = []
        for evolution in self.evolutions:
            states, parts = evolution.start, []
            for width in widths.tolist():
                step = evolution.step(states, width, count)
                states = last_states(step)
                parts.append(step @ table)
            if joined > 1:
                parts[:joined] = [evolution.step(evolution.start, edges[joined], count) @ table]
            values = np.concatenate(parts, axis=2)
            factors.append(evolution.factor(values, 1.0 if factors else weights))
        return factors

    def backward_error(self, loads: Sequence[Array], factors: Sequence[Array]) -> float:
        """|f - K u| / (|K| |u| + |f|), each tested with a few random products on the later axes."""
        if errors := [e.solve_error for e in self.evolutions if e.solve_error is not None]:
            return max(errors)
        random, (first, *others) = np.random.default_rng(0), self.evolutions
        load = plain = masses = np.ones(())  # w . f, w . u and w . (M x M x ...) u, term by term
        image, (norm, norm_of_masses) = np.array(sum(e.shift for e in self.evolutions)), first.norms
        norm += abs(float(image)) * norm_of_masses
        for evolution, f, u in zip(others, loads[1:], factors[1:], strict=True):
            w = random.choice([-1.0, 1.0], (PROBES, len(u)))
            by_stiffness, by_mass = (w @ matrix @ u for matrix in evolution.pencil)
            load, plain = load * (w @ f), plain * (w @ u)
            image, masses = image * by_mass + masses * by_stiffness, masses * by_mass
            stiffness, mass = evolution.norms
            norm, norm_of_masses = norm * mass + norm_of_masses * stiffness, norm_of_masses * mass
        load, u = loads[0] @ load.T, factors[0]
        residual = load - first.applied(u @ masses.T)[0] - first.applied(u @ image.T)[1]
        scale = norm * np.abs(u @ plain.T).max() + np.abs(load).max()
        return float(np.abs(residual).max() / scale) if scale else 0.0

    def _next_edge(self, s: float, width: float) -> float:
        """About `width` further, but neither past a stop nor just short of it."""
        stop = float(self.stops[self.stops > s].min(initial=math.inf))
        return stop if width >= NEARLY * (stop - s) else s + min(width, (stop - s) / 2)

    def _scouted(self) -> tuple[Array, Array]:
        """For each product, about the s at which its largest part lies, and that part's log."""
        count = math.ceil(math.log(self.fastest / self.slowest + 1, SCOUTING_RATIO)) + 1
        uppers = SCOUTING_RATIO ** np.arange(count) / self.fastest
        widths = np.diff(uppers, prepend=0)
        parts = np.log(widths)[:, None]
        for evolution in self.evolutions:
            states, means = evolution.start, []
            for width in widths.tolist():
                step = evolution.step(states, width, COARSE)
                states = last_states(step)
                means.append(evolution.sizes(step)[:, 0])
            parts = parts + np.log(np.array(means) + TINY)
        return uppers[parts.argmax(axis=0)], parts.max(axis=0)


def _errors(sizes: Array) -> Array:
    """For each product, the relative error of Gauss's rule, from its factors' coefficients.

    Polynomials of degrees m and n multiply to degrees m + n and |m - n|, so the sizes convolve, and
    the rule misses what reaches twice its count. What a factor's own step misses is orthogonal to
    the lower degrees, so it counts only times another's top degree: one factor, such as a front in
    time, need not be resolved at all.
    """
    shares = sizes / (sizes.sum(axis=2, keepdims=True) + TINY)
    cosines, missed = _degree_tables()
    return np.abs((shares @ cosines).prod(axis=0) @ missed)


@lru_cache
def _degree_tables() -> tuple[Array, Array]:
    """From cosine coefficients to values; and from values to the sum of the high coefficients."""
    count = 4 * COARSE
    cosines = np.cos(np.outer(np.arange(count), np.pi * (np.arange(count) + 0.5) / count))
    return cosines[:COARSE], 2 / count * cosines[2 * COARSE - 2 :].sum(axis=0)
