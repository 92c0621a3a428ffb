"""Long spans, wide boxes and measured inputs, against closed forms and Laplace inversion."""

import mpmath
import numpy as np
import pytest
from closed_forms import gauss
from matplotlib.figure import Figure
from scipy.special import erfc, erfcx

import fpde
from fpde import Axis, Dirichlet, Flux, Outflow, PointMass, Problem, Series, Time, TwoSided


def column(inlet, length=1, dispersion=0.01):
    return Axis(0, length, dispersion=dispersion, advection=1, boundary=(inlet, Outflow()))


def ogata_banks(t, x, dispersion):
    """A unit step at the inlet of a half line, at unit velocity."""
    width = np.sqrt(4 * dispersion * np.maximum(t, 1e-300))
    ahead, behind = np.minimum((x - t) / width, 30), np.abs(x + t) / width
    return (t > 0) * (erfc(ahead) + np.exp(-(ahead**2)) * erfcx(behind)) / 2


def ramp_response(t, x, dispersion):
    """The integral of `ogata_banks` over time."""
    t = np.maximum(t, 1e-300)
    width = np.sqrt(4 * dispersion * t)
    ahead, behind = np.minimum((x - t) / width, 30), (x + t) / width
    return ((t - x) * erfc(ahead) + (t + x) * np.exp(-(ahead**2)) * erfcx(behind)) / 2


# The problem, its true values by (t, x), and the peak that the tolerance is relative to.
TABULATED = {
    "long span": (
        Problem(Time(1e4), column(Flux(1))),
        {(0.8, 1): 0.0638743662, (1.2, 1): 0.9147616610},
        1,
    ),
    "late tail": (
        Problem(Time(1e4, memory=[(0.02, 0.5)]), column(Flux(0)), initial=PointMass(0)),
        {(1, 1): 2.776921010, (1.5, 1): 0.061223364, (100, 1): 1.1397928e-3, (1e4, 1): 1.128492e-4},
        2.8,
    ),
    "micron": (
        Problem(Time(1e7), Axis(0, 1e-6, dispersion=1e-9, boundary=(Dirichlet(1), Outflow()))),
        {(1e-4, 1e-6): 0.050695},
        1,
    ),
    "wide": (
        Problem(
            Time(10),
            Axis(-1e4, 1e4, dispersion=TwoSided.skewed(1.7, 0.05, 0), advection=1),
            initial=PointMass(0),
        ),
        {(2, 1.25): 0.112075},
        1,
    ),
    "far start": (
        Problem(
            Time(10),
            Axis(-1e6, 1e6, dispersion=1, advection=1),
            initial=lambda x: np.exp(-((x - 300) ** 2) / 2),
        ),
        {(5, 305): 11**-0.5},
        1,
    ),
    "growth": (
        Problem(Time(3), column(Flux(0)), reaction=-20, initial=PointMass(0)),
        {(3, 0.99): 1.40896440e11},
        7.685e11,
    ),
    "washed out": (
        Problem(Time(1e3), column(Flux(0)), initial=PointMass(0)),
        {(1.5, 1): 0.02294, (500, 0.5): 0},
        6,
    ),
}


@pytest.mark.parametrize("name", TABULATED)
def test_many_scales(name):
    problem, values, peak = TABULATED[name]
    u = fpde.solve(problem)
    assert u.error_estimate <= 1e-6
    for point, value in values.items():
        assert u(*point) == pytest.approx(value, abs=1e-6 * peak)


def test_a_corner_of_a_long_reach():
    reach = Axis(0, 1000, dispersion=0.05, advection=1, boundary=(Dirichlet(1), Dirichlet(0)))
    t, x = np.ix_([0.021, 0.3, 2], [0.011, 0.1, 1, 2.5, 4, 700])
    assert np.abs(fpde.solve(Problem(Time(2), reach))(t, x) - ogata_banks(t, x, 0.05)).max() < 1e-6


@pytest.mark.parametrize(
    ("inlet", "breaks"),
    [
        (lambda t: 1.0 * ((t > 15) & (t < 16)), [15, 16]),
        (lambda t: 1.0 * ((t > 15) & (t < 16)), []),
        (Series([0, 15, 16], [0, 1, 0], steps=True), []),
    ],
    ids=["declared", "found", "series"],
)
def test_one_dose_in_a_long_span(inlet, breaks):
    u = fpde.solve(Problem(Time(1000, breaks=breaks), column(Dirichlet(inlet), 3)))
    t, x = np.ix_([14, 15.04, 15.6, 16.04, 17, 18, 900], [0.02, 0.5, 1.5, 2.5])
    exact = ogata_banks(t - 15, x, 0.01) - ogata_banks(t - 16, x, 0.01)
    assert np.abs(u(t, x) - exact).max() < 1e-6


