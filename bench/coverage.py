"""How often the true parameters lie within fit's standard errors, on noisy synthetic data.

The true curves are closed forms, so the solver's error counts against the fit.
"""

from __future__ import annotations

import argparse
import math
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import erfcx, ndtr, stdtr
from scipy.stats import levy_stable

import fpde

# A study takes a generator and returns the truth, a fit, and whether sigma was given.
Study = Callable[[np.random.Generator], tuple[dict[str, float], object, bool]]


def subdiffusion(random):
    """A sine mode decaying at time order 1/2, at 30 points, with equal noise of unknown size."""
    truth = {"order": 0.5, "diffusivity": 0.3, "height": 2.0}
    t, x = np.meshgrid(np.geomspace(0.02, 2, 15), [0.6, 1.5])
    exact = 2 * erfcx(0.3 * (np.pi / 2) ** 2 * np.sqrt(t)) * np.sin(np.pi * x / 2)

    def model(order, diffusivity, height):
        axis = fpde.Axis(0, 2, dispersion=diffusivity)
        return fpde.Problem(
            fpde.Time(2, order), axis, initial=lambda x: height * np.sin(np.pi * x / 2)
        )

    start = {"order": 0.7, "diffusivity": 0.2, "height": 1.5}
    return truth, fpde.fit(model, (t, x), random.normal(exact, 0.01), start), False


def exit_time(random, bases=None):
    """A steady profile under Riesz dispersion, at 20 points, with a known noise of 2% of each."""
    truth = {"order": 1.4, "coefficient": 0.02}
    x = np.linspace(0.1, 5.9, 20)
    exact = (x * (6 - x)) ** 0.7 / (0.02 * math.gamma(2.4))

    def model(order, coefficient):
        axis = fpde.Axis(0, 6, dispersion=fpde.TwoSided.riesz(order, coefficient))
        return fpde.Problem(None, axis, source=1)

    start, sigma = {"order": 1.7, "coefficient": 0.03}, 0.02 * exact
    observed = random.normal(exact, sigma)
    return truth, fpde.fit(model, (x,), observed, start, sigma=sigma, bases=bases), True


def river(random):
    """`fpde fit` on a skewed plume, at 61 times, with noise of 1% of the peak."""
    truth = {"order": 1.6, "velocity": 0.025, "coefficient": 0.0025, "amplitude": 20.0}
    t = np.linspace(40, 160, 61)
    scale = (0.0025 * t * -math.cos(0.8 * math.pi)) ** (1 / 1.6)
    exact = 20 * levy_stable.pdf(2, 1.6, -1, loc=0.025 * t, scale=scale)
    return (
        truth,
        fpde.fit_curve(
            (t, random.normal(exact, 0.2)), distance=2, injection="pulse", hold={"skewness": -1}
        ),
        False,
    )


def dye(random, weights="equal", alike=0.0):
    """`fpde fit` on a classical pulse, at 100 times.

    The noise is 3% of the peak there, and follows the weights elsewhere. Each reading's noise has
    the correlation `alike` with the one before.
    """
    truth = {"velocity": 2.0, "coefficient": 4.0, "amplitude": 500.0}
    t = np.linspace(30, 85, 100)
    exact = 500 * np.exp(-((100 - 2 * t) ** 2) / (16 * t)) / np.sqrt(16 * np.pi * t)
    noise = random.normal(size=len(t))
    for k in range(1, len(t)):
        noise[k] = alike * noise[k - 1] + math.sqrt(1 - alike**2) * noise[k]
    power = {"equal": 0, "sqrt": 0.5, "relative": 1}[weights]
    observed = exact + 0.03 * exact.max() * (exact / exact.max()) ** power * noise
    options = {"distance": 100, "injection": "pulse", "model": "classical", "weights": weights}
    return truth, fpde.fit_curve((t, observed), **options), False


STUDIES: dict[str, Study] = {
    **{study.__name__: study for study in (subdiffusion, exit_time, river)},
    **{weights: partial(dye, weights=weights) for weights in ("equal", "sqrt", "relative")},
    "correlated": partial(dye, alike=0.8),
    "correlated_relative": partial(dye, weights="relative", alike=0.8),
}


def misses(study: Study, count: int, seed: int) -> tuple[dict[str, np.ndarray], list[float], int]:
    """Each parameter's errors in standard errors; the shares expected; how many fits warned."""
    scores: dict[str, list[float]] = {}
    warned = 0
    for trial in range(count):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            truth, result, sigma_given = study(np.random.default_rng([seed, trial]))
        warned += bool(caught)
        for name, value in truth.items():
            score = (result.parameters[name] - value) / result.standard_errors[name]
            scores.setdefault(name, []).append(score)
    spare = result.residuals.size - len(truth)
    expected = [2 * (ndtr(k) if sigma_given else stdtr(spare, k)) - 1 for k in (1, 2)]
    return {name: np.array(values) for name, values in scores.items()}, expected, warned


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.coverage", description=__doc__)
    parser.add_argument("study", choices=list(STUDIES))
    parser.add_argument("--count", type=int, default=200, help="fits to make (%(default)s)")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.count < 1:
        parser.error(f"--count is {options.count}, but must be at least 1")
    scores, expected, warned = misses(STUDIES[options.study], options.count, options.seed)
    print(f"{options.study}, {options.count} fits: within 1 error, within 2, mean miss in errors")
    for name, z in scores.items():
        print(f"{name:12} {np.mean(abs(z) < 1):6.1%} {np.mean(abs(z) < 2):6.1%} {z.mean():+6.2f}")
    print(f"{'expected':12} {expected[0]:6.1%} {expected[1]:6.1%} {0:+6.2f}")
    print(f"{'warned':12} {warned / options.count:6.1%}")


if __name__ == "__main__":
    main()
