"""An exported plan gives Python's answers through the C interface, and refuses bad calls."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from ctypes import byref, c_double, c_int64, c_void_p

import numpy as np
import pytest
from c_library import INVALID_ARGUMENT, SINGULAR, CSolver, StatusError
from saved import PENCILS, REMAINDERS, points_of, solution, space_axes

import fpde
from fpde import Axis, Dirichlet, Flux, Outflow, PointMass, Problem, Time, TwoSided
from fpde.bases import GradedSpace, GradedTime, Legendre, PolyFractonomial, WeightedJacobi


def axis(lower=0.5, upper=3.0, order=1.6, **more):
    return Axis(lower, upper, dispersion=TwoSided(order, left=0.7, right=0.2), **more)


def wave(*x):
    return np.cos(sum((j + 1) * part / 2 for j, part in enumerate(x))) + 0.3


def bump(*x):
    return np.exp(-sum((part - 1) ** 2 / (j + 1) for j, part in enumerate(x)))


HELD = (Dirichlet(wave), Dirichlet(-0.4))
OPEN = (Flux(bump), Outflow())
CASES = {
    "paper": (Problem(Time(2, 0.6), axis(advection=TwoSided(0.5, left=1))), (15, 23)),
    "one mode": (Problem(Time(2, 0.6), axis(boundary=HELD)), 1),
    "own data": (Problem(Time(1, 0.9), axis(), reaction=2, source=bump, initial=wave), (9, 14)),
    "wave": (Problem(Time(1.5, 1.4, memory=[(0.3, 0.5)]), axis(boundary=HELD)), (12, 17)),
    "own rate": (Problem(Time(1.5, 1.4), axis(boundary=HELD), initial_rate=bump), (12, 17)),
    "graded wave": (
        Problem(Time(1.5, 1.7), axis(boundary=HELD)),
        [GradedTime(6), GradedSpace(6)],
    ),
    "graded": (
        Problem(Time(2, 0.4, breaks=[0.7]), axis(advection=30, boundary=OPEN, breaks=[1])),
        [GradedTime(5), GradedSpace(8)],
    ),
    "point mass": (
        Problem(Time(1), axis(advection=0.5), initial=PointMass(1.2, mass=3)),
        [GradedTime(6), GradedSpace(7)],
    ),
    "release": (
        Problem(Time(1), axis(advection=0.5), source=fpde.Release(1.2, time=0.3)),
        [GradedTime(5), GradedSpace(6)],
    ),
    "second order": (Problem(Time(1, 2), Axis(0.5, 3, dispersion=1, boundary=HELD)), (12, 9)),
    "weighted": (Problem(Time(1, 0.5), axis()), [PolyFractonomial(8), WeightedJacobi(13)]),
    "corners": (
        Problem(Time(1, 0.7), [axis(boundary=HELD), axis(-1, 2, 1.9, boundary=HELD[::-1])]),
        [GradedTime(4), Legendre(11), GradedSpace(4)],
    ),
    "three in space": (
        Problem(Time(1, 1.2), [axis(boundary=OPEN), axis(0, 1, 2, boundary=HELD), axis(-2, 0)]),
        (4, 5, 6, 7),
    ),
    "steady line": (Problem(None, axis(boundary=(Dirichlet(2), Flux(1)))), [GradedSpace(8)]),
    "steady plane": (Problem(None, [axis(boundary=HELD), axis(0, 1, boundary=HELD)]), (12, 9)),
}


@pytest.fixture
def exported(library, tmp_path):
    def export(name):
        problem, sizes = CASES[name]
        solver = fpde.Solver(problem, **{"bases" if isinstance(sizes, list) else "modes": sizes})
        solver.export(tmp_path / "plan")
        return solver, CSolver(library, tmp_path / "plan")

    return export


def assert_same(ours, theirs, ends, steady=False):
    grid = [np.linspace(*pair, 7 + j) for j, pair in enumerate(ends)]
    grid[0] = grid[0][1:]  # a point mass has no values at the start
    expected = theirs.grid(*grid)
    bound = 1e-13 * np.abs(expected).max()
    assert np.abs(ours.grid(*grid) - expected).max() <= bound
    points = np.random.default_rng(1).uniform(*np.transpose(ends), (20, len(ends)))
    assert np.abs(ours.at_points(points) - theirs(*points.T)).max() <= bound
    when = [] if steady else [0.8]
    assert abs(ours.mass(*when) - theirs.mass(*when)) <= 10 * bound
    assert ours.backward_error < 1e-13


@pytest.mark.parametrize("name", CASES)
def test_matches_python(exported, name):
    python, linked = exported(name)
    time = CASES[name][0].time
    assert linked.steady == (time is None)
    choices = [{}, {"source": wave}]
    if time:
        choices += [{"initial": bump}, {"source": bump, "initial": wave}]
        choices += [{"initial_rate": wave}] if time.order > 1 else []
    for data in choices:
        assert_same(linked.solve(**data), python.solve(**data), linked.ends, linked.steady)


@pytest.mark.parametrize("kind", PENCILS)
def test_every_kronecker_sum_is_exported(library, tmp_path, kind):
    (problem, bases), expected = PENCILS[kind], solution(kind)
    fpde.Solver(problem, bases=bases).export(tmp_path / "plan")
    u, points = CSolver(library, tmp_path / "plan").solve(), points_of(expected)
    pairs = [(u.at_points(points), expected(*points.T))]
    pairs += [(u.flux(j, points), expected.flux(*points.T, axis=k)) for j, k in space_axes(kind)]
    for ours, theirs in pairs:
        assert np.abs(ours - theirs).max() < 1e-11 * np.abs(theirs).max()


@pytest.mark.parametrize("kind", REMAINDERS)
def test_any_other_operator_is_refused_by_name(kind):
    problem, bases, name = REMAINDERS[kind]
    with pytest.raises(ValueError, match=f"({name}).* export .*Kronecker sum"):
        fpde.Solver(problem, bases=bases)


def test_start_is_reproduced(exported):
    """At t = 0 on graded time, only the lift is alive."""
    python, linked = exported("graded")
    x = np.linspace(0.5, 3, 11)
    values = linked.solve(initial=bump).grid([0], x)
    assert values == pytest.approx(python.solve(initial=bump).grid([0], x), abs=1e-13)
    assert values[0] == pytest.approx(bump(x), abs=1e-5)


def test_closed_form(library, tmp_path):
    """u = (1 + t^2) (1 + x^2) solves u_t - u_xx = f."""
    ends = (Dirichlet(lambda t: 1 + t**2), Dirichlet(lambda t: 5 * (1 + t**2)))
    problem = Problem(Time(1), Axis(0, 2, dispersion=1, boundary=ends))
    fpde.Solver(problem, bases=[GradedTime(4), Legendre(6)]).export(tmp_path / "plan")
    u = CSolver(library, tmp_path / "plan").solve(
        lambda t, x: 2 * t * (1 + x**2) - 2 * (1 + t**2), lambda x: 1 + x**2
    )
    t, x = np.array([0.3, 1]), np.array([0, 0.7, 1.9])
    assert u.grid(t, x) == pytest.approx(np.outer(1 + t**2, 1 + x**2), rel=1e-8)


def test_refines_inexact_factors(library, tmp_path):
    problem, modes = CASES["own data"]
    exact, spoilt = fpde.Solver(problem, modes=modes), fpde.Solver(problem, modes=modes)
    spoilt._system.operator.factors[1].from_modal[0] *= 1 + 1e-9
    spoilt.export(tmp_path / "plan")
    linked = CSolver(library, tmp_path / "plan")
    assert_same(linked.solve(), exact.solve(), linked.ends)


def against_the_flow(advection):
    """The condition is about e^advection."""
    ends = (Outflow(), Dirichlet(0))
    return Problem(None, Axis(0, 1, dispersion=1, advection=advection, boundary=ends), source=1)


def test_refuses_what_python_refuses(library, tmp_path):
    """These slip past the test of eigenvalues, so that only the solve can tell."""
    refused = 0
    for advection in np.arange(32, 38, 0.5):
        with suppress(np.linalg.LinAlgError):
            solver = fpde.Solver(against_the_flow(advection), modes=60)
        solver.export(tmp_path / "plan")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                solver.solve()
        except np.linalg.LinAlgError:
            refused += 1
            with pytest.raises(StatusError, match="singular") as caught:
                CSolver(library, tmp_path / "plan").solve()
            assert caught.value.status == SINGULAR
    assert refused


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_data_of_any_size(exported, size):
    python, linked = exported("paper")
    data = {"source": lambda t, x: size * wave(t, x)}
    assert_same(linked.solve(**data), python.solve(**data), linked.ends)


def test_unpickled_solver_exports_the_same_file(tmp_path):
    ends = (Dirichlet(lambda t: t), Flux(lambda t: t**2))
    problem = Problem(Time(1), axis(boundary=ends), source=lambda t, x: t * x, initial=lambda x: x)
    solver = fpde.Solver(problem, modes=5)
    solver.export(tmp_path / "first")
    pickle.loads(pickle.dumps(solver)).export(tmp_path / "second")
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()


def test_threads_share_a_solver(exported):
    _, linked = exported("corners")

    def run(k):
        return linked.solve(initial=lambda x, y: k * bump(x, y)).grid([1], [1, 2], [0, 1])

    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(run, range(8))), [run(k) for k in range(8)])


def test_many_points_and_none(exported):
    python, linked = exported("own data")
    u = linked.solve()
    points = np.random.default_rng(2).uniform([0, 0.5], [1, 3], (20_000, 2))
    assert np.abs(u.at_points(points) - python.solve()(*points.T)).max() < 1e-13
    assert u.at_points(points[:0]).size == u.grid([], [1]).size == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.solve(np.ones(7)), r"source needs \d+ x \d+ samples, .* not 7"),
        (lambda s: s.solve(initial=lambda x: x * np.nan), "initial must be finite"),
        (lambda s: s.solve(initial_rate=wave), "time order above 1"),
        (lambda s: s.solve().grid([1], [3.5]), r"3.5 lies outside .* 1 must be in \[0.5, 3\]"),
        (lambda s: s.solve().mass(np.nan), "nan lies outside"),
        (lambda s: s.solve().grid([1]), "axes must be 2, not 1"),
        (lambda s: s.library.solver_axis(s.handle, 2, None, None, None), "from 0 to 1, not 2"),
        (lambda s: s.library.solver_nodes(s.handle, 0, np.empty(1), c_int64(1)), "count must be"),
        (lambda s: s.library.solver_axes(None, None, None), "solver must not be null"),
        (lambda s: s.library.solver_load(None, byref(c_void_p())), "path must not be null"),
        (lambda s: s.library.solver_load(b"plan", None), "handle must not be null"),
    ],
)
def test_bad_call(exported, call, message, capfd):
    with pytest.raises(StatusError, match=message) as caught:
        call(exported("paper")[1])
    assert caught.value.status == INVALID_ARGUMENT
    assert capfd.readouterr() == ("", "")


def test_steady_problem_has_no_start(exported):
    with pytest.raises(StatusError, match="steady problem takes no initial"):
        exported("steady line")[1].solve(initial=np.ones(3))


def addresses(arrays):
    return np.array([0 if a is None else a.ctypes.data for a in arrays], dtype=np.uintp)


def test_mode_products(library):
    rng = np.random.default_rng(3)
    x, a, b, y = rng.random((3, 4, 5)), rng.random((2, 3)), rng.random((6, 5)), np.empty((2, 4, 6))
    library.mode_products(x, 3, np.array(x.shape), addresses([a, None, b]), np.array(y.shape), 0, y)
    assert y == pytest.approx(np.einsum("ip,kr,pjr->ijk", a, b, x), rel=1e-14)


def test_plan_from_own_factors(library):
    rng = np.random.default_rng(4)
    forms, f = [np.triu(rng.random((n, n))) + np.eye(n) for n in (3, 4)], rng.random((3, 4))
    left, u, plan = rng.random((4, 4)), f.copy(), c_void_p()
    factors = [2, np.array(f.shape), addresses([None, left]), addresses(forms), None]
    library.plan_create(*factors, c_double(0.5), byref(plan))
    library.plan_solve(plan, u, c_int64(u.size), 0)
    library.plan_free(plan)
    assert forms[0] @ u + u @ forms[1].T + 0.5 * u == pytest.approx(f @ left.T, rel=1e-13)
    with pytest.raises(StatusError) as caught:
        library.plan_create(*factors, c_double(-forms[0][0, 0] - forms[1][0, 0]), byref(plan))
    assert caught.value.status == SINGULAR
    assert not plan