@pytest.mark.parametrize("as_series", [True, False])
def test_a_record_holds_right_up_to_its_kinks(as_series):
    random = np.random.default_rng(4)
    knots = np.append(0, np.sort(random.uniform(0, 10, 39)))
    knots[-1] = 10
    values = np.exp(-((knots - 3) ** 2)) + 0.03 * random.standard_normal(40)
    inlet = Series(knots, values) if as_series else lambda t: np.interp(t, knots, values)
    u = fpde.solve(Problem(Time(10), column(Dirichlet(inlet), 3, 0.05)))
    t, x = np.ix_(np.append(knots[3:-1] + 1e-3, [4.2, 10]), [0.02, 0.3, 1.5])
    turns = np.diff(np.diff(values) / np.diff(knots), prepend=0)
    exact = values[0] * ogata_banks(t, x, 0.05)
    exact += sum(a * ramp_response(t - s, x, 0.05) for a, s in zip(turns, knots, strict=False))
    assert np.abs(u(t, x) - exact).max() < 1e-6 * np.abs(exact).max()


@pytest.mark.slow
def test_a_year_of_days_reaches_the_periodic_state():
    inlet = Dirichlet(lambda t: 1 + np.sin(2 * np.pi * t))
    u = fpde.solve(Problem(Time(365), column(inlet, 1, 0.05)))
    t, x = np.ix_(np.linspace(20, 365, 33), [0.1, 0.6, 1])
    up, down = (1 + np.array([1, -1]) * np.sqrt(1 + 0.4j * np.pi)) / 0.1
    shape = np.exp(down * x) - down / up * np.exp(down + up * (x - 1))
    wave = shape / (1 - down / up * np.exp(down - up)) * np.exp(2j * np.pi * t)
    assert np.abs(u(t, x) - 1 - wave.imag).max() < 2e-6


@pytest.mark.slow
def test_a_sharp_front():
    u = fpde.solve(Problem(Time(0.8), column(Dirichlet(1), 1, 1e-4)))
    t, x = np.ix_([0.01, 0.1, 0.5, 0.8], np.linspace(0.005, 0.995, 199))
    assert np.abs(u(t, x) - ogata_banks(t, x, 1e-4)).max() < 1e-6


def subdiffusion(t, x):
    """A unit step into a long column, at time order 0.6 and dispersion 0.3."""
    transform = lambda s: mpmath.exp(-x * mpmath.sqrt(s**0.6 / 0.3)) / s  # noqa: E731
    return float(mpmath.invertlaplace(transform, t))


SLOW_COLUMN = Problem(Time(5, 0.6), Axis(0, 40, dispersion=0.3, boundary=(Dirichlet(1), Outflow())))


@pytest.mark.parametrize(
    ("t", "x"), [(1e-6, 1e-2), (3, 1e-5), (4, 7)], ids=["early", "beside the end", "far tail"]
)
def test_at_holds_in_margins_and_relative_to_its_own_values(t, x):
    u = fpde.solve(SLOW_COLUMN, tol=1e-7, at=(t, x))
    assert u(t, x) == pytest.approx(subdiffusion(t, x), rel=1e-7)


def test_at_broadcasts():
    times = np.array([0.5, 2, 5])
    u = fpde.solve(SLOW_COLUMN, at=(times[:, None], [0.4, 1]))
    assert u(times, 1) == pytest.approx([subdiffusion(t, 1) for t in times], abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": (1,)}, r"one entry for each of \(t, x\)"),
        ({"at": (6, 1)}, "t of at = 6.0 lies outside"),
        ({"at": ([1, 2], [1, 2, 3])}, "do not broadcast"),
        ({"at": ([], 1)}, "at least one point"),
        ({"at": (1, 1), "modes": 8}, "cannot go with modes"),
    ],
)
def test_bad_points(options, message):
    with pytest.raises(ValueError, match=message):
        fpde.solve(SLOW_COLUMN, **options)


def test_a_value_in_a_margin_is_right():
    line = Axis(-3, 5, dispersion=0.1, advection=0.2)
    u = fpde.solve(Problem(Time(2), line, initial=PointMass(0)))
    for t in np.geomspace(1e-8, 0.019, 12):
        x = np.sqrt(0.1 * t)
        assert u(t, x) == pytest.approx(gauss(t, x, 0.1, 0.2), rel=1e-6)


