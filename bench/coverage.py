"""How often 95% intervals and bands hold the truth, on noisy synthetic data.

The true curves are closed forms, so the solver's error counts against the fit.
"""

import argparse
import math
import warnings
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter
from scipy.special import erfcx
from scipy.stats import levy_stable

import fpde


class Draw(NamedTuple):
    """A fit, its true parameters, and something to predict with its true values."""

    result: fpde.Fit
    truth: dict[str, float]
    function: Callable[[Any], Any]
    values: np.ndarray


def subdiffusion(random):
    """A sine mode decaying at time order 1/2, at 30 points, with equal noise of unknown size."""

    def exact(t, x):
        return 2 * erfcx(0.3 * (np.pi / 2) ** 2 * np.sqrt(t)) * np.sin(np.pi * x / 2)

    def model(order, diffusivity, height):
        axis = fpde.Axis(0, 2, dispersion=diffusivity)
        return fpde.Problem(
            fpde.Time(2, order), axis, initial=lambda x: height * np.sin(np.pi * x / 2)
        )

    t, x = np.meshgrid(np.geomspace(0.02, 2, 15), [0.6, 1.5])
    start, later = {"order": 0.7, "diffusivity": 0.2, "height": 1.5}, np.array([1.0, 5.0])
    result = fpde.fit(model, (t, x), random.normal(exact(t, x), 0.01), start)
    truth = {"order": 0.5, "diffusivity": 0.3, "height": 2.0}
    return Draw(result, truth, lambda u: u(later, 1), exact(later, 1))


def exit_time(random):
    """A steady profile under Riesz dispersion, at 20 points, with a known noise of 2% of each."""

    def exact(x):
        return (x * (6 - x)) ** 0.7 / (0.02 * math.gamma(2.4))

    def model(order, coefficient):
        axis = fpde.Axis(0, 6, dispersion=fpde.TwoSided.riesz(order, coefficient))
        return fpde.Problem(None, axis, source=1)

    x = np.linspace(0.1, 5.9, 20)
    start, sigma = {"order": 1.7, "coefficient": 0.03}, 0.02 * exact(x)
    result = fpde.fit(model, (x,), random.normal(exact(x), sigma), start, sigma=sigma)
    return Draw(result, {"order": 1.4, "coefficient": 0.02}, lambda u: u(x[:8:7]), exact(x[:8:7]))


def river(random):
    """`fit_curve` on a skewed plume, at 61 times, with noise of 1% of the peak."""

    def exact(t, x):
        scale = (0.0025 * t * -math.cos(0.8 * math.pi)) ** (1 / 1.6)
        return 20 * levy_stable.pdf(x, 1.6, -1, loc=0.025 * t, scale=scale)

    t, later = np.linspace(40, 160, 61), np.array([110.0, 170.0])
    options = {"distance": 2, "injection": "pulse", "model": "space", "hold": {"skewness": -1}}
    result = fpde.fit_curve((t, random.normal(exact(t, 2), 0.2)), sampled="inside", **options)
    truth = {"order": 1.6, "velocity": 0.025, "coefficient": 0.0025, "amplitude": 20.0}
    return Draw(result, truth, lambda u: u(later, 3), exact(later, 3))


def dye(random, power=0.0, alike=0.0, model="classical"):
    """`fit_curve` on a classical pulse at 100 times, with the weights and background left open.

    The noise is 3% at the peak, and goes like the curve to this `power`. Each reading's noise has
    the correlation `alike` with the one before. The band is for a station further down.
    """

    def exact(t, x):
        return 500 * np.exp(-((x - 2 * t) ** 2) / (16 * t)) / np.sqrt(16 * np.pi * t)

    t, later = np.linspace(25, 100, 100), np.array([60.0, 75.0, 105.0])
    curve, white = exact(t, 100), random.normal(size=2 * len(t))
    noise = lfilter([math.sqrt(1 - alike**2)], [1, -alike], white)[len(t) :]
    observed = curve + 0.03 * curve.max() * (curve / curve.max()) ** power * noise
    result = fpde.fit_curve((t, observed), distance=100, injection="pulse", model=model)
    truth = {"velocity": 2.0, "coefficient": 4.0, "amplitude": 500.0}
    return Draw(result, truth, lambda u: u(later, 150), exact(later, 150))


STUDIES: dict[str, Callable[[np.random.Generator], Draw]] = {
    "equal": dye,
    "proportional": partial(dye, power=1.0),
    "correlated": partial(dye, alike=0.8),
    "correlated_proportional": partial(dye, power=1.0, alike=0.8),
    "choice": partial(dye, model="auto"),
    **{study.__name__: study for study in (river, subdiffusion, exit_time)},
}


def shares(study: str, count: int, seed: int, bands: bool = True) -> dict[str, float]:
    """Of the fits: those whose interval or band held each truth, that warned, and of each model."""
    counts: Counter[str] = Counter()
    for trial in range(count):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result, truth, function, values = STUDIES[study](np.random.default_rng([seed, trial]))
        intervals = result.interval()
        for name, value in truth.items():
            counts[name] += intervals[name][0] <= value <= intervals[name][1]
        if bands:
            _, lower, upper = result.predict(function)
            for k, inside in enumerate((lower <= values) & (values <= upper)):
                counts[f"band {k + 1}"] += inside
        counts["warned"] += bool(caught)
        if study == "choice":
            counts[f"chose {result.model}"] += 1
    return {name: hits / count for name, hits in counts.items()}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.coverage", description=__doc__)
    parser.add_argument("study", choices=list(STUDIES))
    parser.add_argument("--count", type=int, default=200, help="fits to make (%(default)s)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-bands", action="store_true", help="leave out what needs the solver")
    options = parser.parse_args()
    if options.count < 1:
        parser.error(f"--count is {options.count}, but must be at least 1")
    print(f"{options.study}, {options.count} fits")
    found = shares(options.study, options.count, options.seed, not options.no_bands)
    for name, share in found.items():
        print(f"{name:22} {share:6.1%}")


if __name__ == "__main__":
    main()
