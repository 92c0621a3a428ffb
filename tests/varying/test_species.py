"""Several species: chains, reactions, and their output together."""

import pickle
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pytest
from optional import needs
from scipy import integrate, linalg

import fpde
from fpde import Axis, Coupled, Dirichlet, Flux, Outflow, Problem, Time, TwoSided

WALLS = (Flux(0), Flux(0))
TANK = Axis(0, 1, dispersion=1, boundary=WALLS)


def column(inlet, dispersion=0.05, advection=1):
    ends = Dirichlet(inlet), Outflow()
    return Axis(0, 1, dispersion=dispersion, advection=advection, boundary=ends)


def test_a_bimolecular_reaction():
    def species(left, right, inlet, **more):
        return Problem(Time(1, 0.8), column(inlet, TwoSided(1.7, left, right), 0.6), **more)

    def reaction(u, t, x):
        rate = 10 * u["A"] * u["B"]
        return {"A": -rate, "B": -rate, "C": rate}

    problems = {
        "A": species(0.04, 0.01, 1),
        "B": species(0.02, 0.005, 0, capacity=2, initial=1),
        "C": species(0.03, 0.01, 0, capacity=1.5, reaction=0.3),
    }
    u, points = fpde.solve(Coupled(problems, source=reaction)), ([0.05, 0.3, 1], [0.05, 0.3, 0.5])
    assert u["A"](*points) == pytest.approx([0.446902699, 0.067060553, 0.121187993], abs=1e-6)
    assert u["B"](*points) == pytest.approx([0.629423319, 0.822516307, 0.458479156], abs=1e-6)
    assert u["C"](*points) == pytest.approx([0.118468490, 0.191461886, 0.386267452], abs=1e-6)


def decay(u, *at):
    return {"C": u["B"] / 2, "B": 2 * u["A"] - u["B"] / 2, "A": -2 * u["A"]}


def bateman(capacities, transport, t):
    """The three species' amounts of a mode that transport alone damps at that rate."""
    rates = np.array([[-2, 0, 0], [2, -0.5, 0], [0, 0.5, 0]]) - np.diag(transport)
    return linalg.expm(t * rates / np.array(capacities)[:, None])[:, 0]


def test_a_chain_is_solved_one_species_after_another(monkeypatch):
    monkeypatch.delattr("fpde._routes.stepping.Stepping.solve")
    species = {
        "C": Problem(Time(2), Axis(0, np.pi, dispersion=0.1)),
        "A": Problem(Time(2), Axis(0, np.pi, dispersion=0.3), initial=np.sin, capacity=2),
        "B": Problem(Time(2), Axis(0, np.pi, dispersion=0.2), capacity=3),
    }
    u = fpde.solve(Coupled(species, source=decay), tol=1e-8)
    true = bateman([2, 3, 1], [0.3, 0.2, 0.1], 1.5) * np.sin(1)
    assert [u[name](1.5, 1) for name in "ABC"] == pytest.approx(true, abs=1e-8)
    assert list(u) == ["C", "A", "B"]


