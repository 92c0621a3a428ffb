"""How often the true parameters lie within fit's standard errors, on noisy synthetic data.

The true curves are closed forms, so the solver's error counts against the fit.
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable

import numpy as np
from scipy.special import erfcx, ndtr, stdtr
from scipy.stats import levy_stable

import fpde
from fpde._breakthrough import fit_curve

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
        fit_curve(
            (t, random.normal(exact, 0.2)), distance=2, injection="pulse", hold={"skewness": -1}
        ),
        False,
    )


STUDIES: dict[str, Study] = {study.__name__: study for study in (subdiffusion, exit_time, river)}


def misses(study: Study, count: int, seed: int) -> tuple[dict[str, np.ndarray], list[float]]:
    """Each parameter's errors in standard errors; the shares expected within one and two."""
    scores: dict[str, list[float]] = {}
    for trial in range(count):
        truth, result, sigma_given = study(np.random.default_rng([seed, trial]))
        for name, value in truth.items():
            score = (result.parameters[name] - value) / result.standard_errors[name]
            scores.setdefault(name, []).append(score)
    spare = result.residuals.size - len(truth)
    expected = [2 * (ndtr(k) if sigma_given else stdtr(spare, k)) - 1 for k in (1, 2)]
    return {name: np.array(values) for name, values in scores.items()}, expected


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.coverage", description=__doc__)
    parser.add_argument("study", choices=list(STUDIES))
    parser.add_argument("--count", type=int, default=200, help="fits to make (%(default)s)")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.count < 1:
        parser.error(f"--count is {options.count}, but must be at least 1")
    scores, expected = misses(STUDIES[options.study], options.count, options.seed)
    print(f"{options.study}, {options.count} fits: within 1 error, within 2, mean miss in errors")
    for name, z in scores.items():
        print(f"{name:12} {np.mean(abs(z) < 1):6.1%} {np.mean(abs(z) < 2):6.1%} {z.mean():+6.2f}")
    print(f"{'expected':12} {expected[0]:6.1%} {expected[1]:6.1%} {0:+6.2f}")


if __name__ == "__main__":
    main()
