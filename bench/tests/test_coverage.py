"""The coverage study finds the standard errors of `fit` true."""

import math
from functools import partial

import numpy as np

import fpde
from bench import coverage


def test_the_truth_lies_within_the_errors_at_the_stated_rate():
    study, count = partial(coverage.exit_time, bases=[fpde.bases.WeightedJacobi(2)]), 100
    scores, expected, _ = coverage.misses(study, count, seed=1)
    for z in scores.values():
        for errors, share in enumerate(expected, start=1):
            scatter = math.sqrt(share * (1 - share) / count)
            assert abs(np.mean(abs(z) < errors) - share) < 3 * scatter
        assert 0.8 < np.sqrt(np.mean(z**2)) < 1.2
