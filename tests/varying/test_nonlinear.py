"""Nonlinear terms, against closed forms and an independent solver."""

import math

import numpy as np
import pytest
from fourier_march import dispersion_symbol, final_values, ring_points, wavenumbers
from scipy import integrate, optimize, special

import fpde
from fpde import (
    Axis,
    Dirichlet,
    Flux,
    Nonlinear,
    Outflow,
    Periodic,
    PointMass,
    Problem,
    Robin,
    Time,
    TwoSided,
)

WALLS = (Flux(0), Flux(0))
TANK = Axis(0, 1, dispersion=1, boundary=WALLS)
SKEWED = TwoSided(1.6, 0.15, 0.05)


def ring(**terms):
    return Axis(0, 2 * np.pi, dispersion=SKEWED, boundary=Periodic(), **terms)


def column(inlet=1.0, dispersion=0.02):
    return Axis(0, 1, dispersion=dispersion, advection=1, boundary=(Dirichlet(inlet), Outflow()))


def in_tank(end, rate, start):
    source = Nonlinear(lambda u, t, x: rate(u))
    return fpde.solve(Problem(Time(end), TANK, source=source, initial=start))


def test_fishers_equation():
    axis = Axis(-1, 1, dispersion=TwoSided(1.6, 0.015, 0.005))
    growth = Nonlinear(lambda u, t, x: 3 * u * (1 - u))
    problem = Problem(Time(3, 0.8), axis, source=growth, initial=lambda x: np.exp(-25 * x * x) / 2)
    points = [0.1, 0.5, 1, 1, 3, 3], [0, 0.2, -0.5, 0.6, -0.9, 0.95]
    true = [0.598735166, 0.574314763, 0.385231630, 0.242830708, 0.784444875, 0.495377672]
    assert fpde.solve(problem)(*points) == pytest.approx(true, abs=1e-6)
    assert fpde.solve(problem, at=(1, 0.6))(1, 0.6) == pytest.approx(true[3], rel=1e-6)
    with pytest.raises(ValueError, match=r"a Nonlinear source .* modes .* give tol"):
        fpde.solve(problem, modes=10)
    with pytest.raises(ValueError, match=r"a Nonlinear source .* Solver, export and comm"):
        fpde.Solver(problem)


@pytest.mark.parametrize(("order", "rate"), [(0.7, 0), (1.3, 0.4)])
def test_fractional_allen_cahn_below_and_above_order_one(order, rate):
    x, time = ring_points(64), Time(1.5, order)
    problem = Problem(
        time,
        ring(),
        source=Nonlinear(lambda u, t, x: u - u**3),
        initial=lambda x: 0.1 + np.sin(x) / 2,
        initial_rate=rate and (lambda x: rate * np.cos(x)),
    )
    symbol = dispersion_symbol(SKEWED, wavenumbers(64))
    true = final_values(
        time, symbol, lambda u: np.fft.fft(u - u**3), problem.initial(x), rate * np.cos(x)
    )
    assert fpde.solve(problem)(1.5, x) == pytest.approx(true, abs=2e-6)


def test_fractional_burgers():
    x, k, time = ring_points(128), wavenumbers(128), Time(1, 0.8)
    axis = ring(advection=Nonlinear(lambda u, t, x: u / 2))
    u = fpde.solve(Problem(time, axis, initial=lambda x: np.sin(x) / 2))
    symbol = dispersion_symbol(SKEWED, k)
    true = final_values(time, symbol, lambda u: -0.5j * k * np.fft.fft(u * u), np.sin(x) / 2)
    assert u(1, x) == pytest.approx(true, abs=1e-6)


@pytest.mark.slow
def test_allen_cahn_on_a_periodic_square():
    x, time = ring_points(48), Time(1, 0.8)
    problem = Problem(
        time,
        [ring(), ring()],
        source=Nonlinear(lambda u, t, x, y: u - u**3),
        initial=lambda x, y: 0.1 + np.sin(x) * np.cos(y) / 2,
    )
    along = dispersion_symbol(SKEWED, wavenumbers(48))
    start = problem.initial(x[:, None], x)
    true = final_values(time, along[:, None] + along, lambda u: np.fft.fft2(u - u**3), start)
    assert fpde.solve(problem, tol=1e-4).grid(1, x, x) == pytest.approx(true, abs=1e-4)


