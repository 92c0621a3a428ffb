"""Linear equations whose coefficients vary, to a tolerance."""

import pickle

import numpy as np
import pytest
from scipy import special

import fpde
from fpde import Axis, Dirichlet, Flux, Outflow, PointMass, Problem, Separable, Time, TwoSided

WALLS = (Flux(0), Flux(0))
TANK = Axis(0, 1, dispersion=1, boundary=WALLS)


def layered(breaks):
    layers = TwoSided.skewed(1.7, lambda t, x: np.where(x < 0.4, 0.2, 0.02), 0.5)
    ends = (Dirichlet(1), Outflow())
    axis = Axis(0, 1, dispersion=layers, advection=0.5, breaks=breaks, boundary=ends)
    return Problem(Time(2, 0.8), axis, capacity=lambda t, x: np.where(x < 0.4, 1, 2.5))


@pytest.mark.parametrize("breaks", [[0.4], []])
def test_layers_whether_declared_or_not(breaks):
    u = fpde.solve(layered(breaks))
    values = u([0.1, 0.5, 0.5, 1, 2, 2], [0.15, 0.35, 0.45, 0.6, 0.42, 0.9])
    true = [0.449326421, 0.668981832, 0.469703829, 0.312812825, 0.928063120, 0.176402085]
    assert values == pytest.approx(true, abs=1e-6)


def test_a_varying_fractional_dispersion_that_goes_negative_is_named():
    axis = Axis(
        0,
        1,
        dispersion=TwoSided.skewed(1.6, lambda t, x: 0.03 * (1 + 9 * x**2), 0.6),
        advection=lambda t, x: 0.6 + 0.8 * x,
        boundary=(Flux(0.6), Outflow()),
    )
    problem = Problem(
        Time(2, 0.7), axis, capacity=lambda t, x: 1.5 + np.cos(2 * np.pi * x) / 2, reaction=0.2
    )
    with pytest.warns(UserWarning, match=r"u falls to -0\.016.*no data are negative") as caught:
        u = fpde.solve(problem)
    assert [warning.category for warning in caught] == [UserWarning]
    values = u([0.05, 0.3, 0.3, 1, 2, 2], [0.05, 0.2, 0.6, 0.4, 0.1, 0.9])
    true = [0.287679422, 0.244214664, 0.001011741, 0.296770771, 0.753197722, 0.156761804]
    assert values == pytest.approx(true, abs=1e-6)


def test_a_growing_mode_is_named():
    layers = TwoSided(1.1, lambda t, x: np.where(abs(x - 0.5) < 0.2, 1, 0.01))
    problem = Problem(Time(100), Axis(0, 1, dispersion=layers, boundary=WALLS), initial=np.exp)
    with pytest.warns(UserWarning, match="swings grow with time"):
        fpde.solve(problem, tol=1e-2)


@pytest.mark.slow
def test_tidal_flow():
    axis = Axis(
        0,
        2,
        dispersion=TwoSided(1.6, 0.07, 0.03),
        advection=lambda t, x: 0.3 + 1.2 * np.sin(2 * np.pi * t),
    )
    u = fpde.solve(Problem(Time(2, 0.8), axis, initial=lambda x: np.exp(-25 * (x - 0.7) ** 2)))
    values = u([0.05, 0.4, 0.9, 1.3, 2, 2], [0.7, 1, 0.5, 1.1, 0.8, 1.9])
    true = [0.839244151, 0.295717593, 0.252451011, 0.238138932, 0.200249299, 0.019584651]
    assert values == pytest.approx(true, abs=1e-6)


@pytest.mark.slow
def test_shear_flow():
    along = Axis(
        0,
        2,
        dispersion=TwoSided(1.7, 0.08, 0.02),
        advection=lambda t, x, y: 6 * y * (1 - y),
        boundary=(Dirichlet(1), Outflow()),
    )
    across = Axis(0, 1, dispersion=0.05, boundary=WALLS)
    u = fpde.solve(Problem(Time(1, 0.8), [along, across]), tol=1e-5)
    values = u([0.2, 0.2, 1, 1], [0.2, 0.6, 0.8, 1.8], [0.05, 0.3, 0.5, 0.7])
    assert values == pytest.approx([0.419138283, 0.171432380, 0.749007537, 0.198693673], abs=1e-5)


