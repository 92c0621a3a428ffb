"""Reduction in space and Laplace's transform in time, against closed forms and marching."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import erfc, erfcx, gamma

import fpde
from fpde import Axis, Dirichlet, Flux, Outflow, PointMass, Problem, Robin, Series, Time, TwoSided
from fpde._routes.laplace import Laplace
from fpde._routes.laplace.contour import hyperbola


@pytest.fixture
def attempts(monkeypatch):
    """Whether each of the route's attempts succeeded."""
    log, solve = [], Laplace.solve

    def logged(*arguments):
        log.append(False)
        attempt = solve(*arguments)
        log[-1] = True
        return attempt

    monkeypatch.setattr(Laplace, "solve", logged)
    return log


def step_response(t, x, velocity, dispersion):
    """Ogata and Banks."""
    t = np.maximum(t, 1e-300)
    behind, ahead = ((x + s * velocity * t) / np.sqrt(4 * dispersion * t) for s in (-1, 1))
    return (erfc(behind) + erfcx(ahead) * np.exp(-(np.minimum(behind, 30) ** 2))) / 2


@pytest.mark.parametrize(("peclet", "tol"), [(3, 1e-9), (40, 1e-6), (600, 1e-5)])
def test_a_column_in_real_units(attempts, peclet, tol):
    velocity, length = 3e-5, 0.4
    dispersion, span = velocity * length / peclet, length / velocity
    column = Axis(
        0, np.inf, dispersion=dispersion, advection=velocity, boundary=(Dirichlet(7), Outflow())
    )
    u = fpde.solve(Problem(Time(span), column), tol=tol)
    t, x = np.geomspace(0.01, 1, 30)[:, None] * span, np.linspace(0.01, 2, 90) * length
    assert np.abs(u(t, x) / 7 - step_response(t, x, velocity, dispersion)).max() < tol
    assert set(attempts) == {True}