@pytest.mark.slow
def test_a_fractional_dispersion_that_depends_on_u():
    x, k, time = ring_points(64), wavenumbers(64), Time(1, 0.9)
    spread = TwoSided.skewed(1.6, Nonlinear(lambda u, t, x: 0.2 * (1 + 0.3 * u)), 0.5)
    axis = Axis(0, 2 * np.pi, dispersion=spread, boundary=Periodic())
    symbol = dispersion_symbol(SKEWED, k)

    def excess(u):
        flux = np.fft.ifft(symbol / (1j * k + (k == 0)) * np.fft.fft(u)).real
        return 1j * k * np.fft.fft(0.3 * u * flux)

    u = fpde.solve(Problem(time, axis, initial=np.sin))
    assert u(1, x) == pytest.approx(final_values(time, symbol, excess, np.sin(x)), abs=1e-6)


@pytest.mark.slow
def test_a_sharp_burgers_front():
    def front(t, x):
        return special.expit(-(x - 0.2 - t / 2) / 0.01)

    ends = Dirichlet(lambda t: front(t, 0)), Dirichlet(lambda t: front(t, 1))
    axis = Axis(0, 1, dispersion=0.005, advection=Nonlinear(lambda u, t, x: u / 2), boundary=ends)
    u = fpde.solve(Problem(Time(1), axis, initial=lambda x: front(0, x)))
    t, x = np.linspace(0.02, 1, 30)[:, None], np.linspace(0.01, 0.99, 300)
    assert np.abs(u(t, x) - front(t, x)).max() < 1e-6


@pytest.mark.slow
def test_a_travelling_wave_on_the_whole_line():
    def wave(t, x):
        return special.expit(5 * t / 6 - x / math.sqrt(6)) ** 2

    growth, line = Nonlinear(lambda u, t, x: u * (1 - u)), Axis(-np.inf, np.inf, dispersion=1)
    u = fpde.solve(Problem(Time(8), line, source=growth, initial=lambda x: wave(0, x)), tol=1e-5)
    t, x = np.linspace(0.2, 8, 20)[:, None], np.linspace(-20, 50, 99)
    assert np.abs(u(t, x) - wave(t, x)).max() < 1e-5


def test_a_burgers_front_on_the_whole_line():
    line = Axis(-np.inf, np.inf, dispersion=0.1, advection=Nonlinear(lambda u, t, x: u / 2))
    u = fpde.solve(Problem(Time(1), line, initial=lambda x: 1 - np.tanh(5 * x)), tol=1e-4)
    x = np.linspace(-2, 3, 99)
    assert u(1, x) == pytest.approx(1 - np.tanh(5 * (x - 1)), abs=2e-4)


@pytest.mark.slow
def test_the_edge_of_a_porous_medium():
    def mound(t, x):
        return np.maximum(1 - x * x / 12 / (1 + t) ** (2 / 3), 0) / (1 + t) ** (1 / 3)

    axis = Axis(0, 6, dispersion=Nonlinear(lambda u, t, x: 2 * u), boundary=WALLS)
    u = fpde.solve(Problem(Time(1), axis, initial=lambda x: mound(0, x)), tol=1e-2)
    x = np.linspace(0.1, 5.9, 200)
    assert np.abs(u(1, x) - mound(1, x)).max() < 1e-2


@pytest.mark.parametrize("way", [{"tol": 1e-9}, {"modes": 24}])
def test_a_steady_diffusivity_that_depends_on_u(way):
    ends = Dirichlet(1), Dirichlet(0)
    wall = Axis(0, 1, dispersion=Nonlinear(lambda u, x: 1 + u), boundary=ends)
    u, x = fpde.solve(Problem(None, wall), **way), np.linspace(0.01, 0.99, 9)
    assert u(x) == pytest.approx(np.sqrt(4 - 3 * x) - 1, abs=1e-9)
    assert u.flux(x) == pytest.approx(1.5, abs=1e-7)


