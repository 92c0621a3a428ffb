"""Fields from arrays."""

import pickle

import numpy as np
import pytest
from optional import needs
from scipy.interpolate import RegularGridInterpolator
from scipy.special import erf

import fpde
from fpde import Axis, Dirichlet, Flux, Gridded, Problem, Separable, Time

WALLS = (Flux(0), Flux(0))
X, Y = np.array([0, 0.5, 2, 3]), np.array([-1, 0.3, 1])
TABLE = np.random.default_rng(0).uniform(1, 2, (4, 3))
PLATE = [Axis(0, 3, dispersion=1, boundary=WALLS), Axis(-1, 1, dispersion=0.2, boundary=WALLS)]


def test_it_is_straight_between_its_points_and_level_beyond():
    x, y = np.random.default_rng(1).uniform(-2, 4, (2, 200))
    expected = RegularGridInterpolator((X, Y), TABLE)((np.clip(x, 0, 3), np.clip(y, -1, 1)))
    assert Gridded([X, Y], TABLE)(x, y) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("count", [3, 60])
def test_layers_act_as_resistances_in_series(count):
    random = np.random.default_rng(count)
    edges = np.sort(np.append([0, 613, 613.001, 1000], random.uniform(0, 1000, count - 3)))
    values = np.where(np.diff(edges) < 0.002, 1e-6, random.uniform(0.1, 10, count))
    ends = Dirichlet(1), Dirichlet(0)
    axis = Axis(0, 1000, dispersion=Gridded(edges, values, steps=True), boundary=ends)
    resistance, x = np.append(0, np.cumsum(np.diff(edges) / values)), np.array([200, 612, 800])
    expected = 1 - np.interp(x, edges, resistance) / resistance[-1]
    assert fpde.solve(Problem(None, axis))(x) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("count", [5, 200])
def test_a_measured_start_spreads_on_an_infinite_axis(count):
    edges = 4.2e5 + np.linspace(0, 30, count + 1)
    values = np.random.default_rng(2).uniform(0, 1, count)
    start = Gridded(np.r_[0, edges, 1e6], np.r_[0, values, 0], steps=True)
    u = fpde.solve(Problem(Time(10), Axis(-np.inf, np.inf, dispersion=2), initial=start), tol=1e-5)
    x = 4.2e5 + np.array([-5, 11, 40])
    expected = -np.diff(erf((x[:, None] - edges) / np.sqrt(80))) @ values / 2
    assert u(10, x) == pytest.approx(expected, abs=1e-5)


def test_a_source_adds_its_integral():
    field, line = Gridded([X, Y], TABLE), Gridded(X, TABLE[:, 0])
    u = fpde.solve(Problem(Time(2), PLATE, source=[field, Separable([(1, line, 1)])]), tol=1e-4)
    widths = [np.convolve(np.diff(x), [0.5, 0.5]) for x in (X, Y)]
    assert u.mass(2) == pytest.approx(2 * widths[0] @ (TABLE @ widths[1] + 2 * TABLE[:, 0]), 1e-6)