SKEWED = TwoSided(1.6, 0.3, 0.1)
RECORD = Series([0, 0.3, 0.5, 1.1, 2], [0.2, 1, -0.4, 0.6, 0])
DOSES = Series([0, 0.4, 0.7], [1, 3, 0], steps=True)
PROBLEMS = {
    "memory and a record": Problem(
        Time(2, 0.8, memory=[(0.5, 0.3)]),
        Axis(1, 3, dispersion=SKEWED, advection=0.4, boundary=(Dirichlet(RECORD), Outflow())),
        initial=np.sin,
    ),
    "exchange and doses": Problem(
        Time(2, memory=[fpde.Exchange(2, 3)]),
        Axis(1, 3, dispersion=0.1, advection=1, boundary=(Flux(DOSES), Robin(2, np.cos))),
        capacity=1.7,
    ),
    "a wave with a rate": Problem(
        Time(2, 1.4, memory=[(0.3, 1.2), (0.2, 0.5)]),
        Axis(1, 3, dispersion=0.3, boundary=(Flux(0), Dirichlet(lambda t: t**2))),
        initial=lambda x: 3 - x,
        initial_rate=lambda x: (3 - x) ** 2,
    ),
    "layers and a source of rank two": Problem(
        Time(2, 0.6, tempering=0.5),
        Axis(1, 3, dispersion=lambda t, x: np.where(x < 1.7, 0.05, 0.4), breaks=[1.7]),
        capacity=lambda t, x: x,
        reaction=lambda t, x: 2 - x,
        source=lambda t, x: np.sin(9 * t + x),
        initial=PointMass(2.2, 0.1),
    ),
    "growth on a ring": Problem(
        Time(2, 0.9),
        Axis(1, 3, dispersion=0.2, advection=-0.5, boundary=fpde.Periodic()),
        reaction=-3,
        source=[fpde.Release(1.7, 2, time=0.6), fpde.PointSource(2.2, np.sqrt)],
    ),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_marching_agrees_on_the_bases_that_it_chose(attempts, name):
    u = fpde.solve(PROBLEMS[name], tol=1e-6)
    assert all(attempts)
    count, marched = len(attempts), fpde.solve(PROBLEMS[name], bases=u.bases)
    assert len(attempts) == count > 0
    grid = [0.03, 0.31, 0.5, 0.69, 1.2, 2], [1.02, 1.3, 1.75, 2.1, 2.6, 2.98]
    values = u.grid(*grid)
    assert np.abs(values - marched.grid(*grid)).max() < 1e-6 * np.abs(values).max()


def test_what_it_declines_is_marched(attempts):
    moving = Problem(
        Time(1), Axis(0, 1, dispersion=0.1), source=lambda t, x: np.exp(-300 * (x - t) ** 2)
    )
    assert fpde.solve(moving, tol=1e-4).error_estimate < 1e-4
    assert attempts == [False]


@pytest.mark.parametrize(("pole", "is_inside"), [(-40 + 5j, True), (-3 + 40j, False)])
def test_a_contour_notices_a_pole_that_it_misses(pole, is_inside):
    contour = hyperbola(3, 9, 1, 10, 7)
    terms = contour.weights * (1 / (contour.nodes - pole) + 1 / (contour.nodes - np.conj(pole)))
    t = np.geomspace(2**-10, 1, 40)
    inverse = (np.exp(np.outer(t, contour.rates)) @ terms[: len(contour.rates)]).real
    error, miss = (
        abs(inverse - 2 * np.exp(pole * t).real).max(),
        abs((contour.checks @ terms).real).max(),
    )
    assert max(error, miss) < 1e-8 if is_inside else miss > 0.1 * error > 0.01


def noisy_record(count, steps):
    random = np.random.default_rng(count)
    times = np.append(0, np.cumsum(random.uniform(0.2, 1.8, count)))
    values = np.sin(9 * times / count) + 0.05 * random.normal(size=count + 1)
    return Series(3600 * times / times[-1], values, steps=steps)


def ramp_response(t, x, velocity, dispersion):
    t = np.maximum(t, 1e-300)
    behind, ahead = ((x + s * velocity * t) / np.sqrt(4 * dispersion * t) for s in (-1, 1))
    reflected = erfcx(ahead) * np.exp(-(np.minimum(np.abs(behind), 30) ** 2))
    return ((t - x / velocity) * erfc(behind) + (t + x / velocity) * reflected) / 2


@pytest.mark.parametrize("steps", [False, True])
def test_a_long_record_is_convolved_when_it_is_read(steps, tmp_path):
    record, flow = noisy_record(3000, steps), (0.02, 0.01)
    river = Axis(
        0, np.inf, dispersion=0.01, advection=0.02, boundary=(Dirichlet(record), Outflow())
    )
    u = fpde.solve(Problem(Time(3600), river))
    assert u.coefficients.shape[0] < 300
    random = np.random.default_rng(0)
    t, x = random.choice(record.times[40:], 50), random.uniform(0.4, 50, 50)
    lags, places = t[:, None] - record.times[:-1], x[:, None]
    jumps = np.diff(record.values[:-1], prepend=0) if steps else record.values[0] * np.eye(3000)[0]
    turns = np.diff(np.diff(record.values) / np.diff(record.times), prepend=0) * (not steps)
    exact = step_response(lags, places, *flow) @ jumps + ramp_response(lags, places, *flow) @ turns
    assert np.abs(u(t, x) - exact).max() < 1e-6
    assert np.diag(u.grid(t, x)) == pytest.approx(exact, abs=1e-6)
    assert u(t, x[7])[7] == pytest.approx(exact[7], abs=1e-6)
    u.save(tmp_path / "river")
    np.testing.assert_array_equal(fpde.load(tmp_path / "river")(t, x), u(t, x))


def test_the_bases_of_a_long_record_serve_marching():
    leak = fpde.PointSource(1.4, noisy_record(30, False))
    axis = Axis(0, 3, dispersion=TwoSided(1.7, 1e-3, 2e-3), boundary=(Flux(0), Dirichlet(0)))
    problem = Problem(Time(3600, 0.8), axis, source=leak, initial=np.cos)
    u, grid = fpde.solve(problem, tol=1e-5), (np.linspace(0, 3600, 70)[1:], [0.3, 1.3, 2.9])
    gaps = u.grid(*grid) - fpde.solve(problem, bases=u.bases).grid(*grid)
    assert np.abs(gaps).max() < 1e-5 * np.abs(u.grid(*grid)).max()


CYCLE = np.array([[-2.0, 0, 0.3], [2, -0.7, 0.1], [0, 0.7e-4, -0.4]])


@pytest.mark.parametrize("way", ["inverted", "stepped", "on two axes"])
@pytest.mark.parametrize("capacities", [(1, 1, 1), (2.5, 1, 1.4)])
def test_a_cycle_of_species_follows_its_matrix_exponential(way, capacities, monkeypatch):
    if way == "stepped":
        monkeypatch.setattr(Laplace, "cost", lambda *_: None)
    space = [Axis(0, np.pi, dispersion=0.2), Axis(0, 2, dispersion=1, boundary=(Flux(0), Flux(0)))]
    space, starts = space[: 1 + (way == "on two axes")], (lambda x, *_: np.sin(x), 0, 0)
    species = {
        name: Problem(Time(3), space, capacity=capacity, initial=start)
        for name, capacity, start in zip("abc", capacities, starts, strict=True)
    }

    def source(u, *_):
        return {
            name: sum(row[j] * u[k] for j, k in enumerate("abc"))
            for name, row in zip("abc", CYCLE, strict=True)
        }

    u, times = fpde.solve(fpde.Coupled(species, source=source), tol=1e-5), np.linspace(0.1, 3, 7)
    rates = (CYCLE - 0.2 * np.eye(3)) / np.array(capacities)[:, None]
    exact = np.array([expm(rates * t)[:, 0] for t in times]).T * np.sin(1.1)
    for name, true in zip("abc", exact, strict=True):
        assert np.abs(u[name](times, *[1.1] * len(space)) - true).max() < 1e-5 * true.max()


def test_every_reading_of_a_long_record_agrees_with_marching():
    ends = Flux(noisy_record(25, False)), Outflow()
    column = Axis(0, 30, dispersion=0.05, advection=0.02, boundary=ends)
    problem = Problem(Time(3600, memory=[fpde.Exchange(0.7, 2e-3)]), column, initial=4)
    u = fpde.solve(problem)
    marched, t = fpde.solve(problem, bases=u.bases), np.array([0, 90, 1000, 3600])
    for read in (
        lambda v: v.flux(fpde.Over(t / 3, t), 30),
        lambda v: v.immobile(t, 7),
        lambda v: v.mass(t),
        lambda v: v.derivative(t[1:], 2),
    ):
        assert np.abs(read(u) - read(marched)).max() < 1e-5 * np.abs(read(marched)).max()


def test_the_flux_at_an_end_whose_value_varies():
    """Into a half line that is held at t^2, at time order 0.9: a derivative of order 0.45."""
    rod = Axis(0, np.inf, dispersion=0.3, boundary=(Dirichlet(lambda t: t**2), Outflow()))
    t = np.linspace(0.1, 2, 9)
    exact = np.sqrt(0.3) * 2 / gamma(2.55) * t**1.55
    flux = fpde.solve(Problem(Time(2, 0.9), rod), tol=1e-5).flux(t, 0)
    assert np.abs(flux - exact).max() < 1e-5 * exact.max()