def test_a_steady_sink_fed_by_a_flux_on_the_half_line():
    half_line = Axis(0, np.inf, dispersion=1, boundary=(Flux(2), Dirichlet(0)))
    u = fpde.solve(Problem(None, half_line, source=Nonlinear(lambda u, x: -6 * u * u)))
    assert u([0, 1, 9]) == pytest.approx([1, 1 / 4, 1 / 100], abs=1e-6)


def test_bratus_lower_branch():
    heat = Nonlinear(lambda u, x: 3.4 * np.exp(u))
    theta = optimize.brentq(lambda z: z - math.sqrt(6.8) * math.cosh(z / 4), 0, 4.8)
    u = fpde.solve(Problem(None, Axis(0, 1, dispersion=1), source=heat), tol=1e-8)
    assert u(0.5) == pytest.approx(2 * math.log(math.cosh(theta / 4)), abs=1e-8)


def test_a_steady_population_is_the_positive_one():
    """Newton's method alone finds one that swings about 0."""
    growth = Nonlinear(lambda u, x: u * (1 - u))
    habitat = Axis(0, 30, dispersion=1, boundary=(Dirichlet(0.01), Flux(0)))
    u, x = fpde.solve(Problem(None, habitat, source=growth)), np.linspace(0.2, 12, 9)
    true = 1.5 * np.tanh(x / 2 + np.arctanh(np.sqrt(0.34))) ** 2 - 0.5
    assert u(x) == pytest.approx(true, abs=1e-6)


def test_a_steady_state_is_a_stable_one():
    harvested = Nonlinear(lambda u, x: u * (1 - u) - 0.1)
    u = fpde.solve(Problem(None, Axis(0, 10, dispersion=1, boundary=WALLS), source=harvested))
    assert u(5) == pytest.approx(0.5 + math.sqrt(0.15), abs=1e-6)


@pytest.mark.parametrize("length", [3.0, 3.3, 10.0])
def test_a_population_persists_in_a_habitat_longer_than_pi(length):
    """u = 0 solves each of these. By the first integral, a peak belongs to one length."""

    def length_for(peak):
        def slowness(angle):
            u = peak * math.sin(angle)
            return (1 - 2 / 3 * (peak**2 + peak * u + u * u) / (peak + u)) ** -0.5

        return 2 * integrate.quad(slowness, 0, np.pi / 2, epsabs=1e-11)[0]

    growth = Nonlinear(lambda u, x: u * (1 - u))
    u = fpde.solve(Problem(None, Axis(0, length, dispersion=1), source=growth))
    peak = length > np.pi and optimize.brentq(lambda p: length_for(p) - length, 1e-6, 0.999)
    assert u(length / 2) == pytest.approx(float(peak), abs=1e-6 * peak + 1e-12)


def test_a_steady_solution_that_is_truly_negative():
    rod = Axis(0, 1, dispersion=1)
    u = fpde.solve(Problem(None, rod, source=Nonlinear(lambda u, x: 16 * u + 1)))
    assert u(0.5) == pytest.approx((1 / math.cos(2) - 1) / 16, rel=1e-6)
    even = Nonlinear(lambda u, x: u * u)  # of the two solutions, this one is stable
    sources = [even, lambda x: 7 * (16 - np.pi**2 - 7 * np.sin(np.pi * x)) * np.sin(np.pi * x)]
    u = fpde.solve(Problem(None, rod, reaction=-16, source=sources))
    assert u(0.5) == pytest.approx(-7, rel=1e-6)


def test_a_square_root_leaves_a_dead_core():
    pellet = Axis(0, 2, dispersion=1, boundary=(Dirichlet(1), Flux(0)))
    u = fpde.solve(Problem(None, pellet, source=Nonlinear(lambda u, x: -12 * u**0.5)))
    x = np.linspace(0.02, 1.9, 50)
    assert u(x) == pytest.approx(np.maximum(1 - x, 0) ** 4, abs=1e-6)


@pytest.mark.slow
def test_a_square_root_dies_out():
    t = np.linspace(0.05, 3, 60)
    u = in_tank(3, lambda u: -(u**0.5), 1)
    assert u(t, 0.3) == pytest.approx(np.maximum(1 - t / 2, 0) ** 2, abs=1e-6)


