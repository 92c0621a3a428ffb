"""Every number that a solution gives is within its tolerance, wherever it is read."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from closed_forms import gauss, ogata_banks
from matplotlib.figure import Figure
from numpy import exp, inf, pi, sqrt
from scipy.integrate import quad
from scipy.special import erf, erfc, erfcx, gamma, i0e, i1e

import fpde
from fpde import (
    Axis,
    Dirichlet,
    Exchange,
    Flux,
    Outflow,
    Over,
    PointMass,
    Problem,
    Series,
    Time,
    solve,
)

WALLS = Flux(0), Flux(0)
LINE = Axis(-inf, inf, dispersion=1, advection=1)
SPILL = Problem(Time(100), LINE, initial=PointMass(0, 10))


def test_the_flux_at_the_points_of_at():
    problem = Problem(Time(100), Axis(-inf, 50, dispersion=0.5, advection=1), initial=PointMass(0))
    u = solve(problem, at=(np.linspace(10, 100, 19), 50))
    assert u.flux(50, 50) == pytest.approx(gauss(50, 50, 0.5, 1), rel=1e-5)


def test_the_mass_and_what_has_left_long_after_at():
    problem = Problem(Time(100), Axis(-inf, 80, dispersion=0.1, advection=1), initial=PointMass(0))
    u = solve(problem, at=(np.linspace(1, 20, 20), 10))
    left = quad(lambda s: 80 / s * gauss(s, 80, 0.1, 1), 40, 85)[0]
    assert u.mass(85) == pytest.approx(1 - left, abs=1e-6)
    assert u.flux(Over(0, 85), 80) == pytest.approx(left, abs=1e-6)


def test_an_export_away_from_at_and_inside_a_layer():
    pytest.importorskip("xarray")
    u = solve(SPILL, at=(np.linspace(1, 30, 30), 10))
    assert u.to_xarray(t=100, x=100).item() == pytest.approx(10 * gauss(100, 100, 1, 1), abs=3e-6)
    year, ends = 86400 * 365, (Dirichlet(35), Outflow())
    estuary = Axis(0, inf, dispersion=10, advection=-0.1, boundary=ends)
    salt = solve(Problem(Time(year), estuary, initial=0.2)).to_xarray(t=year, x=440)
    assert salt.item() == pytest.approx(0.2 + 34.8 * exp(-4.4), abs=3.5e-5)


def brief_pulse(end):
    inlet = Dirichlet(Series([0, 0.1, end], [1, 0, 0], steps=True))
    river = Axis(0, inf, dispersion=0.02, advection=1, boundary=(inlet, Outflow()))
    return Problem(Time(end), river)


@pytest.mark.slow
def test_a_brief_pulse_in_a_long_span_is_right_and_is_drawn():
    u = solve(brief_pulse(1e4), at=(1, 1))
    true = ogata_banks(0.8, 1, 0.02, 1) - ogata_banks(0.7, 1, 0.02, 1)
    assert u(0.8, 1) == pytest.approx(true, abs=1e-6)
    t, values = u.plot(x=1, log="t", ax=Figure().subplots()).lines[0].get_data()
    assert t[values.argmax()] == pytest.approx(1, abs=0.05)
    assert values.max() == pytest.approx(0.2, abs=0.01)


def test_the_start_is_as_given():
    u = solve(SPILL, tol=1e-3)
    assert u(0, [-1, 0, 1]).tolist() == [0, inf, 0]
    assert u(0, Over([-1, 1], 2)).tolist() == [10, 0]
    assert (u.mass(0), u.mass(0, weight=lambda t, x: x + 3), u.flux(0, 1)) == (10, 30, 0)
    step = solve(Problem(Time(1), Axis(1, 3, dispersion=1), initial=lambda x: x * (x < 2)))
    assert step.grid([0], [1, 1.999, 2.001, 3]).tolist() == [[1, 1.999, 0, 0]]
    assert (step.mass(0), step.mass(0, weight=lambda t, x: x)) == pytest.approx((1.5, 7 / 3))
    assert (step.flux(0, 1.5), step.derivative(0, 1.1)) == pytest.approx((-1, 1))


def test_a_problem_with_no_space_has_its_start_and_its_integral():
    u = solve(Problem(Time(1, 0.5), [], reaction=1, initial=1))
    assert u([0, 1e-9, 1]) == pytest.approx(erfcx(sqrt([0, 1e-9, 1])), abs=1e-6)
    assert u(Over()) == pytest.approx(erfcx(1) - 1 + 2 / sqrt(pi), abs=1e-6)


def test_weights_that_jump_or_grow():
    u = solve(Problem(Time(100), Axis(0, 1000, dispersion=10, advection=1), initial=PointMass(300)))
    zone = (erf(22 / sqrt(4000)) - erf(20 / sqrt(4000))) / 2
    assert u.mass(100, weight=lambda t, x: (x > 420) & (x < 422)) == pytest.approx(zone, rel=1e-6)
    assert u.mass([30, 90], weight=lambda t, x: x > 300 + t) == pytest.approx(0.5, rel=1e-6)
    wide = solve(Problem(Time(1), Axis(-1e4, 1e4, dispersion=1), initial=PointMass(0)))
    assert wide.mass(1, weight=lambda t, x: x**4) == pytest.approx(12, rel=1e-6)


def test_the_mean_over_a_bleached_spot():
    axis = Axis(0, inf, dispersion=lambda t, r: r, boundary=(Flux(0), Outflow()))
    u = solve(Problem(Time(20), axis, capacity=lambda t, r: r, initial=lambda r: 1.0 * (r > 1)))
    assert u.mass(1, weight=lambda t, r: 2 * r * (r < 1)) == pytest.approx(i0e(0.5) + i1e(0.5))
    assert u.mass(1) == u.mass(1, weight=lambda t, r: r) == inf


def test_the_mass_of_a_tail_that_reaches_beyond_the_cut_off():
    line = Axis(-inf, inf, dispersion=1)
    u = solve(Problem(Time(1), line, initial=lambda x: (1 + abs(x)) ** -1.1))
    assert u.mass(1) == pytest.approx(20, rel=1e-6)


@pytest.mark.slow
def test_integrals_over_bins_planes_and_time():
    across = Axis(-inf, inf, dispersion=0.2)
    depth = Axis(0, 3, dispersion=0.05, boundary=WALLS)
    u = solve(Problem(Time(20), [LINE, across, depth], initial=PointMass((0, 1, 2), 5)), tol=1e-4)
    t, edges = np.array([[4.0], [15]]), np.array([-2, 3, 9, 30])
    bins = np.diff(2.5 * erf((edges - t) / sqrt(4 * t)))
    assert u(t, Over(edges[:-1], edges[1:]), Over(), Over()) == pytest.approx(bins, abs=5e-4)
    discharge = 5 * gauss(t, 8, 1, 1) * (t + 8) / (2 * t)
    assert u.flux(t, 8, Over(), Over()) == pytest.approx(discharge, abs=1e-4)
    passed = 2.5 * erfc((8 - t) / sqrt(4 * t))
    assert u.flux(Over(0, t), 8, Over(), Over()) == pytest.approx(passed, abs=5e-4)
    variance = u.mass(15, weight=lambda t, x, y, z: (x - t) ** 2 + (y - 1) ** 2) / 5
    assert variance == pytest.approx(36, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_ranges_add_up_and_change_sign(seed):
    random = np.random.default_rng(seed)
    axis = Axis(2, 7, dispersion=fpde.TwoSided(1.6, 0.3, 0.1), boundary=(Flux(1), Dirichlet(0)))
    u = solve(Problem(Time(3, 0.7), axis), modes=(9, 14))
    a, b, c = random.uniform(2, 7, (3, 4))
    assert u(2, Over(a, b)) + u(2, Over(b, c)) == pytest.approx(-u(2, Over(c, a)))
    assert u(Over(1, 2), 3) == pytest.approx(quad(lambda t: u(t, 3), 1, 2)[0])
    assert u.derivative(2, Over(a, b)) == pytest.approx(u(2, b) - u(2, a))


def test_what_has_entered_through_a_held_end():
    soil, t = Axis(0, inf, dispersion=3, boundary=(Dirichlet(2), Outflow())), np.array([0.1, 10])
    assert solve(Problem(Time(10), soil)).flux(Over(0, t), 0) == pytest.approx(
        4 * sqrt(3 * t / pi), abs=1e-5
    )


def test_bad_ranges_and_rtol():
    u = solve(SPILL, tol=1e-2)
    with pytest.raises(ValueError, match="outside the domain"):
        u(Over(0, 101), 1)
    with pytest.raises(ValueError, match="do not broadcast"):
        u(1, Over([0, 1], [2, 3, 4]))
    with pytest.raises(ValueError, match="needs `at`"):
        solve(SPILL, rtol=1e-3)


@pytest.mark.parametrize("start", [0.0, 2.0])
def test_the_immobile_zone_of_a_tank(start):
    tank = Axis(0, 2, dispersion=1, boundary=WALLS)
    time = Time(9, memory=[Exchange(3, 0.5)])
    u, t = (
        solve(Problem(time, tank, source=4, initial=start, capacity=4)),
        np.array([0, 0.01, 2, 9]),
    )
    true = 0.75 * t - 0.375 * (1 - exp(-2 * t))
    assert u.immobile(t, 0.7) == pytest.approx(true, abs=1e-5)
    assert u.immobile(t, Over()) == pytest.approx(2 * true, abs=2e-5)


def test_mobile_and_immobile_mass_add_up():
    time = Time(50, memory=[(0.3, 0.5)])
    u, t = solve(Problem(time, LINE, source=fpde.Release(0, 7))), np.array([0.2, 5, 50])
    assert u.immobile(t, Over()) == pytest.approx(7 - 7 * erfcx(0.3 * sqrt(t)), abs=7e-6)
    with pytest.raises(ValueError, match="order 1"):
        solve(Problem(Time(1, 0.5), LINE, source=fpde.Release(0)), tol=1e-2).immobile(1, 0)


def test_rtol_holds_in_a_tail():
    rod, t = Axis(0, pi, dispersion=1), np.array([0.5, 10, 20, 25])
    u = solve(Problem(Time(25), rod, initial=np.sin), at=(t, 1), rtol=1e-3)
    assert u(t, 1) == pytest.approx(exp(-t) * np.sin(1), rel=1e-3, abs=0)


@pytest.mark.slow
@pytest.mark.slow
def test_rtol_holds_far_from_a_plume_in_a_plane():
    space, x = [Axis(-inf, inf, dispersion=d) for d in (0.3, 0.1)], np.array([0, 3, 5])
    problem = Problem(Time(1), space, initial=PointMass((0, 0)))
    u = solve(problem, tol=1e-3, at=(1, x, 0.2), rtol=1e-2)
    exact = exp(-(x**2) / 1.2 - 0.1) / (4 * pi * sqrt(0.03))
    assert u(1, x, 0.2) == pytest.approx(exact, rel=1e-2, abs=0)


def test_a_logarithmic_plot_shows_no_noise():
    u = solve(SPILL, tol=1e-4)
    t, values = u.plot(x=5, log=True, ax=Figure().subplots()).lines[0].get_data()
    drawn = np.isfinite(values)
    assert values[drawn] == pytest.approx(10 * gauss(t[drawn], 5, 1, 1), rel=0.05, abs=0)
    assert values[drawn][-1] < 1e-9


def test_a_logarithmic_plot_of_a_long_record():
    knots = np.linspace(0, 5, 450)
    ends = Dirichlet(Series(knots, np.ones(len(knots)))), Outflow()
    u = solve(Problem(Time(5), Axis(0, 12, dispersion=0.2, advection=1, boundary=ends)), tol=1e-4)
    t, values = u.plot(x=3, log=True, ax=Figure().subplots()).lines[0].get_data()
    drawn = np.isfinite(values)
    assert values[drawn] == pytest.approx(ogata_banks(t[drawn], 3, 0.2, 1), rel=0.05, abs=0)
    assert values[drawn].min() < 1e-5


def test_refining_changes_nothing_that_was_covered():
    u = solve(SPILL)
    before = u(50, 48), u.bases, u.coefficients.copy()
    assert u(1e-5, 0.003) == pytest.approx(10 * gauss(1e-5, 0.003, 1, 1), rel=1e-6)
    assert u([50, 1e-5], [48, 0.003])[0] == pytest.approx(before[0], rel=1e-15)
    np.testing.assert_equal((u(50, 48), u.bases, u.coefficients), before)


def test_refining_solves_the_problem_as_it_was_stated():
    solutions = []
    for height in (1, 2):
        rod = Axis(0, 1, dispersion=1, boundary=(Dirichlet(lambda t: height + 0 * t), Flux(0)))  # noqa: B023
        solutions.append(solve(Problem(Time(1), rod)))
    assert solutions[0](1e-7, 3e-4) == pytest.approx(erfc(3e-4 / sqrt(4e-7)), abs=1e-6)


def test_threads_pickles_and_copies_refine():
    u, t = solve(SPILL), np.geomspace(1e-5, 1e-2, 4)
    true = 10 * gauss(t, 0, 1, 1)
    for twin in (pickle.loads(pickle.dumps(u)), copy.deepcopy(u)):
        assert twin(t[0], 0) == pytest.approx(true[0], rel=1e-6)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(u, t, 0 * t)) == pytest.approx(true, rel=1e-6)


def test_a_species_refines_with_the_others():
    species = {"A": SPILL, "B": Problem(Time(100), LINE)}
    u = solve(fpde.Coupled(species, source=lambda u, t, x: {"A": -u["A"] / 9, "B": u["A"] / 9}))
    assert u["B"].mass([1e-3, 9]) == pytest.approx(
        10 - 10 * exp(-np.array([1e-3, 9]) / 9), abs=1e-5
    )


def test_a_flux_that_vanishes_raises_no_alarm():
    u = solve(Problem(Time(5), Axis(0, 3, dispersion=2, boundary=WALLS), initial=4, reaction=0.1))
    assert np.abs([u.flux(2, 1), u.derivative(2, 0), u.flux(Over(), 3)]).max() < 1e-9


def test_the_flux_at_the_start_takes_coefficients_that_vary():
    axis = fpde.Axis(
        0,
        3,
        dispersion=fpde.Nonlinear(lambda u, t, x: 0.2 + 0.1 * u),
        advection=lambda t, x: 0.1 * x + t,
    )
    start, x = fpde.Gridded([0, 1, 3], [1, 3, 2]), np.array([0, 0.5, 2, 3])
    u = fpde.solve(fpde.Problem(fpde.Time(0.1), axis, initial=start), tol=1e-2)
    true = 0.1 * x * start(x) - (0.2 + 0.1 * start(x)) * [2, 2, -0.5, -0.5]
    assert u.flux(0, x) == pytest.approx(true, abs=1e-10)
    assert u.flux([[0], [0]], 2) == pytest.approx(np.full((2, 1), true[2]))


def test_the_flux_at_the_start_is_continuous_between_layers():
    layers = fpde.Gridded([0, 1, 2], [1, 3], steps=True)
    axis = fpde.Axis(0, 2, dispersion=layers, boundary=(fpde.Dirichlet(0), fpde.Dirichlet(4)))
    steady = fpde.Gridded([0, 1, 2], [0, 3, 4])
    u = fpde.solve(fpde.Problem(fpde.Time(1), axis, initial=steady), tol=1e-3)
    assert u.flux(0, [0, 1, 2]) == pytest.approx([-3, -3, -3])


def test_what_an_endless_start_has_lost_needs_finite_limits():
    time, line = fpde.Time(1, memory=[fpde.Exchange(2, 1)]), fpde.Axis(-inf, inf, dispersion=1)
    u = fpde.solve(fpde.Problem(time, line, initial=lambda x: 1.0 * (x < 0)), tol=1e-3)
    assert u.immobile(1, fpde.Over(-20, 20)) == pytest.approx(0, abs=1e-3)
    with pytest.raises(ValueError, match="finite limits"):
        u.immobile(1, fpde.Over())


def test_the_fractional_flux_at_the_start_holds_up_to_the_ends():
    axis = Axis(0, 1, dispersion=fpde.TwoSided(1.6, 1, 0.3), advection=0.5)
    u = solve(Problem(Time(1), axis, initial=[lambda x: x * (1 - x), PointMass(0.4, 2)]), tol=1e-3)
    x = np.array([0, 0.2, 0.5, 1])

    def of_parabola(x):
        return x**0.4 / gamma(1.4) - 2 * x**1.4 / gamma(2.4)

    of_mass = np.where(x > 0.4, -1, 0.3) * 2 * abs(x - 0.4) ** -1.6 / gamma(-0.6)
    exact = 0.5 * x * (1 - x) - of_parabola(x) + 0.3 * of_parabola(1 - x) + of_mass
    assert u.flux(0, x) == pytest.approx(exact, abs=1e-6)


def test_a_tempered_flux_starts_from_its_limit():
    line = Axis(-inf, inf, dispersion=fpde.TwoSided(1.5, 1, 0.3, tempering=(2, 0.5)))
    u, x = solve(Problem(Time(1), line, initial=lambda x: abs(x) < 0.35), tol=1e-3), [0, 0.2, 1]
    assert u.flux(0, x) == pytest.approx(u.flux(1e-6, x), abs=2e-3)
    assert u.flux(0, [-0.35, 0.35]).tolist() == [-inf, inf]


def test_a_slope_is_infinite_only_where_u_leaves_an_end_like_a_root():
    """u is (x^0.6 - x^1.6) / Gamma(2.6)."""
    u = solve(Problem(None, Axis(0, 1, dispersion=fpde.TwoSided(1.6, 1, 0)), source=1))
    assert u.derivative([0, 1]) == pytest.approx([inf, -1 / gamma(2.6)], abs=1e-4)


def test_a_level_has_no_infinite_slope_and_a_cusp_has_none():
    axis = Axis(0, 1, dispersion=fpde.TwoSided.riesz(1.5), boundary=WALLS)
    assert solve(Problem(Time(1), axis, initial=1)).derivative(0.3, 0) == pytest.approx(0, abs=1e-6)
    u = solve(Problem(Time(1), axis, source=fpde.PointSource(0.4)), tol=1e-3)
    assert np.isnan(u.derivative(1, [0.3, 0.4])).tolist() == [False, True]


def reloaded(u, folder):
    u.save(folder / "u.fpde")
    return fpde.load(folder / "u.fpde")


@pytest.mark.parametrize(
    "initial", [lambda x: 1 + 0 * x, lambda x: abs(x - 0.7), lambda x: (x > 1.3137) * np.sin(9 * x)]
)
def test_a_stored_solution_has_its_initial_condition(initial, tmp_path):
    u = solve(Problem(Time(1), Axis(0.5, 3, dispersion=1), initial=initial))
    x = np.linspace(0.5, 3, 38)
    for stored in (reloaded(reloaded(u, tmp_path), tmp_path), pickle.loads(pickle.dumps(u))):
        np.testing.assert_allclose(stored(0, x), initial(x), atol=1e-6)
        np.testing.assert_allclose(stored.derivative(0, x), u.derivative(0, x), atol=1e-4)


def test_a_long_profile_is_stored_as_it_is(tmp_path):
    x, values = np.linspace(0, 1, 3000), np.random.default_rng(0).random(3000)
    start = fpde.Gridded(x, values)
    u = reloaded(
        solve(Problem(Time(1), Axis(0, 1, dispersion=1), initial=start), tol=1e-2), tmp_path
    )
    np.testing.assert_allclose(u(0, x), values, atol=1e-9)
    assert u.mass(0) == pytest.approx((values[1:] + values[:-1]).mean() / 2)


@pytest.mark.parametrize(
    "again", [[], pytest.param([fpde.Release(0, time=2000)], marks=pytest.mark.slow)]
)
def test_a_pulse_that_is_over_within_the_margin_is_drawn(again):
    axis = Axis(0, inf, dispersion=0.1, advection=1, boundary=(Flux(0), Outflow()))
    u = solve(Problem(Time(3000), axis, source=[fpde.Release(0), *again]), tol=1e-2)
    t, values = u.plot(x=1, log="t" if again else False, ax=Figure().subplots()).lines[0].get_data()
    assert t[values.argmax()] == pytest.approx(0.9, abs=0.1)


def test_a_curve_at_a_release_is_not_all_spike():
    u = solve(Problem(Time(10), LINE, source=fpde.Release(0)), tol=1e-3)
    assert u.plot(x=0, ax=Figure().subplots()).get_xlim()[1] > 5


def test_a_loaded_start_on_several_axes_has_its_masses(tmp_path):
    start = [lambda x, y: exp(-(x * x + x * y + y * y)), PointMass((1, -2), 3)]
    u = reloaded(solve(Problem(Time(1), [LINE, LINE], initial=start), tol=1e-2), tmp_path)
    assert u(0, [0.3, 1], [-0.4, -2]) == pytest.approx([exp(-0.13), inf])
    assert u.mass(0) == pytest.approx(3 + 2 * pi / sqrt(3))


def test_a_loaded_solution_warns_of_what_its_start_lacks(tmp_path):
    u = reloaded(solve(Problem(Time(1), Axis(0, 1, dispersion=1), initial=np.sqrt)), tmp_path)
    assert u(0, 0.25) == pytest.approx(0.5, abs=1e-6)
    with pytest.warns(fpde.AccuracyWarning, match="value at t = 0"):
        u(0, 0)
    with pytest.warns(fpde.AccuracyWarning, match="flux at t = 0"):
        u.flux(0, 0.5)


@pytest.mark.parametrize("capacity", [2, fpde.Gridded([-9, 9], [2, 2.1])])
def test_mass_is_conserved_in_a_range_that_ends_at_a_point_mass(capacity):
    time = Time(2, memory=[Exchange(capacity, 0.7)])
    u = solve(Problem(time, LINE, initial=PointMass(0.3, 4)), tol=1e-4)
    edges = np.array([-1, 0.3, 1.5])
    bins, passed = Over(edges[:-1], edges[1:]), u.flux(Over(0, 1), edges)
    assert u(1, bins) + u.immobile(1, bins) + np.diff(passed) == pytest.approx([2, 2], abs=1e-3)
    assert u.immobile([0, 1], 0.3).tolist() == [0, -inf]  # the memory gives its own mass up


def test_rounding_on_the_empty_side_of_a_line_has_no_mass():
    line = Axis(-inf, inf, dispersion=0.007, advection=0.15)
    start = Problem(Time(0.3), line, initial=lambda x: exp(-(((x - 0.4) / 0.03) ** 2)))
    u = solve(start, tol=1e-8)
    assert u.mass(np.linspace(0.01, 0.3, 60)) == pytest.approx(0.03 * sqrt(pi), rel=1e-8)