def test_singular_points_and_plots_do_not_warn():
    u = fpde.solve(Problem(Time(2), column(Dirichlet(0)), initial=PointMass(0.3)), tol=1e-4)
    assert u(0, [0.2, 0.3]).tolist() == [0, np.inf]
    assert np.isfinite([u(1, 0.3), u(1e-9, 0)]).all()
    assert u.plot(t=[1e-7, 1], ax=Figure().subplots()).lines


def test_data_that_are_zero_wherever_sampled_warn():
    with pytest.warns(fpde.AccuracyWarning, match="initial is a function, but is zero"):
        fpde.solve(Problem(Time(1), column(Flux(0)), initial=lambda x: np.asarray(x) == 0.3141))


def test_the_wider_search_finds_a_sliver():
    closed = Axis(0, 1, dispersion=0.01, boundary=(Flux(0), Flux(0)))
    sliver = Problem(Time(1), closed, initial=lambda x: 1e6 * (np.abs(x - 0.31415) < 1e-6))
    assert fpde.solve(sliver, tol=1e-4).mass(1) == pytest.approx(2, rel=1e-4)


def test_a_hopeless_layer_is_given_up_early(monkeypatch):
    solves = []
    solve_on = fpde._refine.loop.solve_on
    monkeypatch.setattr(
        fpde._refine.loop, "solve_on", lambda *given: solves.append(1) or solve_on(*given)
    )
    axis = Axis(
        0,
        1,
        dispersion=TwoSided.skewed(1.05, 0.05, 0.5),
        advection=1,
        boundary=(Dirichlet(1), Outflow()),
    )
    with pytest.warns(fpde.AccuracyWarning, match="order near 1"):
        fpde.solve(Problem(Time(1), axis))
    assert len(solves) <= 8


@pytest.mark.parametrize("log", [False, "t"])
def test_a_plot_of_a_long_span_shows_the_breakthrough(log):
    u = fpde.solve(TABULATED["washed out"][0], tol=1e-4)
    ax = u.plot(x=1, log=log, ax=Figure().subplots())
    peak = u(np.linspace(0.9, 1.1, 99), 1).max()
    assert ax.lines[0].get_ydata().max() == pytest.approx(peak, rel=0.02)
    assert ax.get_ylim()[1] > peak


@pytest.mark.slow
def test_a_travelling_kink_is_not_taken_for_converged():
    axis = Axis(0, 1.471, dispersion=TwoSided(1.001, 9.7e-4, 2.3e-4), advection=-0.001)
    problem = Problem(Time(700), axis, reaction=-0.017, source=lambda t, x: x * (1.471 - x))
    x = np.linspace(0.01, 1.46, 300)
    fine = fpde.solve(problem, tol=1e-5)(700, x)
    assert np.abs(fpde.solve(problem, tol=1e-3)(700, x) - fine).max() < 1e-3 * fine.max()


def test_a_thin_sink_far_down_an_open_axis_is_found():
    reach = Axis(0, np.inf, dispersion=1, advection=1, boundary=(Dirichlet(1), Outflow()))
    problem = Problem(Time(400), reach, reaction=lambda t, x: 5.0 * (abs(x - 300) < 0.05))
    assert fpde.solve(problem, tol=1e-4)(400, 320) == pytest.approx(0.6636, abs=2e-4)


def test_values_away_from_at_are_judged_against_the_whole_solution():
    rod = Problem(Time(1), Axis(0, 1, dispersion=1), initial=lambda x: np.sin(np.pi * x))
    u = fpde.solve(rod, at=(1, 0.5))
    assert u(0.02, 0.3) == pytest.approx(np.exp(-0.02 * np.pi**2) * np.sin(0.3 * np.pi), abs=1e-4)


def test_default_times_end_where_u_has_washed_out():
    u = fpde.solve(TABULATED["washed out"][0], tol=1e-4)
    assert u.plot(ax=Figure().subplots()).lines[0].get_ydata().max() > 1
    assert u.plot(x=1, t=np.linspace(1, 900, 20), ax=Figure().subplots()).get_xlim()[1] > 900


def test_the_flux_through_a_held_end_is_right_in_the_margin_of_the_start():
    u = fpde.solve(
        Problem(Time(10), Axis(0, np.inf, dispersion=1, boundary=(Dirichlet(1), Outflow())))
    )
    assert u.flux(0.2, 0) == pytest.approx((0.2 * np.pi) ** -0.5, rel=1e-6)
    assert u.flux(1e-7, 0) == pytest.approx((1e-7 * np.pi) ** -0.5, rel=1e-6)
