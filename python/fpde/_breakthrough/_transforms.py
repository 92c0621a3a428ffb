"""A model's response at one station, from its transforms: a millisecond's work, for the search.

Every series and integral here is cut off by a smooth window. That blurs the result over a short
distance only, so a sharp front costs terms only at the times near it.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import erfc

from .._fit import FixedBases
from .._util import Array
from ._models import Experiment, FractionalSpace, Model, Values, time_symbol

Response = Callable[[Values], Array]

# One Fourier series serves times that differ by up to this factor.
_TIME_RATIO = 4.0
# It has at least this many terms, and this many for a front as wide as its travel time.
_LEAST_TERMS = 32
_TERMS_PER_WIDTH = 8.0
# Closed forms are cheap, so they begin with this many times as many.
_CLOSED_FORM_TERMS = 3
# The window falls to one half at this share of the terms, and is at most this steep.
_HALF_WAY = 0.55
_STEEPEST = 12.0
# The Bromwich line's distance from 0 times the period, over the steepness. Later periods are
# damped by about as much as the window leaves of the last term.
_DAMPING = 1.7
# A plume's Fourier integral runs to this many radians, and has Gauss points in panels of this size.
_RADIANS = 120.0
_PANEL_RADIANS = 20.0
_PANEL_POINTS = 16
# The Wiener-Hopf integral covers this many powers of e on each side, with steps that grow beyond
# this many, and is this fine for each term of the series in x.
_LOG_REACH = 20.0
_LOG_CORE = 3.0
_LOG_STEP = 2.0
# For a front narrower than this, its path is turned by this angle, and takes this step.
_SHARP = 0.15
_TURN = math.pi / 8
_TURNED_STEP = 0.2
# Its work grows with the square of the terms. So it begins as for this width at least, and stops
# at this many.
_SHARPEST_PASSAGE = 0.025
_MOST_PASSAGE_TERMS = 1000
# The solver's tolerance is this, over the fineness to this power.
_SOLVER_TOLERANCE = 1e-2
_SOLVER_POWER = 4


class Front(NamedTuple):
    """Where a curve is sharpest: the travel time, and the standard deviation over that."""

    arrival: float
    width: float


def response(
    model: Model, experiment: Experiment, times: Array, front: Front, fineness: float
) -> Response:
    """To a unit pulse, or else to a unit step, at rising `times`. Work grows with `fineness`."""
    x, pulse = experiment.distance, experiment.injection == "pulse"
    if isinstance(model, FractionalSpace):
        if experiment.at_outlet:
            return _by_solver(model, experiment, times, fineness)
        if pulse:
            return _plume(model, x, times, fineness)
        return _first_passage(model, x, times, front, fineness)
    z, invert = _inverse_laplace(times, front, _CLOSED_FORM_TERMS * fineness)

    def classical_in_space(values: Values) -> Array:
        """Phi u + v u' = D u'' has the solution exp(-2 x Phi / (v + root)) downstream."""
        time, velocity = model.time(1.0, values), values["velocity"]
        symbol = time_symbol(time, z)
        root = np.sqrt(velocity**2 + 4 * values["coefficient"] * symbol)
        decay = np.exp(-2 * x * symbol / (velocity + root))
        # The load of a pulse is that of a release into the mobile zone, or else of a start.
        load = 1 / z if not pulse else 1.0 if time.memory else symbol / z
        if not experiment.at_outlet:
            return invert(decay * load / (root if pulse else 1.0))
        reflected = (root - velocity) ** 2 * np.exp(-root * x / values["coefficient"])
        for_unit_flux = 4 * root * decay / ((root + velocity) ** 2 - reflected)
        return invert(for_unit_flux * load * (1.0 if pulse else velocity))

    return classical_in_space


def _by_solver(model: Model, experiment: Experiment, times: Array, fineness: float) -> Response:
    """Jumps between two ends have no closed form."""
    injection = "pulse" if experiment.injection == "pulse" else "step"
    unit = replace(experiment, injection=injection, duration=None, inlet=None)
    solve = FixedBases(_SOLVER_TOLERANCE / fineness**_SOLVER_POWER, (times, experiment.distance))
    return lambda values: solve(model.problem(unit, values | {"amplitude": 1.0}, times[-1]))


def _bromwich(period: float, terms: int) -> tuple[Any, Array]:
    """z and w such that f(t) = Re sum w F(z) exp(z t), for t up to half the period."""
    steepness = min(math.sqrt(terms), _STEEPEST)
    k = np.arange(terms)
    weights = erfc(steepness * (k / terms - _HALF_WAY)) / period
    weights[0] /= 2
    return (_DAMPING * steepness + 2j * np.pi * k) / period, weights


def _terms(width: float, fineness: float) -> int:
    return round(fineness * max(_LEAST_TERMS, _TERMS_PER_WIDTH / width))


def _inverse_laplace(
    times: Array, front: Front, fineness: float
) -> tuple[Any, Callable[[Any], Array]]:
    """The points z, and the map from a transform's values there to the function at `times`."""
    spans = np.round(np.log(times / front.arrival) / math.log(_TIME_RATIO))
    points, matrices = [], []
    for span in np.unique(spans):
        own = times[spans == span]
        # Times that lie far from the front see it as a wide one.
        width = max(front.width, np.abs(np.log(own / front.arrival)).min() / _TIME_RATIO)
        z, weights = _bromwich(2 * own[-1], _terms(width, fineness))
        points.append(z)
        matrices.append(weights * np.exp(own[:, None] * z))
    ends = np.cumsum([len(z) for z in points])[:-1]

    def invert(transform: Any) -> Array:
        parts = zip(matrices, np.split(transform, ends), strict=True)
        return np.concatenate([(matrix @ part).real for matrix, part in parts])

    return np.concatenate(points), invert