def test_radial_flow_from_a_well_is_its_bessel_series():
    """With capacity and dispersion r, on an annulus that is held at 1 inside and 0 outside."""
    inner, outer = 0.5, 3.0

    def mode(k, r):
        return special.j0(k * r) * special.y0(k * outer) - special.y0(k * r) * special.j0(k * outer)

    k = np.pi * np.arange(1, 80) / (outer - inner)
    for _ in range(8):
        k -= 2e-6 * mode(k, inner) / (mode(k + 1e-6, inner) - mode(k - 1e-6, inner))
    t, r = np.array([0.1, 0.5, 2])[:, None], np.linspace(0.55, 2.9, 7)
    a, b = special.j0(k * inner), special.j0(k * outer)
    terms = np.exp(-(k**2) * t[..., None]) * a * b * mode(k, r[:, None]) / (a * a - b * b)
    true = np.log(outer / r) / np.log(outer / inner) + np.pi * terms.sum(axis=-1)
    ring = Axis(inner, outer, dispersion=lambda t, r: r, boundary=(Dirichlet(1), Dirichlet(0)))
    u = fpde.solve(Problem(Time(2), ring, capacity=lambda t, r: r), tol=1e-8)
    assert u(t, r) == pytest.approx(true, abs=1e-8)


def test_a_measured_velocity_on_a_ring():
    times = np.linspace(0, 2, 9)
    speeds = np.random.default_rng(0).normal(1, 1, 9)
    record = fpde.Series(times, speeds)
    ring = Axis(0, 2 * np.pi, dispersion=0.2, advection=record, boundary=fpde.Periodic())
    u, x = fpde.solve(Problem(Time(2), ring, initial=np.sin)), np.linspace(0, 6, 7)
    moved = (speeds[1:] + speeds[:-1]).sum() / 8
    assert u(2, x) == pytest.approx(np.exp(-0.4) * np.sin(x - moved), abs=1e-6)


def test_a_tide_on_the_whole_line():
    line = Axis(-np.inf, np.inf, dispersion=0.3, advection=lambda t, x: np.cos(2 * t))
    u = fpde.solve(Problem(Time(1.5), line, initial=PointMass(0.2, 3)), tol=1e-4)
    x = np.linspace(-2, 2, 9)
    true = 3 * np.exp(-((x - 0.2 - np.sin(2) / 2) ** 2) / 1.2) / np.sqrt(1.2 * np.pi)
    assert u(1, x) == pytest.approx(true, abs=1e-4)


def test_a_dispersion_that_is_infinite_at_the_start():
    rod = Axis(0, np.pi, dispersion=lambda t, x: 0.3 * t**-0.7)
    assert fpde.solve(Problem(Time(1), rod, initial=np.sin))(1, 1) == pytest.approx(
        np.sin(1) / np.e, abs=1e-6
    )


def test_releases_into_a_flow_that_varies():
    line = Axis(-np.inf, np.inf, dispersion=0.3, advection=lambda t, x: 2 * t)
    spills = [fpde.Release(0, 2), fpde.Release(1, 3, time=0.4)]
    u, x = fpde.solve(Problem(Time(1), line, source=spills, capacity=2), tol=1e-4), np.arange(3.0)
    true = sum(
        mass
        / 2
        * np.exp(-((x - at - (1 - t * t) / 2) ** 2) / (0.6 * (1 - t)))
        / np.sqrt(0.6 * np.pi * (1 - t))
        for mass, at, t in [(2, 0, 0), (3, 1, 0.4)]
    )
    assert u(1, x) == pytest.approx(true, abs=1e-4)


