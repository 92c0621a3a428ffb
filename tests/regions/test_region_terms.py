"""Terms that a region takes by steps, against closed forms and the solver for boxes."""

import pickle

import numpy as np
import pytest
from optional import needs

import fpde
from fpde import (
    Axis,
    Circle,
    Dirichlet,
    Flux,
    Laplacian,
    Nonlinear,
    Outflow,
    Over,
    Polygon,
    Problem,
    Region,
    Robin,
    Time,
)

pytestmark = needs("ngsolve")

TOL = 1e-3
LOOSE = 1e-2
CORNERS = np.array([(0, 0), (3, 0), (3, 2), (0, 2)])
NAMES = ["bank", "outlet", "bank", "inlet"]
RECTANGLE = Polygon(CORNERS, names=NAMES)
T = np.array([[0.5], [1.3], [2]])
X, Y, Z = np.array([(0.2, 1.1, 2.9, 1.7), (0.3, 1.9, 1.0, 0.6), (0.1, 0.5, 0.9, 0.3)])


def close(values, truth, tol=TOL):
    return np.abs(values - truth).max() <= tol * np.abs(truth).max()


def ends(inlet):
    return {"inlet": inlet, "outlet": Outflow(), "bank": Flux(0)}


def test_a_tide_with_sorption_in_a_turned_channel_is_as_on_an_axis():
    """The inlet closes at t = 1, and the dispersion rises with u."""
    turn, origin = np.array([(0.8, 0.6), (-0.6, 0.8)]), np.array([5e5, 4e6])

    def speed(t):
        return 0.5 + 0.8 * np.sin(3 * t)

    spreading = Nonlinear(lambda u, *_: 0.5 + 0.3 * u * u)
    inlet = Robin(lambda t, *_: 2.0 * t * (t < 1), 1)
    terms = {"isotherm": Nonlinear(lambda u, *_: u / (1 + u)), "reaction": lambda t, *_: t / 4}
    region = Region(
        Polygon(origin + CORNERS @ turn, names=NAMES),
        dispersion=spreading,
        advection=(lambda t, x, y: 0.8 * speed(t), lambda t, x, y: 0.6 * speed(t)),
        boundary=ends(inlet),
    )
    axis = Axis(
        0, 3, dispersion=spreading, advection=lambda t, x: speed(t), boundary=(inlet, Outflow())
    )
    u = fpde.solve(Problem(Time(2), region, **terms), tol=LOOSE)
    truth = fpde.solve(Problem(Time(2), axis, **terms), tol=1e-4)
    x, y = (origin + np.column_stack([X, Y]) @ turn).T
    assert close(u(T, x, y), truth(T, X), LOOSE)
    assert close(u.flux(T, x, y, axis="y"), 0.6 * truth.flux(T, X), LOOSE)


def test_zones_of_memory_are_as_on_an_axis():
    def time(*sides):
        storage = fpde.Gridded(
            [[0, 1, 3], *sides], np.reshape([0.5, 2], (2, *[1] * len(sides))), steps=True
        )
        return Time(2, memory=[fpde.Exchange(storage, 3)])

    points = [(0, 0), (1, 0), (3, 0), (3, 2), (1, 2), (0, 2)]
    edges = {"inlet": [(0, 5)], "outlet": [(2, 3)], "bank": [(0, 1), (1, 2), (3, 4), (4, 5)]}
    mesh = fpde.Triangles(points, [(0, 1, 4), (0, 4, 5), (1, 2, 3), (1, 3, 4)], edges=edges)
    region = Region(mesh, dispersion=0.6, advection=(0.7, 0), boundary=ends(Flux(0.7)))
    axis = Axis(0, 3, dispersion=0.6, advection=0.7, boundary=(Flux(0.7), Outflow()))
    u, truth = fpde.solve(Problem(time([0, 2]), region), tol=TOL), fpde.solve(Problem(time(), axis))
    assert close(u(T, X, Y), truth(T, X))
    assert close(u.immobile(2, X, Y), truth.immobile(2, X))
    assert close(
        u.mass(2) + u.immobile(2, Over(), Over()), 2 * (truth.mass(2) + truth.immobile(2, Over()))
    )


@pytest.mark.slow
def test_a_sheared_flow_with_a_depth_is_as_in_a_box_and_is_saved(tmp_path):
    def speed(*place):
        return 0.3 + place[-1] * (2 - place[-1])

    mixing = Nonlinear(lambda u, x, *_: 0.2 + x / 10 + u * u)
    depth = Axis(0, 1, dispersion=mixing, advection=0.3, boundary=(Flux(0.2), Robin(1, 0.1)))
    region = Region(RECTANGLE, dispersion=0.5, advection=(speed, 0), boundary=ends(Flux(0.7)))
    axis = Axis(0, 3, dispersion=0.5, advection=speed, boundary=(Flux(0.7), Outflow()))
    u = fpde.solve(Problem(None, [region, depth]), tol=LOOSE)
    truth = fpde.solve(Problem(None, [axis, depth]), tol=1e-4)
    assert close(u(X, Y, Z), truth(X, Z), LOOSE)
    along, down = u.flux(X, Y, Z), u.flux(X, Y, Z, axis="z")
    assert close(along, truth.flux(X, Z), LOOSE)
    assert close(down, truth.flux(X, Z, axis=1), LOOSE)
    u.save(tmp_path / "shear.fpde")
    for own in fpde.load(tmp_path / "shear.fpde"), pickle.loads(pickle.dumps(u)):
        assert close(own.flux(X, Y, Z), along, LOOSE)
        assert close(own.flux(X, Y, Z, axis="z"), down, LOOSE)


