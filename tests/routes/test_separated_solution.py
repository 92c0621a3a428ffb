"""A separated solution does what any other does; and the search for its largest values."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from optional import needs

import fpde
from fpde import Axis, Dirichlet, PointMass, Problem, Time
from fpde._discrete import Dense, Products, products
from fpde.bases import GradedSpace, GradedTime

COUNT = 20
LENGTHS, DISPERSIONS = 1 + np.arange(COUNT) / 10, 0.01 + np.arange(COUNT) / 1000
PLACE = 0.4 * LENGTHS
WAVES = np.pi / LENGTHS


def decaying():
    """The slowest mode of a box with absorbing ends."""
    space = [Axis(0, a, dispersion=d) for a, d in zip(LENGTHS, DISPERSIONS, strict=True)]
    start = fpde.Separable([[lambda x, k=k: np.sin(k * x) for k in WAVES]])
    return Problem(Time(1), space, initial=start)


def exact(t):
    return np.exp(-t * DISPERSIONS @ WAVES**2) * np.sin(WAVES * PLACE).prod()


@pytest.fixture(scope="module")
def u():
    return fpde.solve(decaying(), tol=1e-6)


def test_values_slopes_fluxes_and_mass(u):
    assert u(0.5, *PLACE) == pytest.approx(exact(0.5), abs=1e-6)
    x = np.linspace(0, 1, 7)
    shape = np.sin(np.pi * x) / np.sin(0.4 * np.pi)
    true = np.outer([exact(0.5), exact(1)], shape)
    assert u.grid([0.5, 1], x, *PLACE[1:]) == pytest.approx(true, abs=1e-6)
    assert u(np.full(7, 0.5), x, *PLACE[1:]) == pytest.approx(true[0], abs=1e-6)
    slope = exact(0.5) * WAVES[7] / np.tan(0.4 * np.pi)
    assert u.derivative(0.5, *PLACE, axis=7) == pytest.approx(slope, rel=1e-3)
    assert u.flux(0.5, *PLACE, axis=7) == pytest.approx(-DISPERSIONS[7] * slope, rel=1e-3)
    mass = np.exp(-DISPERSIONS @ WAVES**2) * (2 / WAVES).prod()
    assert u.mass(1) == pytest.approx(mass, rel=1e-5)


def test_files_pickles_and_bases(u, tmp_path):
    u.save(tmp_path / "u.fpde")
    for twin in fpde.load(tmp_path / "u.fpde"), pickle.loads(pickle.dumps(u)):
        assert twin(0.5, *PLACE) == u(0.5, *PLACE)
    assert fpde.solve(decaying(), bases=u.bases)(1, *PLACE) == pytest.approx(exact(1), abs=1e-6)


def test_coefficients_are_formed_or_refused(u):
    with pytest.raises(MemoryError, match=r"forming all \d+ x \d+ x"):
        _ = u.coefficients
    space = [
        Axis(0, 1 + k, dispersion=0.1, boundary=(Dirichlet(k), Dirichlet(0))) for k in range(4)
    ]
    problem, bases = (
        Problem(Time(1), space, initial=1),
        [GradedTime(3, 3), *[GradedSpace(4, 2)] * 4],
    )
    small = fpde.solve(problem, bases=bases)
    assert not small.coefficients.flags.writeable
    assert str(small).count(" x ".join(map(str, small.coefficients.shape))) == 1


def test_a_plot_cuts_through_the_peak(u):
    plt.switch_backend("agg")
    ax = u.plot(ax=plt.figure().add_subplot())
    peak = np.exp(-DISPERSIONS @ WAVES**2)
    assert ax.collections[0].get_array().max() == pytest.approx(peak, rel=0.02)
    plt.close("all")


@needs("xarray")
def test_exports_of_a_slice(u, tmp_path):
    values = u.to_xarray(1, None, *PLACE[1:])
    assert float(values.max()) == pytest.approx(exact(1) / np.sin(0.4 * np.pi), abs=1e-6)
    assert u.to_vtk(tmp_path / "u.vtr", 1, None, None, None, *PLACE[3:]).stat().st_size > 41**3


def test_at_holds_inside_the_margins():
    space = [Axis(-np.inf, np.inf, dispersion=d) for d in (1, 0.1, 0.02)]
    t, x = 1e-3, np.array([0.004, 0.001, 0.002])
    spreads = 4 * np.array([1, 0.1, 0.02]) * t
    true = (np.exp(-(x**2) / spreads) / np.sqrt(np.pi * spreads)).prod()
    u = fpde.solve(Problem(Time(1), space, initial=PointMass((0, 0, 0))), tol=1e-4, at=(t, *x))
    assert u(t, *x) == pytest.approx(true, rel=1e-4)


@pytest.mark.slow
def test_a_fit_in_three_dimensions():
    def model(along, across):
        space = [Axis(-np.inf, np.inf, dispersion=d) for d in (along, across, 0.05)]
        return Problem(Time(10), space, initial=PointMass((0, 0, 0)))

    t = np.linspace(2, 10, 9)
    readings = np.exp(-(4 / 0.7 + 1 / 0.2 + 0.09 / 0.05) / (4 * t)) / np.sqrt(
        (4 * np.pi * t) ** 3 * 0.7 * 0.2 * 0.05
    )
    result = fpde.fit(model, (t, 2, 1, 0.3), readings, {"along": 0.6, "across": 0.25}, tol=1e-5)
    assert result.parameters == pytest.approx({"along": 0.7, "across": 0.2}, rel=1e-2)


@pytest.mark.parametrize("seed", range(5))
def test_the_search_finds_what_the_formed_grid_shows(seed, monkeypatch):
    """On bells of many widths and both signs, as the terms of several point sources are."""
    random, widths = np.random.default_rng(seed), np.geomspace(0.02, 1, 30)
    factors = []
    for size in 23, 31, 37, 29:
        x = np.linspace(0, 1, size)[:, None]
        factors.append(np.hstack([np.exp(-(((x - c) / widths) ** 2)) for c in random.random(4)]))
    factors[0] *= np.repeat(random.normal(size=4), 30)
    one, tables = Products(tuple(factors)), [np.eye(len(factor)) for factor in factors]
    other = Products((factors[0] * random.normal(1, 1e-6, 120), *factors[1:]))
    formed = Dense(one.held()[0].copy())
    peak = formed.peaks(tables, 0).max()
    gap = formed.gaps(tables, Dense(other.held()[0].copy()), tables)[0].max()
    monkeypatch.setattr(products, "FORMED_WORK", 0)
    assert one.peaks(tables, 2).max() == pytest.approx(peak, rel=0.02)
    assert one.gaps(tables, other, tables)[0].max() == pytest.approx(gap, rel=0.02)
    assert other.gaps(tables, formed, tables)[0].max() == pytest.approx(gap, rel=0.02)