def test_a_capacity_that_changes_with_time():
    rod = Axis(0, np.pi, dispersion=1)
    u = fpde.solve(Problem(Time(1), rod, capacity=lambda t, x: 1 + t, initial=np.sin))
    assert u(0.7, 1) == pytest.approx(np.sin(1) / 1.7, abs=1e-6)


def test_a_steady_field_in_two_dimensions():
    def k(x, y):
        return 1 + x * y

    def source(x, y):
        sx, cx, sy, cy = np.sin(x), np.cos(x), np.sin(2 * y), np.cos(2 * y)
        return 5 * k(x, y) * sx * sy - y * cx * sy - 2 * x * sx * cy + y * cx * sy

    space = [
        Axis(0, np.pi, dispersion=k, advection=lambda x, y: y),
        Axis(0, np.pi / 2, dispersion=k),
    ]
    problem, x = Problem(None, space, source=source), np.linspace(0.1, 1.5, 5)
    for u in (fpde.solve(problem, tol=1e-8), fpde.solve(problem, modes=16)):
        assert u.grid(2 * x, x) == pytest.approx(np.outer(np.sin(2 * x), np.sin(2 * x)), abs=1e-8)


def test_a_late_brief_pulse_of_reaction_is_found():
    pulse = Problem(
        Time(100), TANK, reaction=lambda t, x: np.where(abs(t - 87.3) < 0.01, 50, 0), initial=1
    )
    assert fpde.solve(pulse)(90, 0.5) == pytest.approx(np.exp(-1), abs=1e-6)


@pytest.mark.parametrize(
    ("dispersion", "upstream", "resistance"),
    [
        (lambda x: np.where(abs(x - 0.637) < 5e-5, 1e-4, 1), 0.5, 2 - 1e-4),
        (lambda x: 1 / (1 + 1e3 * np.exp(-1e6 * (x - 0.637) ** 2)), 0.5, 1 + np.pi**0.5),
        (
            lambda x: np.where(x < 0.3, 1, np.where(abs(x - 0.637) < 1e-3, 1e-12, 1e-9)),
            0.3 + 0.2e9,
            0.3 + 2.698e9,
        ),
    ],
)
def test_thin_barriers_are_found(dispersion, upstream, resistance):
    wall = Axis(0, 1, dispersion=dispersion, boundary=(Dirichlet(1), Dirichlet(0)))
    u = fpde.solve(Problem(None, wall))
    assert u(0.5) == pytest.approx(1 - upstream / resistance, abs=1e-6)


def capacity(t, x, *y):
    return np.where(x < 1.7, 1, 3) * (1 + x / 4) + sum(y) * x


@pytest.mark.parametrize(
    "velocity",
    [
        lambda t, x: np.sin(3 * x),
        lambda t, x: x * np.cos(4 * t),
        fpde.Nonlinear(lambda u, t, x: u / 4),
    ],
)
def test_mass_is_conserved_to_rounding(velocity):
    spread = TwoSided(1.7, lambda t, x: 0.2 + 0.05 * x, 0.1)
    axis = Axis(1, 3, dispersion=spread, advection=velocity, boundary=WALLS)
    problem = Problem(Time(1, 0.8), axis, capacity=capacity, initial=lambda x: 1 + x)
    bases = fpde.solve(problem, tol=1e-3).bases
    masses = fpde.solve(problem, bases=bases).mass([0.01, 0.4, 1], weight=capacity)
    primitive = np.polynomial.Polynomial([1, 1.25, 0.25]).integ()
    assert masses == pytest.approx(3 * primitive(3) - 2 * primitive(1.7) - primitive(1), rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flow", "error"),
    [(lambda t, x, y: y * (1 + t), 1e-12), (lambda t, x, y: y, 1e-2)],
    ids=["to rounding by steps", "to tol by inversion"],
)
def test_mass_is_conserved_in_two_dimensions(flow, error):
    space = [
        Axis(1, 3, dispersion=lambda t, x, y: 1 + y, advection=flow, boundary=WALLS),
        Axis(0, 1, dispersion=0.3, boundary=WALLS),
    ]
    problem = Problem(Time(1), space, capacity=capacity, initial=1)
    masses = fpde.solve(problem, tol=1e-2).mass([0.1, 1], weight=capacity)
    assert masses == pytest.approx(0.7 + 1.89 / 8 + 3 * (1.3 + 6.11 / 8) + 2, rel=error)