def test_a_changing_tensor_with_held_edges_and_ends_has_its_manufactured_solution():
    def truth(t, x, y, z):
        return 1 + t * (x * y + z * z)

    def source(t, x, y, z):
        """u_t, then the flow's z u_x, the cross terms' -t z u_xy and the depth's -(1 + x) u_zz."""
        return x * y + z * z + t * z * y - t * t * z - 2 * t * (1 + x)

    def crossed(t, x, y, z):
        return t * z / 2

    held = [Dirichlet(lambda t, x, y, z=z: truth(t, x, y, z)) for z in (0, 1)]
    region = Region(
        Polygon([(0, 0), (3, 0), (0, 2)]),
        dispersion=[[2, crossed], [crossed, 1]],
        advection=(lambda t, x, y, z: z, 0),
        boundary=Dirichlet(truth),
    )
    depth = Axis(0, 1, dispersion=lambda t, x, y, z: 1 + x, boundary=held)
    u = fpde.solve(Problem(Time(1), [region, depth], source=source, initial=1), tol=LOOSE)
    x, y = X / 2, Y / 2
    assert close(u(T / 2, x, y, Z), truth(T / 2, x, y, Z))
    assert close(u.flux(1, x, y, Z, axis="y"), -Z / 2 * y - x)


def test_an_undamped_wave_keeps_its_mode():
    def mode(x, y):
        return np.sin(np.pi * x / 3) * np.sin(np.pi * y / 2)

    u = fpde.solve(Problem(Time(2, 2), Region(RECTANGLE, dispersion=1), initial=mode), tol=TOL)
    assert close(u(T, X, Y), np.cos(np.pi * np.hypot(1 / 3, 1 / 2) * T) * mode(X, Y))


def test_a_band_within_a_source_is_seen_in_depth():
    source = Nonlinear(lambda u, *place: 1e3 * (1 - u) * (abs(place[-1] - 0.437) < 3e-4))
    pond, depth = Region(RECTANGLE, dispersion=1, boundary=Flux(0)), Axis(0, 1, dispersion=1)
    u = fpde.solve(Problem(None, [pond, depth], source=source), tol=LOOSE)
    peak = 0.6 / (0.6 + 1 / 0.437 + 1 / 0.563)
    assert close(u(X, Y, Z), peak * np.minimum(Z / 0.437, (1 - Z) / 0.563), LOOSE)


def test_a_strong_flow_along_the_depth():
    depth = Axis(0, 1, dispersion=0.01, advection=1, boundary=(Dirichlet(1), Outflow()))
    pond = Region(RECTANGLE, dispersion=1, boundary=Flux(0))
    u = fpde.solve(Problem(None, [pond, depth], reaction=1), tol=TOL)
    assert close(u(X, Y, Z), np.exp((1 - np.sqrt(1.04)) / 0.02 * Z))


@pytest.mark.slow
def test_a_well_that_injects_and_then_pumps():
    """Its rate, in m3/s for each metre of its length, turns round after an hour."""

    def rate(t):
        return np.where(t < 3600, 2e-3, -2e-3) / (2 * np.pi)

    ring = Region(
        Circle((0, 0), 6, name="far"),
        holes=[Circle((0, 0), 0.1, name="well")],
        dispersion=fpde.Dispersivity(0.3, 0.05),
        advection=(
            lambda t, x, y: rate(t) * x / (x * x + y * y),
            lambda t, x, y: rate(t) * y / (x * x + y * y),
        ),
        boundary={"far": Outflow(), "well": Robin(lambda t, x, y: rate(t).clip(0) / 0.1, 1)},
    )
    radius = Axis(
        0.1,
        6,
        dispersion=0.3 * float(rate(0)),
        advection=lambda t, r: rate(t),
        boundary=(Robin(lambda t: rate(t).clip(0), 1), Outflow()),
    )
    t = np.linspace(4000, 9000, 6)
    u = fpde.solve(Problem(Time(9000), ring, capacity=0.3), tol=TOL, at=(t, 0.1, 0))
    truth = fpde.solve(Problem(Time(9000), radius, capacity=lambda t, r: 0.3 * r), tol=1e-5)
    assert close(u(t, 0.1, 0), truth(t, 0.1))


