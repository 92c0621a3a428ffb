"""Problems whose program also holds a formula for their solution."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from .. import readings
from ..case import Case
from ..trial import Reading, Trial, Truth, run
from .parts import Clock, Side, frame

_GAUSS_POINTS = (10, 13)  # in a panel, at the two resolutions
_PANELS = 24  # of a range
_LAYERS = 20  # toward an end at which the integrand may be singular, each 3 times thinner


def trial(
    program: str, tol: float, clock: Clock | None, sides: Sequence[Side], has_mass: bool = True
) -> Trial:
    """The program binds ``exact`` and, if there is a flux along the first axis, ``exact_flux``.

    Each takes the coordinates, and returns a list with an array for each species. With
    ``has_mass``, u must be negligible outside the windows on infinite axes.
    """
    case, names = frame(clock, sides), run(program)
    limits = [side.limits for side in sides]
    planned = readings.plan(case, limits, has_flux="exact_flux" in names, has_mass=has_mass)

    def numbers(reading: Reading, points: int) -> np.ndarray:
        return _read(names["exact_flux" if reading.is_flux else "exact"], case, reading, points)

    def truths(plain: bool) -> list[Truth]:
        wanted = planned[:1] if plain else planned
        coarse, fine = (list(map(partial(numbers, points=n), wanted)) for n in _GAUSS_POINTS)
        return readings.truths(wanted, coarse, fine)

    return Trial(program, tol, truths)


def gauss_panels(
    panels: int, points: int, graded: tuple[bool, bool]
) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on (0, 1), with layers toward the ends that are ``graded``."""
    layers = 3.0 ** -np.arange(1, _LAYERS) / panels
    edges = np.unique(
        [*np.linspace(0, 1, panels + 1), *layers * graded[0], *1 - layers * graded[1]]
    )
    x, w = np.polynomial.legendre.leggauss(points)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + x)).ravel(), (half * w).ravel()


def _read(formula: Callable[..., list], case: Case, reading: Reading, points: int) -> np.ndarray:
    """Solutions are singular only at t = 0, and at the ends of a single axis."""
    windows = [(span.lower, span.upper) for span in case.spans]
    gradings = [(len(windows) == 1,) * 2] * len(windows)
    if case.end is not None:
        windows, gradings = [(0.0, case.end), *windows], [(True, False), *gradings]
    nodes, rules = [], {}
    for axis, probe in enumerate(reading.probes):
        if probe.kind == "integral":
            x, w = gauss_panels(_PANELS, points, gradings[axis])
            ranges = probe.places.clip(*windows[axis])
            nodes.append((ranges[:, :1] + np.diff(ranges) * x).ravel())
            rules[1 + axis] = np.kron(np.diag(np.diff(ranges).ravel()), w)
        else:
            nodes.append(probe.places)
    shape = [len(x) for x in nodes]
    values = np.array([np.broadcast_to(u, shape) for u in formula(*np.ix_(*nodes))])
    for axis, rule in rules.items():
        values = np.moveaxis(np.tensordot(rule, values, (1, axis)), 0, axis)
    return values