@needs("xarray")
def test_a_data_array_is_read_by_the_names_of_its_dimensions():
    import xarray

    raster = xarray.DataArray(TABLE.T[::-1], coords={"y": Y[::-1], "x": X}, dims=("y", "x"))
    across = Axis(-1, 1, dispersion=raster.isel(x=0, drop=True))
    problem = pickle.loads(pickle.dumps(Problem(Time(1), [PLATE[0], across], initial=raster)))
    assert problem.initial(X[:, None], Y) == pytest.approx(TABLE)
    assert problem.space[1].dispersion.left.given(0, 2.5, Y) == pytest.approx(TABLE[0])
    square = raster.isel(x=[0, 1], y=[1, 0])
    for coordinates in [square.x, square.y], {"x": X[:2], "y": Y[-2:]}:
        assert Gridded(coordinates, square).values == pytest.approx(TABLE[:2, -2:])
    with pytest.raises(ValueError, match="varies along 'north'"):
        Problem(Time(1), PLATE, initial=raster.rename(y="north"))
    with pytest.raises(ValueError, match="no coordinates"):
        Problem(Time(1), PLATE, initial=raster.drop_vars("x"))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Gridded([0, 2, 1], [1, 2, 3]), "must rise"),
        (lambda: Gridded([0, 1, 1], [1, 2, 3]), "must rise"),
        (lambda: Gridded([0, np.nan], [1, 2]), "NaN"),
        (lambda: Gridded([X, Y], np.where(TABLE > 1.9, np.nan, TABLE)), r"values\[1, 2\] is nan"),
        (lambda: Gridded([X, Y], np.ma.masked_greater(TABLE, 1.9)), "masked"),
        (lambda: Gridded([X, Y], TABLE.T), r"shape \(4, 3\)"),
        (lambda: Gridded(X, X, steps=True), "each cell"),
        (lambda: Gridded(np.meshgrid(X, Y), TABLE), "meshgrid"),
        (lambda: Problem(Time(1), PLATE, initial=Gridded(X, X)), r"each of \(x, y\)"),
        (lambda: Problem(Time(1), PLATE, source=Separable([(Gridded(X, X), 1, 1)])), "Series"),
        (lambda: fpde.solve(Problem(Time(1), PLATE[0], capacity=Gridded(X, X - 1))), "positive"),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_a_plane_of_many_cells_takes_low_degrees():
    """With no flux anywhere, u is the exponential of the integral of velocity / dispersion."""
    x, y = np.linspace(0, 60, 61), np.linspace(0, 10, 31)
    slopes = 0.02 * np.sin(np.arange(60.0))[:, None] + np.zeros(30)
    spreading = 40 * np.exp(0.3 * np.random.default_rng(0).normal(size=(60, 30)))
    dispersion, velocity = (
        fpde.Gridded([x, y], values, steps=True) for values in (spreading, slopes * spreading)
    )
    ends = fpde.Dirichlet(1), fpde.Flux(0)
    space = [
        fpde.Axis(0, 60, dispersion=dispersion, advection=velocity, boundary=ends),
        fpde.Axis(0, 10, dispersion=dispersion, boundary=(fpde.Flux(0), fpde.Flux(0))),
    ]
    u = fpde.solve(fpde.Problem(None, space), tol=1e-3)
    assert u(x[1:] - 0.5, 4.1) == pytest.approx(
        np.exp(np.cumsum(slopes[:, 0]) - slopes[:, 0] / 2), abs=1e-3
    )
    assert u.coefficients.size < 40 * slopes.size


def test_a_weight_by_names_follows_the_axes():
    walls = Flux(0), Flux(0)
    space = [Axis(0, length, dispersion=1, boundary=walls) for length in (3, 2)]
    u = fpde.solve(Problem(Time(1), space, initial=lambda x, y: x), tol=1e-3)
    along_x = Gridded({"x": [0, 3]}, [1, 3])
    turned = Gridded({"y": [0, 2], "x": [0, 3]}, [[1, 3], [1, 3]])
    for weight in along_x, turned:
        assert u.mass(0, weight=weight) == pytest.approx(21)
    with pytest.raises(ValueError, match="one for each"):
        u.mass(0, weight=Gridded([0, 3], [1, 3]))


def test_layers_as_a_function_at_a_map_northing_are_stepped_as_at_zero():
    def solved(origin):
        def layers(t, x):
            return np.where(x < origin + 0.37, 0.1, np.where(x < origin + 1.1, 1, 0.03))

        ends = fpde.Dirichlet(1), fpde.Outflow()
        column = Axis(origin, origin + 2, dispersion=layers, advection=0.2, boundary=ends)
        uptake = fpde.Nonlinear(lambda u, t, x: -layers(t, x) * u**2)
        u = fpde.solve(Problem(Time(2), column, capacity=layers, source=uptake), tol=1e-6)
        return u(2, origin + np.array([0.2, 0.8, 1.5]))

    assert solved(5e6) == pytest.approx(solved(0), abs=1e-6)