@pytest.mark.slow
def test_freundlichs_front_under_a_recorded_velocity_is_as_on_an_axis():
    speed, sorbed = (
        fpde.Series([0, 0.5, 1.2, 2], [1, 0.2, -0.3, 1]),
        Nonlinear(lambda u, *_: u**0.7),
    )
    region = Region(RECTANGLE, dispersion=0.5, advection=(speed, 0), boundary=ends(Dirichlet(1)))
    axis = Axis(0, 3, dispersion=0.5, advection=speed, boundary=(Dirichlet(1), Outflow()))
    u = fpde.solve(Problem(Time(2), region, isotherm=sorbed), tol=LOOSE)
    truth = fpde.solve(Problem(Time(2), axis, isotherm=sorbed), tol=1e-4)
    assert close(u(T, X, Y), truth(T, X), LOOSE)


@pytest.mark.slow
def test_a_release_under_freundlichs_isotherm_keeps_its_mass():
    pond = Region(RECTANGLE, dispersion=0.1, boundary=Flux(0))
    release, sorbed = fpde.Release((1, 1), time=0.5), Nonlinear(lambda u, *_: u**0.7)
    u = fpde.solve(Problem(Time(2), pond, source=release, isotherm=sorbed), tol=LOOSE)
    cells = u.grid(2, np.arange(0.01, 3, 0.02), np.arange(0.01, 2, 0.02))
    assert close(6 * np.mean(cells + np.sign(cells) * np.abs(cells) ** 0.7), 1)


@pytest.mark.slow
def test_a_source_that_moves_far_has_its_manufactured_solution():
    def truth(t, x, y):
        return t * np.exp(-((x - 0.7 - 0.8 * t) ** 2 + (y - 1) ** 2) / 0.01)

    def source(t, x, y):
        behind, squares = x - 0.7 - 0.8 * t, (x - 0.7 - 0.8 * t) ** 2 + (y - 1) ** 2
        return truth(1, 1.5 + behind, y) * (1 + t * (160 * behind + 0.05 * (400 - 4e4 * squares)))

    u = fpde.solve(Problem(Time(2), Region(RECTANGLE, dispersion=0.05), source=source), tol=LOOSE)
    x = np.linspace(0.5, 2.7, 45)
    assert close(u(T, x, 1.02), truth(T, x, 1.02), LOOSE)


@pytest.mark.slow
def test_species_with_their_own_times_and_depths_are_as_in_a_box():
    def solved(moving, still, tol):
        depth = Axis(0, 1, dispersion=0.2, boundary=(Flux(0), Robin(1)))
        species = {
            "a": Problem(Time(2), [moving, depth], capacity=lambda t, x, *rest: 1 + x * rest[-1]),
            "b": Problem(Time(2, 0.6), [still, Axis(0, 1, dispersion=0)]),
        }

        def source(u, *_):
            return {"a": 5 * (u["b"] - u["a"]), "b": 5 * (u["a"] - u["b"])}

        return fpde.solve(fpde.Coupled(species, source=source), tol=tol)

    region = Region(RECTANGLE, dispersion=0.5, advection=(0.7, 0), boundary=ends(Flux(0.7)))
    axis = Axis(0, 3, dispersion=0.5, advection=0.7, boundary=(Flux(0.7), Outflow()))
    u, truth = solved(region, Region(RECTANGLE), LOOSE), solved(axis, Axis(0, 3, dispersion=0), TOL)
    for name in "ab":
        assert close(u[name](T, X, Y, Z), truth[name](T, X, Z), LOOSE)


@pytest.mark.slow
def test_a_spectral_laplacian_between_walls_has_its_manufactured_solution():
    def truth(t, x, y):
        return 0.5 + t * np.cos(np.pi * x / 3) * np.cos(np.pi * y / 2) / 4

    def source(u, t, x, y):
        rate = 0.2 * (np.pi * np.hypot(1 / 3, 1 / 2)) ** 0.8
        return (1 + rate * t) * (truth(1, x, y) - 0.5) + truth(t, x, y) ** 3 - u**3

    pond, laplacian = Region(RECTANGLE, boundary=Flux(0)), Laplacian(0.8, 0.2, "spectral")
    problem = Problem(Time(2), pond, diffusion=laplacian, source=Nonlinear(source), initial=0.5)
    assert close(fpde.solve(problem, tol=LOOSE)(T, X, Y), truth(T, X, Y), LOOSE)


@pytest.mark.slow
def test_an_integral_laplacian_with_a_nonlinear_source_on_a_disc():
    """With the order 1 and a source of 1, u is 2 sqrt(1 - r^2) / pi."""

    def source(u, x, y):
        return 1 + 4 * (1 - x * x - y * y) / np.pi**2 - u**2

    disc = Region(Circle((0, 0), 1))
    u = fpde.solve(Problem(None, disc, diffusion=Laplacian(1), source=Nonlinear(source)), tol=LOOSE)
    r = np.array([0, 0.4, 0.7])
    assert close(u(0.6 * r, 0.8 * r), 2 * np.sqrt(1 - r * r) / np.pi, LOOSE)


@pytest.mark.slow
def test_a_dispersion_that_the_solution_makes_negative_is_an_error():
    pond = Region(RECTANGLE, dispersion=Nonlinear(lambda u, *_: 1 - u), boundary=Flux(0))
    with pytest.raises(ValueError, match="dispersion of the region must be 0 or more"):
        fpde.solve(Problem(Time(2), pond, source=1), tol=LOOSE)