def test_monod_kinetics_do_not_cross_their_pole():
    t = np.linspace(0.05, 2, 400)
    true = 1e-3 * special.wrightomega(np.log(1e3) + 1e3 * (1 - t)).real
    assert in_tank(2, lambda u: -u / (1e-3 + u), 1)(t, 0.3) == pytest.approx(true, abs=1e-6)


@pytest.mark.parametrize(
    ("rate", "start"),
    [(lambda u: 1e5 * u * (1 - u), 1e-3), (lambda u: 1e5 * u * (1 - u) * (u - 0.3), 0.301)],
)
def test_stiff_growth_leaves_its_unstable_state(rate, start):
    assert in_tank(1, rate, start)([0.05, 1], 0.3) == pytest.approx(1, abs=1e-6)


@pytest.mark.slow
def test_growth_from_a_trace():
    t = np.linspace(0.5, 40, 99)
    u = in_tank(40, lambda u: u * (1 - u), 1e-9)
    assert u(t, 0.3) == pytest.approx(1 / (1 + (1e9 - 1) * np.exp(-t)), abs=1e-6)


def test_a_population_that_all_but_dies_off_grows_again():
    problem = Problem(Time(20), TANK, reaction=lambda t, x: np.where(t < 10, 3, -3), initial=1)
    assert fpde.solve(problem)(20, 0.5) == pytest.approx(1, abs=1e-6)


def test_fishers_wave_keeps_its_place_over_forty_e_folds():
    def wave(t, x):
        return special.expit(5 * t / 6 - x / math.sqrt(6)) ** 2

    growth = Nonlinear(lambda u, t, x: u * (1 - u))
    line = Axis(-50, 160, dispersion=1, boundary=WALLS)
    u = fpde.solve(Problem(Time(40), line, source=growth, initial=lambda x: wave(0, x)))
    x = np.linspace(0, 150, 76)
    assert u(40, x) == pytest.approx(wave(40, x), abs=1e-6)


@pytest.mark.slow
def test_a_late_release_spreads_as_an_early_one():
    def released(time):
        rod = Axis(0, 40, dispersion=Nonlinear(lambda u, t, x: 5 + u), boundary=WALLS)
        problem = Problem(Time(time + 1), rod, source=fpde.Release(15, 30, time=time))
        return fpde.solve(problem, tol=1e-3)(time + 1, [15, 20])

    assert released(1) == pytest.approx(released(0), abs=5e-3)


def test_uptake_of_order_zero_stops_where_nothing_is_left():
    uptake = Nonlinear(lambda u, *at: -2.0 * (u > 0))
    u = fpde.solve(Problem(Time(2), [], source=uptake, initial=1))
    assert u([0.25, 1.5]) == pytest.approx([0.5, 0], abs=1e-6)
    tissue = Axis(0, 3, dispersion=1, boundary=(Dirichlet(1), Flux(0)))
    u = fpde.solve(Problem(None, tissue, source=uptake), tol=1e-4)
    assert u([0.5, 2]) == pytest.approx([0.25, 0], abs=1e-4)


def test_a_source_may_drive_u_below_zero():
    assert in_tank(1, lambda u: -1 - u * u, 0.2)(1, 0.3) == pytest.approx(
        math.tan(math.atan(0.2) - 1), abs=1e-6
    )


def test_a_pulse_in_a_term_that_vanishes_at_the_start_is_found():
    pulse = Nonlinear(lambda u, t, x: -np.where(abs(t - 87.3) < 0.01, 50, 0) * u * (1 - u))
    u = fpde.solve(Problem(Time(100), TANK, source=pulse, initial=1, reaction=0.01))
    during = integrate.solve_ivp(
        lambda t, y: -50 * y * (1 - y) - 0.01 * y, (0, 0.02), [math.exp(-0.8729)], rtol=1e-11
    )
    assert u(90, 0.5) == pytest.approx(during.y[0, -1] * math.exp(-0.0269), abs=2e-6)


