"""Marching, against the whole tensor on the same bases and against answers that share no code."""

import pickle
import tracemalloc

import mpmath
import numpy as np
import pytest
from routing import route_for, solved_by
from scipy.special import erfc, erfcx

import fpde
from fpde import Axis, Dirichlet, Flux, Outflow, Problem, Robin, Series, Time, TwoSided
from fpde._discrete import Species, System
from fpde._routes import WholeTensor, marching
from fpde._routes.marching import Marching
from fpde.bases import Elements, GradedSpace, GradedTime, Legendre, WeightedJacobi

SKEWED = TwoSided(1.6, 0.2, 0.05)
TIMES = {
    "order 0.05": Time(3, 0.05),
    "order 0.7": Time(3, 0.7),
    "order 1": Time(3),
    "order 1.3": Time(3, 1.3),
    "order 1.95": Time(3, 1.95),
    "memory": Time(3, memory=[(0.3, 0.5), (0.1, 0.9)]),
    "wave with memory": Time(3, 1.5, memory=[(0.3, 0.2), (0.4, 1), (0.1, 1.2)]),
    "tempering": Time(3, 0.6, tempering=2),
    "tempered wave": Time(3, 1.4, tempering=0.7, memory=[fpde.Exchange(0.5, 2)]),
    "multirate": Time(3, memory=[fpde.Tempered(0.4, 0.5, 0.8), fpde.Exchange(0.5, 2)]),
    "exchange": Time(3, memory=[fpde.Exchange(0.5, 2e3), fpde.Exchange(0.3, 0.2)]),
    "symbol": Time(3, symbol=lambda z: z**0.8 + np.log(1 + z)),
}
UNEVEN = Elements([0, 1e-7, 1e-4, 0.01, 0.1, 0.3, 0.301, 0.7, 1], [1, 2, 3, 5, 6, 2, 9, 4])


def channel(lower, upper=None, **terms):
    terms = {"dispersion": SKEWED, "advection": 0.4} | terms
    return Axis(1, 3.5, boundary=(lower, upper or Outflow()), **terms)


def assert_is_the_whole_tensors(problem, bases, monkeypatch):
    """In slabs of a few elements, and with no other route to fall back on."""
    monkeypatch.setattr(marching, "SLAB_ENTRIES", 150)
    monkeypatch.setattr(marching, "LONG_AXIS", 0)
    marched = solved_by(Marching(), problem, bases)
    whole = System.on(Species.of(problem), bases).solve(problem).expansion
    grid = [np.linspace(max(f.lower, -9), min(f.upper, 9), 9) for f in whole.functions]
    expected = whole.grid(*grid)
    assert abs(marched.expansion.grid(*grid) - expected).max() < 1e-9 * abs(expected).max()
    assert marched.backward_error < 1e-11


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("name", TIMES)
def test_every_time_operator_in_every_dimension(name, dimension, monkeypatch):
    time = TIMES[name]
    space = [
        channel(Dirichlet(lambda t, *y: np.cos(t + sum(y))), dispersion=TwoSided(1.9, 0.2, 0.19)),
        Axis(0, 2, dispersion=0.3, boundary=(Flux(0.2), Robin(2, 0.5))),
        Axis(-1, 0, dispersion=0.1, boundary=(Outflow(), Dirichlet(0.3))),
    ][:dimension]
    problem = Problem(
        time,
        space,
        reaction=0.3,
        source=lambda t, *x: np.sin(t * x[0] + x[-1]),
        initial=lambda *x: np.exp(-x[0]) + x[-1],
        **({"initial_rate": lambda *x: x[0] - 2} if time.order > 1 else {}),
    )
    bases = [UNEVEN, GradedSpace(3, 2), Legendre(4), Legendre(3)][: dimension + 1]
    assert_is_the_whole_tensors(problem, bases, monkeypatch)


PULSES = Series([0, 0.5, 1.25, 3], [1, 0, 2, 2], steps=True)
RING = Axis(1, 3, dispersion=SKEWED, advection=1, boundary=fpde.Periodic())
LINE = Axis(-np.inf, np.inf, dispersion=SKEWED, advection=1)
KINDS = {
    "flux record": {"space": channel(Flux(PULSES))},
    "robin": {"space": channel(Robin(2, np.sin), Robin(0.5, 1))},
    "two held ends": {"space": channel(Dirichlet(1), Dirichlet(np.cos)), "initial": 0.5},
    "ring": {"space": RING, "initial": lambda x: np.cos(np.pi * x)},
    "line": {"space": LINE, "initial": fpde.PointMass(0)},
    "leak": {"space": channel(Flux(0)), "source": fpde.PointSource(2, PULSES)},
    "lists": {"space": channel(Flux(0)), "source": [1.0, fpde.Separable([(np.sin, np.exp)])]},
    "growth": {"space": channel(Flux(0), Flux(0)), "initial": 1, "reaction": -2},
    "layers": {"space": channel(Dirichlet(1)), "capacity": lambda t, x: 1 + x},
    "retardation": {"space": channel(Dirichlet(1)), "capacity": 2.5, "initial": 2},
    "fractional flow": {
        "space": channel(Dirichlet(1), Dirichlet(0), advection=TwoSided(0.5, 1, 0))
    },
}