@lru_cache
def _windowed_rule(panels: int) -> tuple[Array, Array]:
    """Points and weights on (0, 1), graded toward 0, where |k|^order is not smooth."""
    x, w = np.polynomial.legendre.leggauss(_PANEL_POINTS)
    x, w = (x + 1) / 2, w / 2
    edges = np.append(0.1, np.arange(1, panels + 1))
    points = np.append(0.1 * x**3, edges[:-1, None] + np.diff(edges)[:, None] * x) / panels
    weights = np.append(0.3 * x**2 * w, np.diff(edges)[:, None] * w) / panels
    return points, weights * erfc(_STEEPEST * (points - _HALF_WAY)) / 2


def _plume(model: FractionalSpace, x: float, times: Array, fineness: float) -> Response:
    """u = Re integral of exp(t psi(k) - ikx) dk / pi, over k > 0."""
    panels = round(fineness * _RADIANS / _PANEL_RADIANS)
    points, weights = _windowed_rule(panels)
    trial = np.geomspace(1e-9, 1e9, 120) / x

    def plume(values: Values) -> Array:
        # The plume's width is 1 / k where t Re psi = -1, and the phase there tells its place.
        decay = -model.exponent(trial, values).real
        k = np.exp(np.interp(-np.log(times), np.log(decay), np.log(trial)))
        away = np.abs(times * model.exponent(k, values).imag / k - x)
        reach = panels * _PANEL_RADIANS / np.hypot(away, 1.5 / k)
        # Rounded, so that many times share the values of psi.
        powers, which = np.unique(np.round(2 * np.log2(reach)), return_inverse=True)
        ends = 2 ** (powers / 2)
        psi = model.exponent(ends[:, None] * points, values)
        phase = times[:, None] * psi.imag[which] - x * ends[which, None] * points
        size = np.exp(np.maximum(times[:, None] * psi.real[which], -50))
        return ends[which] / np.pi * ((size * np.cos(phase)) @ weights)

    return plume


def _first_passage(
    model: FractionalSpace, x: float, times: Array, front: Front, fineness: float
) -> Response:
    """A step's u is the chance that the greatest distance M of a random walk has passed x.

    Its Laplace transform in t and x is (1 - G) / (z s), where G is the mean of exp(-s M) at an
    exponential time of rate z. That is the Wiener-Hopf factor of z / (z - psi):

        log G = -integral of log(1 - psi(k) / z) s / (k (k - is)) dk / (2 pi), over all real k.

    For a sharp front z - psi has a zero just below the real axis, so the two halves of the path
    are turned upward. The trapezoidal rule is corrected for the pole at k = is.
    """
    if front.width < _TERMS_PER_WIDTH / _MOST_PASSAGE_TERMS:
        raise ValueError(
            f"the front's width is {front.width:.2g} of its travel time, which is too sharp for "
            "fractional dispersion behind an inlet: try another --model"
        )
    front = front._replace(width=max(front.width, _SHARPEST_PASSAGE))
    fineness = min(fineness, _MOST_PASSAGE_TERMS * front.width / _TERMS_PER_WIDTH)
    z, invert = _inverse_laplace(times, front, fineness)
    terms = max(_terms(front.width, fineness) // 2, round(0.75 * _LEAST_TERMS * fineness))
    s, weights = _bromwich(2 * x, terms)
    weights = weights * np.exp(s * x) / s
    # Since z is complex, the conjugates of s are needed too. They come first, with Re is > 0.
    s, weights = np.append(s.conj(), s), np.append(weights.conj(), weights) / 2
    sharp = front.width < _SHARP
    step = _TURNED_STEP / math.sqrt(fineness) if sharp else _LOG_STEP / terms
    middle = terms / x * np.exp(1j * _TURN * sharp)
    last = round(_LOG_CORE * math.asinh(_LOG_REACH / _LOG_CORE) / step)
    u = step * np.arange(-last, last + 1) / _LOG_CORE
    k = middle * np.exp(_LOG_CORE * np.sinh(u))
    measure = step * np.cosh(u)[:, None] * s / (-2 * np.pi)
    matrix = np.vstack([measure / (k[:, None] - 1j * s), measure / (k.conj()[:, None] + 1j * s)])
    poles = 1j * s[:terms]
    turns = np.exp(2j * np.pi * _LOG_CORE * np.arcsinh(np.log(poles / middle) / _LOG_CORE) / step)
    shares = _mirrored(turns / (turns - 1))

    def first_passage(values: Values) -> Array:
        def logarithm(k: Any) -> Any:
            ratio = _mirrored(model.exponent(k, values)) * (-1 / z[:, None])
            real, imag = ratio.real, ratio.imag  # NumPy's complex logarithm is much slower
            size, angle = np.log1p(real * (2 + real) + imag**2) / 2, np.arctan2(imag, 1 + real)
            ratio.real, ratio.imag = size, angle
            return ratio

        factor = np.exp(logarithm(k) @ matrix - logarithm(poles) * shares)
        return invert((1 - factor) @ weights / z)

    return first_passage


def _mirrored(values: Any) -> Any:
    """With those at the mirror images of the points k in the imaginary axis."""
    return np.append(values, values.conj())