@pytest.mark.slow
def test_units_do_not_matter():
    def outlet(level, time, length):
        speed = length / time
        spread = Nonlinear(lambda u, t, x: 0.05 * speed * length * np.exp(u / level))
        ends = Flux(level * speed), Outflow()
        sink = Nonlinear(lambda u, t, x: -level / time * u / (0.3 * level + u))
        axis = Axis(0, length, dispersion=spread, advection=speed, boundary=ends)
        return fpde.solve(Problem(Time(time), axis, source=sink), tol=1e-5)(time, length) / level

    plain = outlet(1, 1, 1)
    assert [outlet(1e-9, 3e7, 1e3), outlet(1e6, 1e-3, 1e-6)] == pytest.approx([plain] * 2, abs=1e-5)


def layers(t, x):
    return np.where(x < 0.5, 1, 3)


MEMORY = [(0.3, 0.5), fpde.Exchange(0.5, 2), fpde.Tempered(0.4, 0.5, 0.8)]
ROBINS = Robin(2, np.cos), Robin(0.5)
RECORD = fpde.Series(np.linspace(0, 1, 6), [0, 1, 0.3, 2, -0.5, 1])
SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    ("time", "space", "more"),
    [
        (Time(1, memory=MEMORY), Axis(0, 1, dispersion=SKEWED, advection=1, boundary=ROBINS), {}),
        (Time(1, symbol=lambda z: z**0.8 + np.log1p(z)), column(), {}),
        (Time(1, 0.8), column(RECORD, 0.1), {}),
        (Time(1, 1.6), TANK, {"initial": np.cos, "initial_rate": np.sin, "capacity": layers}),
        (Time(1), TANK, {"initial": PointMass(0.5), "capacity": layers}),
        (Time(1, 0.7), Axis(0, 1, advection=1), {"diffusion": fpde.Laplacian(1.4), "initial": 1}),
        (
            Time(1),
            Axis(0, np.inf, dispersion=0.1, advection=0.5, boundary=(Flux(0), Outflow())),
            {"source": fpde.PointSource(0.4, np.cos)},
        ),
        pytest.param(
            Time(1, 0.7),
            [Axis(-1, 1), Axis(0, 1)],
            {"diffusion": fpde.Laplacian(1.4, 0.1), "initial": 1},
            marks=SLOW,
        ),
        pytest.param(
            Time(1),
            [TANK, column(1, 0.2), TANK],
            {"initial": lambda x, y, z: np.cos(np.pi * x) * y},
            marks=SLOW,
        ),
    ],
)
def test_every_feature_takes_a_nonlinear_term(time, space, more):
    """A decay written as one must agree with the fast solver, which shares no iteration with it."""
    linear = Problem(time, space, reaction=0.7, **more)
    sources = [linear.source, Nonlinear(lambda u, *at: -0.7 * u)]
    tol = 1e-5 if len(linear.space) == 1 else 1e-3
    grid = [[0.1, 0.5, 1], *[[0.1, 0.3, 0.85]] * len(linear.space)]
    true = fpde.solve(linear, tol=tol / 10).grid(*grid)
    u = fpde.solve(Problem(time, space, **more | {"source": sources}), tol=tol)
    assert u.grid(*grid) == pytest.approx(true, abs=2 * tol * np.abs(true).max())


@pytest.mark.slow
def test_the_work_is_linear_in_a_record():
    def samples(knots):
        sizes = []

        def decay(u, t, x):
            sizes.append(np.size(u))
            return -u * u

        times = np.arange(knots + 1) / 10
        inlet = fpde.Series(times, 1 + np.sin(times) / 2 + 0.03 * np.sin(times**2 * 99))
        problem = Problem(Time(times[-1], 0.8), column(inlet, 0.05), source=Nonlinear(decay))
        fpde.solve(problem, tol=1e-3)
        return sum(sizes)

    assert samples(160) < 5 * samples(40)