@pytest.mark.parametrize(("count", "across"), [(4, (1, 1, 1)), (2, (1, 2, 1))])
def test_a_chain_in_several_dimensions(count, across):
    """As a sum of products if the species spread alike, and else on the whole tensor."""

    def species(capacity, spread, start):
        space = [Axis(0, np.pi, dispersion=0.1)] * (count - 1) + [Axis(0, np.pi, dispersion=spread)]
        return Problem(Time(2), space, capacity=capacity, initial=start)

    mode = fpde.Separable([[np.sin] * count])
    problems = dict(zip("ABC", map(species, [2, 3, 1], across, [mode, 0, 0]), strict=True))
    u = fpde.solve(Coupled(problems, source=decay))
    true = bateman([2, 3, 1], np.add(across, 0.1 * (count - 1)), 1.5) * np.sin(1) ** count
    assert [u[name](1.5, *[1] * count) for name in "ABC"] == pytest.approx(true, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("time", [None, Time(1, 0.7)])
def test_a_separated_chain_with_data_for_each_species_keeps_their_sum(time):
    def species(inlet, source):
        space = [column(inlet, 0.3), Axis(0, 2, dispersion=0.4), TANK]
        return Problem(time, space, source=source)

    problems = {"A": species(1, 0), "B": species(0.5, 2), "C": species(0, 0)}
    u, point = fpde.solve(Coupled(problems, source=decay), tol=1e-3), [0.5] * (4 if time else 3)
    true = fpde.solve(species(1.5, 2), tol=1e-4)(*point)
    assert sum(one(*point) for one in u.values()) == pytest.approx(true, abs=2e-3)


def test_a_chain_on_the_papers_bases():
    rod = Axis(0, np.pi, dispersion=1)
    species = {"A": Problem(None, rod, source=np.sin), "B": Problem(None, rod)}
    u = fpde.solve(Coupled(species, source=lambda u, x: {"A": -u["A"], "B": u["A"]}), modes=14)
    assert u["B"](1) == pytest.approx(np.sin(1) / 2, abs=1e-10)
    assert u.error_estimate < 1e-9


@pytest.mark.slow
def test_an_immobile_species_is_an_exchange_term():
    still = Axis(0, 1, dispersion=0, boundary=WALLS)
    species = {"water": Problem(Time(2), column(1)), "soil": Problem(Time(2), still, capacity=0.5)}

    def exchange(u, t, x):
        return {"water": u["soil"] - u["water"], "soil": u["water"] - u["soil"]}

    u = fpde.solve(Coupled(species, source=exchange), tol=1e-5)["water"]
    true = fpde.solve(Problem(Time(2, memory=[fpde.Exchange(0.5, 2)]), column(1)))
    grid = [0.2, 1, 2], [0.1, 0.5, 0.9]
    assert u.grid(*grid) == pytest.approx(true.grid(*grid), abs=1e-5)


@pytest.mark.slow
def test_robertsons_stiff_reactions():
    def rates(u, *at):
        a, b, c = u.values()
        first, second = 0.04 * a - 1e4 * b * c, 3e7 * b * b
        return {"A": -first, "B": first - second, "C": second}

    species = {name: Problem(Time(1e4), TANK, initial=float(name == "A")) for name in "ABC"}
    u, t = fpde.solve(Coupled(species, source=rates)), [0.1, 1, 100, 1e4]
    true = integrate.solve_ivp(
        lambda t, y: list(rates(dict(enumerate(y))).values()),
        (0, 1e4),
        [1, 0, 0],
        "LSODA",
        t,
        rtol=1e-11,
        atol=1e-18,
    )
    for name, y in zip("ABC", true.y, strict=True):
        assert u[name](t, 0.5) == pytest.approx(y, abs=1e-6 * y.max())


@pytest.mark.slow
def test_a_fast_reaction_keeps_the_difference_of_its_species():
    species = {"A": Problem(Time(0.6), column(1)), "B": Problem(Time(0.6), column(0), initial=1)}
    coupled = Coupled(species, source=lambda u, t, x: dict.fromkeys("AB", -1e3 * u["A"] * u["B"]))
    u, x = fpde.solve(coupled, tol=1e-4), np.linspace(0.1, 0.9, 30)
    true = fpde.solve(Problem(Time(0.6), column(1), initial=-1))
    assert u["A"](0.5, x) - u["B"](0.5, x) == pytest.approx(true(0.5, x), abs=2e-4)


def test_a_product_in_small_units_and_a_pulse_between_equal_levels():
    """B has no data to show its size, and the pulse vanishes where A and C are equal."""

    def source(u, t, x):
        pulse = np.where(abs(t - 0.873) < 1e-3, 500, 0) * (u["A"] - u["C"])
        return {"C": pulse, "B": 1e-9 * np.exp(-u["B"] / 1e-9), "A": np.exp(u["B"] / 1e-9) * 0}

    species = {
        "A": Problem(Time(1), TANK, initial=1e-9),
        "B": Problem(Time(1), TANK),
        "C": Problem(Time(1), TANK, initial=1e-9, source=1e-9),
    }
    u = fpde.solve(Coupled(species, source=source))
    assert u["B"](1, 0.5) == pytest.approx(1e-9 * np.log(2), rel=1e-6)
    assert u["C"](1, 0.5) == pytest.approx(1e-9 * (1.128 + 0.87 / np.e), rel=1e-6)


@pytest.fixture(scope="module")
def pair():
    species = {"A": Problem(Time(1), column(1)), "$B": Problem(Time(1), column(0))}
    coupled = Coupled(species, source=lambda u, t, x: {"A": -(u["A"] ** 2), "$B": u["A"] ** 2})
    return fpde.solve(coupled, tol=1e-3)


def test_species_are_saved_and_pickled_together(pair, tmp_path):
    pair.save(tmp_path / "pair.fpde")
    for twin in (fpde.load(tmp_path / "pair.fpde"), pickle.loads(pickle.dumps(pair))):
        assert type(twin) is type(pair)
        assert {n: u(0.5, 0.4) for n, u in twin.items()} == {n: pair[n](0.5, 0.4) for n in pair}
    with pytest.raises(KeyError, match="'C' is not among the species"):
        pair["C"]


def test_species_are_plotted_together(pair):
    plt.switch_backend("agg")
    lines = pair.plot(x=0.5).lines
    assert len(lines) == 2
    for line, u in zip(lines, pair.values(), strict=True):
        assert line.get_ydata()[-1] == pytest.approx(u(line.get_xdata()[-1], 0.5))
    assert len(pair.plot(t=[0.3, 0.6]).figure.axes) == 2
    plt.close("all")


@needs("xarray")
def test_species_make_one_dataset(pair):
    dataset = pair.to_xarray([0.5, 1], [0.2, 0.4])
    for array, u in zip(dataset.values(), pair.values(), strict=True):
        assert array.sel(t=0.5, x=0.4).item() == pytest.approx(u(0.5, 0.4))


@needs("pyevtk")
def test_species_make_one_vtk_file(pair, tmp_path):
    head = pair.to_vtk(tmp_path / "pair.vtr", t=0.5).read_bytes().split(b"<AppendedData")[0]
    arrays = ElementTree.fromstring(head + b"</VTKFile>").iterfind(".//PointData/DataArray")
    assert [array.get("Name") for array in arrays] == list(pair)


ONE = Problem(Time(1), TANK, initial=1)


@pytest.mark.parametrize(
    ("species", "source", "error", "message"),
    [
        ({}, None, ValueError, "at least one Problem"),
        ([ONE], None, TypeError, "species must be a dict"),
        ({"A": 1}, None, TypeError, "'A' must be a Problem"),
        ({"A": ONE, "B": Problem(Time(2), TANK)}, None, ValueError, "share one box and span"),
        ({"A": ONE}, lambda u: u, TypeError, r"\(u, t, x\)"),
        ({"A": ONE}, lambda u, t, x: -u["A"], TypeError, "must return a dict by name"),
        ({"A": ONE}, lambda u, t, x: {"a": 1}, ValueError, "returned 'a', but the species are"),
        ({"A": ONE}, lambda u, t, x: {"A": np.log(-u["A"])}, ValueError, "'A'.* returned nan at"),
    ],
)
def test_bad_species_are_named(species, source, error, message):
    with pytest.raises(error, match=message):
        fpde.solve(Coupled(species, source=source))


def test_a_species_that_does_not_move_is_not_held_at_its_default_ends():
    mobile = Axis(0, 1, dispersion=1, boundary=(Dirichlet(1), Flux(0)))
    species = {"c": Problem(Time(1), mobile), "s": Problem(Time(1), Axis(0, 1, dispersion=0))}
    u = fpde.solve(Coupled(species, source=lambda u, t, x: {"s": u["c"] - u["s"]}))
    assert u["s"](1, 0) == pytest.approx(1 - 1 / np.e, abs=1e-6)


@pytest.mark.parametrize("loss", [lambda c: 2 * c, lambda c: 5 * c * c], ids=["chain", "nonlinear"])
def test_species_solve_on_their_own_bases(loss):
    species = {"A": Problem(Time(1), column(1)), "B": Problem(Time(1), column(0), capacity=2)}
    coupled = Coupled(species, source=lambda u, t, x: {"A": -loss(u["A"]), "B": loss(u["A"])})
    u, grid = fpde.solve(coupled, tol=1e-4), ([0.2, 1], [0.1, 0.6])
    again = fpde.solve(coupled, bases=u.bases)
    assert again["B"].grid(*grid) == pytest.approx(u["B"].grid(*grid), abs=2e-5)


def test_solver_refuses_species_by_name():
    with pytest.raises(TypeError, match="not a Coupled"):
        fpde.Solver(Coupled({"A": ONE}))


@pytest.mark.slow
def test_species_that_only_pile_up_have_no_steady_state():
    def tank(inflow):
        ends = fpde.Flux(inflow), fpde.Flux(0)
        return fpde.Problem(None, fpde.Axis(0, 100, dispersion=3, boundary=ends))

    def swap(u, x):
        return {"a": u["b"] - u["a"], "b": u["a"] - u["b"]}

    with pytest.raises(np.linalg.LinAlgError, match="no steady solution"):
        fpde.solve(fpde.Coupled({"a": tank(1), "b": tank(0)}, source=swap))


@pytest.mark.parametrize("names", ["AB", "BA"])
def test_species_that_spread_unequally_far_on_the_whole_line(names):
    dispersions = {"A": 2.0, "B": 0.01}
    species = {
        name: Problem(
            Time(1),
            Axis(-np.inf, np.inf, dispersion=dispersions[name]),
            initial=lambda x: np.exp(-x * x),
        )
        for name in names
    }
    u, x = fpde.solve(Coupled(species), tol=1e-4), np.linspace(-3, 3, 7)
    for name, dispersion in dispersions.items():
        width = 1 + 4 * dispersion
        assert u[name](1, x) == pytest.approx(np.exp(-x * x / width) / width**0.5, abs=1e-4)
