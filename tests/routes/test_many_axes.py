"""More axes than a NumPy array may have, on a product of sines that decays as one mode."""

import numpy as np
import pytest

import fpde
from fpde import Axis, Over, Problem, Separable, Time

COUNT = 66
DISPERSIONS = 0.01 * (1 + np.arange(COUNT) % 3)
SPACE = [Axis(0, np.pi, dispersion=dispersion) for dispersion in DISPERSIONS]
REST = [np.pi / 2] * (COUNT - 1)


def test_every_reading_and_a_file(tmp_path):
    u = fpde.solve(Problem(Time(1), SPACE, initial=Separable([(np.sin,) * COUNT])), tol=1e-4)
    t, x, last = np.array([0.5, 1]), np.array([0.3, 1, 2]), np.exp(-DISPERSIONS.sum())
    assert u(1, 1, *REST) == pytest.approx(last * np.sin(1), abs=1e-4)
    assert u.grid(t, *REST, x) == pytest.approx(np.outer(last**t, np.sin(x)), abs=1e-4)
    assert u(t[:, None], x, *REST) == pytest.approx(np.outer(last**t, np.sin(x)), abs=1e-4)
    assert u.mass(1) == pytest.approx(last * 2.0**COUNT, rel=1e-4)
    weighted = u.mass(1, weight=Separable([(1, *[np.sin] * COUNT)]))
    assert weighted == pytest.approx(last * (np.pi / 2) ** COUNT, rel=1e-4)
    discharge = u.flux(1, 0, *[Over()] * (COUNT - 1))
    assert discharge == pytest.approx(-0.01 * last * 2.0 ** (COUNT - 1), rel=1e-4)
    u.save(tmp_path / "u.fpde")
    assert fpde.load(tmp_path / "u.fpde")(1, 1, *REST) == pytest.approx(u(1, 1, *REST), rel=1e-12)


def test_a_plain_function_is_refused():
    with pytest.raises(ValueError, match=r"66 coordinates.*Separable"):
        fpde.solve(Problem(Time(1), SPACE, initial=lambda *x: sum(x)))