@pytest.mark.parametrize("name", KINDS)
def test_every_kind_of_end_and_data(name, monkeypatch):
    problem = Problem(Time(3, 0.8), **KINDS[name])
    assert_is_the_whole_tensors(problem, [GradedTime(4, 3), GradedSpace(4, 3)], monkeypatch)


def test_weighted_jacobi_in_space(monkeypatch):
    problem = Problem(Time(3, 0.8), channel(Dirichlet(0), Dirichlet(0)), source=1, initial=1)
    assert_is_the_whole_tensors(problem, [UNEVEN, WeightedJacobi(12)], monkeypatch)


@pytest.mark.parametrize("place", [0, 0.5])
def test_a_narrow_element_does_not_kick_a_wave(place, monkeypatch):
    edges = np.union1d([0, 0.25, 0.5, 0.75, 1], place + 0.25 ** np.arange(2, 20))
    string = Axis(0, 2, dispersion=0.3, boundary=(Dirichlet(0), Outflow()))
    problem = Problem(Time(3, 1.95), string, source=1, initial=np.sin, initial_rate=np.cos)
    bases = [Elements(edges, [5] * (len(edges) - 1)), GradedSpace(5, 4)]
    assert_is_the_whole_tensors(problem, bases, monkeypatch)


def test_growth_does_not_amplify_a_small_residual():
    """The true value is a Laplace inversion. The first march alone misses it by 3e-5."""
    column = Axis(0, 1, dispersion=0.01, advection=1, boundary=(Flux(0), Outflow()))
    problem = Problem(Time(3), column, reaction=-20, initial=fpde.PointMass(0))
    marched = solved_by(Marching(), problem, fpde.solve(problem).bases)
    assert marched.expansion.grid(3, 0.99) == pytest.approx(1.40896440e11, rel=1e-7)


def noisy_record(count):
    knots = np.linspace(0, 4, count)
    return knots, np.sin(knots) + 0.05 * np.random.default_rng(5).standard_normal(count)


def logged_column(count, order=1.0):
    inlet = Dirichlet(Series(*noisy_record(count)))
    return Problem(
        Time(4, order), Axis(0, 9, dispersion=0.1, advection=0.7, boundary=(inlet, Outflow()))
    )


@pytest.mark.parametrize("as_series", [True, False])
def test_a_record_is_a_sum_of_ramp_responses(as_series):
    knots, values = noisy_record(250)
    inlet = Series(knots, values) if as_series else lambda t: np.interp(t, knots, values)
    axis = Axis(0, 9, dispersion=0.1, advection=0.7, boundary=(Dirichlet(inlet), Outflow()))
    u = fpde.solve(Problem(Time(4), axis))

    t, x = np.linspace(0.3, 4, 23)[:, None], np.array([0.03, 0.2, 1, 2.5])
    age = np.maximum(t[..., None] - knots[:-1], 1e-300)
    place, width = x[:, None], np.sqrt(0.4 * age)
    ahead = erfc((place - 0.7 * age) / width) / 2
    image = np.exp(7 * place) * erfc((place + 0.7 * age) / width) / 2
    ramps = (age - place / 0.7) * ahead + (age + place / 0.7) * image
    bends = np.diff(np.diff(values) / np.diff(knots), prepend=0)
    exact = values[0] * (ahead + image)[..., 0] + ramps @ bends
    assert abs(u(t, x) - exact).max() < 1e-6 * abs(exact).max()


def test_hundreds_of_breaks_at_order_one_half():
    """On one sine mode, each switch of the source adds 1 - E(-sqrt(age)), with E = erfcx."""
    times = np.linspace(0, 6, 151)
    rates = np.random.default_rng(1).uniform(0, 1, 151)
    source = fpde.Separable([(Series(times, rates, steps=True), np.sin)])
    problem = Problem(Time(6, 0.5), Axis(0, np.pi, dispersion=1), source=source)
    u = fpde.solve(problem, bases=fpde.solve(problem).bases)
    t = times[:-1] + 0.035
    exact = (1 - erfcx(np.sqrt(np.maximum(t[:, None] - times, 0)))) @ np.diff(rates, prepend=0)
    assert u.coefficients.shape[0] > 3200
    assert abs(u(t, np.pi / 2) - exact).max() < 1e-6 * exact.max()


@pytest.mark.parametrize(
    ("name", "symbol"),
    [
        ("order 1.3", lambda z: z**1.3),
        ("tempering", lambda z: (z + 2) ** 0.6 - 2**0.6),
        ("multirate", lambda z: z + 0.4 * ((z + 0.8) ** 0.5 - 0.8**0.5) + z / (z + 2)),
        ("symbol", lambda z: z**0.8 + mpmath.log(1 + z)),
    ],
)
def test_a_mode_relaxes_as_its_laplace_transform_says(name, symbol):
    edges = np.concatenate([[0], 0.25 ** np.arange(16, 0, -1) / 400, np.arange(1, 401) / 400])
    problem = Problem(TIMES[name], Axis(0, np.pi, dispersion=1), initial=np.sin)
    u = fpde.solve(problem, bases=[Elements(edges, [8] * (len(edges) - 1)), Legendre(14)])
    for t in (0.1, 1.0, 3.0):
        exact = mpmath.invertlaplace(lambda z: symbol(z) / z / (symbol(z) + 1), t)
        assert u(t, np.pi / 2) == pytest.approx(float(exact), abs=1e-9)