def test_weights_of_every_kind_in_the_mass():
    sides = [Axis(0, np.pi, dispersion=1), Axis(0, np.pi, dispersion=TwoSided(2, 0.5, 0.5))]
    start = Separable([(np.sin, np.sin)])
    u = fpde.solve(Problem(Time(1), sides, initial=start), tol=1e-8)
    true = 0.5 * np.exp(-1) * np.pi * 2
    assert u.mass(0.5, weight=lambda t, x, y: t * x) == pytest.approx(true, rel=1e-7)
    assert u.mass(0.5, weight=Separable([(abs, abs, 1)])) == pytest.approx(true, rel=1e-7)
    assert u.mass([[0.5]], weight=3) == pytest.approx(np.array([[12 / np.e]]), rel=1e-7)
    with pytest.raises(TypeError, match=r"weight must be a function of the 3 argument\(s\)"):
        u.mass(0.5, weight=lambda x: x)
    steady = fpde.solve(Problem(None, Axis(0, 1, dispersion=1), source=12), modes=4)
    assert steady.mass(weight=lambda x: x) == pytest.approx(0.5, abs=1e-13)
    assert steady.mass(weight=lambda x: x < 0.37) == pytest.approx(3 * 0.37**2 - 2 * 0.37**3)


@pytest.mark.slow
def test_layers_stay_on_the_separated_route():
    """The whole tensor would have 1e10 unknowns. u is the product of the axes' own solutions."""

    def axis(k, count):
        return Axis(0, 1, dispersion=lambda *at: np.where(at[1 + k % count] < 0.4, 0.05, 0.2))

    one = fpde.solve(Problem(Time(1), axis(0, 1), initial=1), tol=1e-8)
    u = fpde.solve(Problem(Time(1), [axis(k, 5) for k in range(5)], initial=1), tol=1e-4)
    x = [0.2, 0.3, 0.45, 0.6, 0.7]
    assert u(0.1, *x) == pytest.approx(one(0.1, x).prod(), abs=1e-4)


def test_a_solution_with_a_remainder_is_stored_whole(tmp_path):
    ends = (Dirichlet(1), Outflow())
    axis = Axis(0, 1, dispersion=0.1, advection=lambda t, x: 1 + t * x, boundary=ends)
    u = fpde.solve(Problem(Time(1), axis), tol=1e-5)
    assert u.flux(0.5, 0.4) == pytest.approx(
        1.2 * u(0.5, 0.4) - 0.1 * u.derivative(0.5, 0.4), abs=1e-4
    )
    u.save(tmp_path / "u.fpde")
    for twin in (fpde.load(tmp_path / "u.fpde"), pickle.loads(pickle.dumps(u))):
        assert (twin(0.5, 0.4), twin.flux(0.5, 0.4)) == (u(0.5, 0.4), u.flux(0.5, 0.4))


def test_solver_and_export_take_layers(tmp_path):
    solver = fpde.Solver(layered([0.4]))
    assert solver.solve()(1, 0.6) == pytest.approx(0.312812825, abs=1e-6)
    solver.export(tmp_path / "layers.plan")
    assert (tmp_path / "layers.plan").stat().st_size > 0


@pytest.mark.parametrize(("rate", "cause"), [(100, "orders of magnitude"), (700, "too large")])
def test_a_dispersion_beyond_the_range_of_floats_is_named(rate, cause):
    axis = fpde.Axis(0, 1, dispersion=lambda t, x: np.exp(rate * x))
    with pytest.raises(ValueError, match=cause):
        fpde.solve(fpde.Problem(fpde.Time(1), axis, initial=np.sin), modes=12)
