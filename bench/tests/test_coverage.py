"""The coverage study finds the intervals true."""

from bench import coverage


def test_the_intervals_hold_the_truth_at_the_stated_rate():
    found = coverage.shares("proportional", 30, seed=1, bands=False)
    assert found.pop("warned") < 0.1
    assert set(found) == {"velocity", "coefficient", "amplitude"}
    assert min(found.values()) >= 0.85