def test_the_choice_of_route():
    def route(problem, *bases):
        return route_for(problem, bases)

    rod = Problem(Time(1, 0.7), channel(Dirichlet(1)))
    assert route(logged_column(200), GradedTime(4, 2), GradedSpace()) is Marching
    assert route(rod, GradedTime().elements(rod.time), GradedSpace()) is Marching
    assert route(rod, GradedTime(), GradedSpace()) is WholeTensor  # the same bits as a Solver
    box = Problem(TIMES["tempering"], [channel(Dirichlet(1))] * 2)
    assert route(box, UNEVEN, Legendre(20), Legendre(20)) is WholeTensor


def on_a_record(count, order=0.7):
    return logged_column(count, order), [Elements(range(count), [3] * (count - 1)), Legendre(12)]


def test_memory_is_linear_in_the_record(tmp_path):
    def peak(count):
        problem, bases = on_a_record(count)
        t, x = np.linspace(0.1, 4, count), np.linspace(0.1, 2, count)
        tracemalloc.start()
        u = fpde.solve(problem, bases=bases)
        u(t, x), u.grid(t, x[:3]), u.mass(t), u.flux(t, 1), u.derivative(t, x), u.error_estimate
        u.save(tmp_path / "u"), fpde.load(tmp_path / "u"), pickle.dumps(u)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(2000) < 5 * peak(500)


def test_a_long_solution_is_stored_whole(tmp_path):
    problem, bases = on_a_record(300)
    u, points = fpde.solve(problem, bases=bases), (np.linspace(0, 4, 50), np.linspace(0, 2, 50))
    u.save(tmp_path / "u")
    for twin in fpde.load(tmp_path / "u"), pickle.loads(pickle.dumps(u)):
        assert np.array_equal(twin(*points), u(*points))
        assert twin.bases == u.bases


def test_a_solver_marches_for_new_data():
    problem, bases = on_a_record(2000)
    solver = pickle.loads(pickle.dumps(fpde.Solver(problem, bases=bases)))
    knots, values = noisy_record(2000)
    doubled = solver.solve(boundary={(0, 0): Series(knots, 2 * values)})
    expected = 2 * fpde.solve(problem, bases=bases).coefficients
    assert abs(doubled.coefficients - expected).max() < 1e-12 * abs(expected).max()


def test_export_refuses_a_long_record_by_name(tmp_path):
    problem, bases = on_a_record(2000)
    with pytest.raises(ValueError, match=r"export.*7996 time unknowns"):
        fpde.Solver(problem, bases=bases).export(tmp_path / "plan")
    assert not list(tmp_path.iterdir())


def test_threads_change_no_bit():
    problem = Problem(Time(3, 0.7), [channel(Dirichlet(2)), channel(Flux(1))], initial=1)
    bases = [Elements(np.linspace(0, 1, 101), [4] * 100), Legendre(40), Legendre(30)]
    one, two = (solved_by(Marching(), problem, bases, threads=n).expansion for n in (1, 2))
    assert np.array_equal(one.coefficients.values, two.coefficients.values)


def test_overflow_names_the_time():
    problem = Problem(Time(1000), channel(Flux(0), Flux(0)), initial=1, reaction=-1)
    with pytest.raises(OverflowError, match=r"by t = 7\d\d"):
        fpde.solve(problem, bases=[Elements(np.linspace(0, 1, 501), [5] * 500), Legendre(8)])


def test_tiny_data_are_solved_or_doubted():
    def solved(level, elements):
        bases = [Elements(np.linspace(0, 1, elements + 1), [4] * elements), Legendre(8)]
        return fpde.solve(Problem(Time(3), channel(Dirichlet(level))), bases=bases)(2, 2) / level

    assert solved(1e-290, 5) == pytest.approx(solved(1, 5), rel=1e-10)
    assert solved(1e-200, 200) == pytest.approx(solved(1, 200), rel=1e-10)
    assert solved(1e200, 200) == pytest.approx(solved(1, 200), rel=1e-10)
    with pytest.warns(fpde.AccuracyWarning, match="other units"):
        solved(1e-290, 200)


def test_a_singular_step_is_no_raw_error():
    """A fit passes over a LinAlgError, but any other would end it."""
    ends = (fpde.Flux(1), fpde.Outflow())
    rod = fpde.Axis(0, 10, dispersion=lambda t, x: np.exp(45 * x), advection=1, boundary=ends)
    bases = [fpde.bases.Elements(np.linspace(0, 1, 300), [3] * 299), fpde.bases.GradedSpace(4)]
    with pytest.raises(np.linalg.LinAlgError, match="singular at t = 0"):
        fpde.solve(fpde.Problem(fpde.Time(1), rod), bases=bases)