def test_a_sharp_steady_sink_stops_at_zero_and_not_beyond_its_pole():
    half = 3e-5
    slab = Axis(0, 10, dispersion=1, boundary=(Dirichlet(8), Flux(0)))
    u = fpde.solve(Problem(None, slab, source=Nonlinear(lambda u, x: -u / (half + u))), tol=1e-4)
    # The first integral: u'^2 / 2 = u - K log(1 + u / K).
    assert u.flux(0) == pytest.approx(math.sqrt(2 * (8 - half * math.log1p(8 / half))), rel=1e-4)
    np.testing.assert_allclose(u([2, 8]), [2, 0], atol=1e-3)


def test_a_steady_solution_with_data_of_both_signs_stays_clear_of_a_pole():
    """Without its source, which is all in one function, u would fall to -4."""

    def true(x):
        return 0.1 + 4 * x**7 * (1 - x)

    def source(u, x):
        return 224 * x**6 - 168 * x**5 + 20 * (true(x) / (0.3 + true(x)) - u / (0.3 + u))

    slab = Axis(0, 1, dispersion=1, boundary=(Dirichlet(0.1), Flux(-4)))
    u = fpde.solve(Problem(None, slab, source=Nonlinear(source)), tol=1e-4)
    x = np.linspace(0, 1, 21)
    np.testing.assert_allclose(u(x), true(x), atol=1e-4)


def test_a_steady_solution_beyond_a_pole_warns(monkeypatch):
    monkeypatch.setattr("fpde._routes.stepping.steady.Steady._hardened", lambda *_: None)
    slab = Axis(0, 10, dispersion=1, boundary=(Dirichlet(8), Flux(0)))
    problem = Problem(None, slab, source=Nonlinear(lambda u, x: -u / (1e-6 + u)))
    with pytest.warns(fpde.AccuracyWarning, match="beyond a pole"):
        assert fpde.solve(problem, tol=1e-3)(8) < -1


@pytest.mark.parametrize("metre", [1.0, 1e3])
def test_a_nonlinear_sink_sets_the_scale_of_a_steady_half_line(metre):
    dispersion = 2e-9 * metre**2
    bed = Axis(0, np.inf, dispersion=dispersion, boundary=(Dirichlet(8), Outflow()))
    u = fpde.solve(Problem(None, bed, source=Nonlinear(lambda u, x: -0.5 * u)))
    depths = metre * np.array([2e-5, 3e-4])
    np.testing.assert_allclose(
        u(depths), 8 * np.exp(-depths * (0.5 / dispersion) ** 0.5), atol=8e-6
    )


def test_mass_is_right_where_a_level_below_tol_decides_it():
    half_line = Axis(0, np.inf, dispersion=1, boundary=(Dirichlet(6), Outflow()))
    problem = Problem(None, half_line, source=Nonlinear(lambda u, x: -u * u))  # u = 6 / (1 + x)^2
    assert fpde.solve(problem, tol=1e-3).mass() == pytest.approx(6, rel=1e-3)
    assert fpde.solve(problem, tol=1e-8).mass() == pytest.approx(6, rel=1e-3)


@pytest.mark.parametrize("is_coupled", [False, True])
def test_a_window_that_acts_only_on_high_values_is_found(is_coupled):
    def gain(u, t, x):
        return 1 - 5 * ((t > 60) & (t < 63)) * np.maximum(u - 20, 0)

    tank = Problem(Time(100), Axis(0, 3, dispersion=0.01, boundary=(Flux(0), Flux(0))))
    if is_coupled:
        both = fpde.Coupled({"a": tank, "b": tank}, source=lambda u, *at: {"b": gain(u["b"], *at)})
        u = fpde.solve(both)["b"]
    else:
        u = fpde.solve(Problem(tank.time, tank.space, source=Nonlinear(gain)))
    assert u(100, 1) == pytest.approx(20.2 + 39.8 * math.exp(-15) + 37, rel=1e-6)


def test_a_steady_source_that_is_infinite_at_zero():
    """u'' = -1 / u^3 has the solutions u^2 = c - (x - a)^2 / c."""
    rod = Axis(0, 1.5, dispersion=1, boundary=(Flux(0), Dirichlet(math.sqrt(4 - 1.5**2 / 4))))
    u = fpde.solve(Problem(None, rod, source=Nonlinear(lambda u, x: math.pow(u, -3))))
    assert u(1) == pytest.approx(math.sqrt(3.75), rel=1e-6)
