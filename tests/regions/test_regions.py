"""Solutions on regions, against closed forms, tabulated values and the solver for boxes."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from optional import needs
from scipy.special import j0, j1, jn_zeros, k0

import fpde
from bench.regions import PROBLEMS
from fpde import Axis, Circle, Dirichlet, Flux, Outflow, Over, Polygon, Problem, Region, Robin, Time

pytestmark = needs("ngsolve")

CORNERS = np.array([(0, 0), (3, 0), (3, 2), (0, 2)])
SIDES = ["south", "east", "north", "west"]
RECTANGLE = Polygon(CORNERS, names=SIDES)
ROOT = jn_zeros(0, 1)[0]
X, Y = np.array([0.2, 1.1, 2.9, 1.7]), np.array([0.3, 1.9, 1.0, 0.6])


def close(values, truth, tol, scale=None):
    return np.abs(values - truth).max() <= tol * (scale or np.abs(truth).max())


def bessel_mode(t, x, y):
    return np.exp(-0.1 * ROOT**2 * t) * j0(ROOT * np.hypot(x, y))


@pytest.fixture(scope="module")
def drum():
    disc = Region(Circle((0, 0), 1), dispersion=0.1)
    return fpde.solve(Problem(Time(2), disc, initial=lambda x, y: bessel_mode(0, x, y)), tol=1e-6)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name != "disc"))
        for name in PROBLEMS
        if name not in ("wells", "oblique", "integral Laplacian, L")
    ],
)
def test_tabulated_values(name):
    known = PROBLEMS[name]()
    known = replace(known, tol=max(known.tol, 1e-6 if name in ("disc", "L") else 1e-3))
    assert known.error(known.values()) <= known.tol + known.uncertainty


def test_values_slopes_and_fluxes_hold_up_to_a_curved_edge(drum):
    angles, t = np.linspace(0, 7, 9), np.array([[0], [1e-3], [0.4], [2]])
    for r in 0.3, 1.0:
        x, y = r * np.cos(angles), r * np.sin(angles)
        assert close(drum(t, x, y), bessel_mode(t, x, y), 1e-6, 1)
        slope = -ROOT * j1(ROOT * r) * np.sin(angles) * bessel_mode(t[2:], 0, 0)
        assert close(drum.derivative(t[2:], x, y, axis="y"), slope, 1e-4)
        assert close(drum.flux(t[2:], x, y, axis=1), -0.1 * slope, 1e-6, 0.14)


def test_integrals_stop_at_the_edge(drum):
    mass = 2 * np.pi * j1(ROOT) / ROOT * bessel_mode(np.array([0, 1]), 0, 0)
    assert close(drum.mass([0, 1]), mass, 1e-6)
    assert close(drum(1, Over(0, 1), Over(-1, 0)), mass[1] / 4, 1e-6)
    parts = drum(1, Over([-1, 0.37], [0.37, 1]), Over([[-1], [0.81]], [[0.81], [1]]))
    assert close(parts.sum(), mass[1], 1e-6)
    z, weights = np.polynomial.legendre.leggauss(30)
    assert close(drum(1, 0.6, Over()), 0.8 * weights @ bessel_mode(1, 0.6, 0.8 * z), 1e-6)
    assert close(drum(Over(), 0, 0), (1 - bessel_mode(2, 0, 0)) / (0.1 * ROOT**2), 1e-6)
    weighted = drum.mass(1, weight=lambda t, x, y: bessel_mode(0, x, y))
    assert close(weighted, np.pi * j1(ROOT) ** 2 * bessel_mode(1, 0, 0), 1e-6)


def test_outside_is_nan_on_a_grid_and_an_error_at_points(drum):
    values = drum.grid([0, 1], [0, 0.9], [0.1, 0.9])
    assert (np.isnan(values) == [[False, False], [False, True]]).all()
    with pytest.raises(ValueError, match=r"\(0.9, 0.9\) lies outside the region"):
        drum(1, [0, 0.9], 0.9)


def test_a_saved_solution_gives_the_same_numbers(drum, tmp_path):
    drum.save(tmp_path / "drum.fpde")
    for twin in (
        fpde.load(tmp_path / "drum.fpde"),
        pickle.loads(pickle.dumps(drum)),
        copy.copy(drum),
    ):
        assert twin(1, 0.3, 0.2) == drum(1, 0.3, 0.2)
        assert twin.mass(1) == drum.mass(1)
        assert twin.derivative(1, 0.3, 0.2) == drum.derivative(1, 0.3, 0.2)
        assert twin.error_estimate == drum.error_estimate


@pytest.mark.slow
def test_a_plot_shows_the_outline(drum):
    plt = pytest.importorskip("matplotlib.pyplot")
    plt.switch_backend("agg")
    image, outline = drum.plot(t=1).collections
    assert np.hypot(*np.vstack(outline.get_segments()).T) == pytest.approx(1, abs=1e-9)
    assert 0.2 < image.get_array().mask.mean() < 0.25  # 1 - pi / 4
    assert len(drum.plot(kind="profiles").lines) == 5
    plt.close("all")


def test_a_default_plot_has_units_and_shows_the_rise():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    pond = fpde.Region(fpde.Circle((0, 0), 1), dispersion=0.3, unit="km")
    u = fpde.solve(fpde.Problem(fpde.Time(1e4), pond, source=1), tol=1e-3)
    ax = u.plot(y=0, kind="map", ax=figure.subplots())
    assert ax.get_xlabel() == "x (km)"
    assert ax.get_ylim()[1] < 20


@needs("xarray", "pyevtk")
def test_exports_have_nan_outside(drum, tmp_path):
    array = drum.to_xarray(t=1, y=[-1, 0])
    assert np.isnan(array[0, 0])
    assert close(float(array.sel(x=0, y=0, method="nearest")), bessel_mode(1, 0, 0), 1e-6)
    assert drum.to_vtk(tmp_path / "drum", t=[1, 2], y=[-1, 0]).exists()


def test_every_end_agrees_with_a_box():
    inlet = fpde.Series([0, 0.5, 2], [0, 1, 0.3])
    ends = {
        "south": Robin(0.7, lambda t, x, y: 0.2 * x * np.sin(t)),
        "east": Outflow(),
        "north": Flux(lambda t, x, y: 0.05 * x * t),
        "west": Dirichlet(inlet),
    }
    region = Region(RECTANGLE, dispersion=[[0.3, 0], [0, 0.1]], advection=(0.8, 0), boundary=ends)
    across = Robin(0.7, lambda t, x: 0.2 * x * np.sin(t)), Flux(lambda t, x: 0.05 * x * t)
    box = [
        Axis(0, 3, dispersion=0.3, advection=0.8, boundary=(ends["west"], Outflow())),
        Axis(0, 2, dispersion=0.1, boundary=across),
    ]
    time, t = Time(2, 0.8, memory=[fpde.Exchange(0.5, 2)]), np.array([[0.3], [2]])
    terms = {"capacity": 1.7, "reaction": 0.2, "source": lambda t, x, y: np.exp(-t * y - x)}
    terms["initial"] = lambda x, y: x / 3
    u, truth = (
        fpde.solve(Problem(time, own, **terms), tol=1e-4, at=(t, X, Y)) for own in (region, box)
    )
    assert close(u(t, X, Y), truth(t, X, Y), 2e-4)


def test_a_release_at_a_map_northing_keeps_its_mass_and_its_shape():
    east, north, t = 512_345.678, 5_432_109.876, 30.0
    pond = Polygon(40 * CORNERS[::-1] + [east, north])
    tensor = np.array([[0.5, 0.2], [0.2, 0.3]])
    region = Region(pond, dispersion=tensor, advection=(0.2, 0.1), boundary=Flux(0))
    spill = fpde.Release((east + 50, north + 35), mass=6, time=10)
    u = fpde.solve(Problem(Time(t), region, source=spill, capacity=2), tol=1e-4)
    offsets = np.array([[0, 0], [3, 1], [-2, 2]])
    exponents = (offsets @ np.linalg.inv(tensor) * offsets).sum(axis=1) / 40
    truth = 3 * np.exp(-exponents) / (40 * np.pi * np.linalg.det(tensor) ** 0.5)
    assert close(u(t, east + 52 + offsets[:, 0], north + 36 + offsets[:, 1]), truth, 1e-3)
    assert close(u.mass([5, 11, t]), [0, 3, 3], 1e-4)


@pytest.mark.slow
def test_a_steady_well_refines_toward_what_is_read():
    region = Region(Circle((0, 0), 2), dispersion=1, boundary=Dirichlet(k0(2) / (2 * np.pi)))
    u = fpde.solve(Problem(None, region, reaction=1, source=fpde.PointSource((0, 0))), tol=1e-5)
    r = np.array([1e-5, 1e-3, 0.5])
    assert close(u(0.6 * r, 0.8 * r), k0(r) / (2 * np.pi), 1e-5)
    assert u(0, 0) == np.inf


def test_a_coefficient_may_jump_between_given_triangles():
    points = [(0, 0), (1, 0), (3, 0), (3, 2), (1, 2), (0, 2), (9, 9)]
    edges = {"west": [(0, 5)], "east": [(2, 3)], "banks": [(0, 1), (1, 2), (3, 4), (4, 5)]}
    mesh = fpde.Triangles(points, [(0, 1, 4), (0, 5, 4), (1, 2, 3), (1, 3, 4)], edges=edges)
    ends = {"west": Dirichlet(1), "east": Dirichlet(0), "banks": Flux(0)}
    zones = fpde.Gridded({"x": [0, 1, 3]}, [1, 10], steps=True)
    u = fpde.solve(Problem(None, Region(mesh, dispersion=zones, boundary=ends)), tol=1e-9)
    assert close(u(X, Y), np.interp(X, [0, 1, 3], [1, 1 / 6, 0]), 1e-9)
    assert close(u.flux(2.2, Over()), 2 / 1.2, 1e-9)


def test_the_mesh_follows_the_zones_of_a_stepped_field():
    """At a map northing, with a side that crosses the cells at a slant."""
    north, steps = 5e6, [0, 1.03, 2.2, 3]
    outline = Polygon([(0, north), (3, north + 0.3), (3, north + 2), (0, north + 1.4)])
    zones = fpde.Gridded(
        [steps, north + np.array([0, 0.7, 2])], [[1, 1], [10, 10], [2, 2]], steps=True
    )
    exact = lambda x, y: np.interp(x, steps, [0, 1.03, 1.147, 1.547])  # noqa: E731
    u = fpde.solve(
        Problem(None, Region(outline, dispersion=zones, boundary=Dirichlet(exact))), tol=1e-7
    )
    assert close(u(X, north + 1), exact(X, 0), 1e-7)


@pytest.mark.slow
def test_a_narrow_source_and_a_narrow_inlet_are_found():
    ends = dict.fromkeys(SIDES, Flux(0)) | {
        "west": Flux(lambda t, x, y: 100.0 * (abs(y - 0.7) < 0.005))
    }
    bell = lambda t, x, y: np.exp(-((x - 2) ** 2 + (y - 1.3) ** 2) / 1e-6) / (np.pi * 1e-6)  # noqa: E731
    region = Region(RECTANGLE, dispersion=1, boundary=ends)
    assert close(fpde.solve(Problem(Time(1), region, source=bell), tol=1e-3).mass(1), 2, 1e-3)


@pytest.mark.slow
def test_a_depth_with_flow_and_data_at_its_ends():
    def exact(t, x, y, z):
        return np.exp(rate * t + 0.3 * x + z) * np.cos(y)

    rate = 0.2 * (0.09 - 1) - 0.5 * 0.3 + 0.4 - 1.5
    region = Region(
        Circle((1, 0), 1), dispersion=0.2, advection=(0.5, 0), boundary=Dirichlet(exact)
    )
    ends = (
        Flux(lambda t, x, y: 1.1 * exact(t, x, y, 0)),
        Dirichlet(lambda t, x, y: exact(t, x, y, 1)),
    )
    depth = Axis(0, 1, dispersion=0.4, advection=1.5, boundary=ends)
    u = fpde.solve(
        Problem(Time(1), [region, depth], initial=lambda x, y, z: exact(0, x, y, z)), tol=1e-4
    )
    points = np.array([[0.1], [1]]), [0.3, 1, 1.9], [0.1, -0.8, 0.2], [0, 0.5, 0.97]
    assert close(u(*points), exact(*map(np.array, points)), 1e-4, 5)
    assert close(u.flux(0.5, 1, 0, 0.5, axis="z"), 1.1 * exact(0.5, 1, 0, 0.5), 1e-4, 5)


def test_a_well_in_depth_agrees_with_a_box():
    depth, well = Axis(0, 1, dispersion=0.2, boundary=(Robin(1, 2), Flux(0))), (1, 1, 0.7)
    terms = {"source": fpde.PointSource(well), "capacity": 2, "initial": 0.3}
    plane = [Region(RECTANGLE, dispersion=0.3)], [Axis(0, end, dispersion=0.3) for end in (3, 2)]
    at = np.array([[0.3], [1]]), X, Y, 0.4
    u, truth = (
        fpde.solve(Problem(Time(1), [*own, depth], **terms), tol=1e-3, at=at) for own in plane
    )
    assert close(u(*at), truth(*at), 1e-3)


def test_a_long_record_and_what_the_memory_holds(tmp_path):
    t = np.linspace(0, 1, 500)
    inlet = Dirichlet(fpde.Series(t, np.sin(40 * t) + np.random.default_rng(0).random(len(t))))
    ends, time = (
        dict.fromkeys(SIDES, Flux(0)) | {"west": inlet},
        Time(1, memory=[fpde.Exchange(2, 3)]),
    )
    u = fpde.solve(Problem(time, Region(RECTANGLE, dispersion=0.3, boundary=ends)), tol=1e-3)
    truth = fpde.solve(
        Problem(time, Axis(0, 3, dispersion=0.3, boundary=(inlet, Flux(0)))), tol=1e-4
    )
    assert close(u.immobile(0.7, X, Y), truth.immobile(0.7, X), 1e-3)
    u.save(tmp_path / "record.fpde")
    assert close(fpde.load(tmp_path / "record.fpde")(0.7, X, Y), truth(0.7, X), 1e-3, 2)


def test_a_transfer_may_vary_along_a_hole_that_the_flow_crosses():
    """For u = x, and with the normal pointing into the hole."""
    hole = Robin(lambda x, y: 2 + y, lambda x, y: x - (x - 1) / 0.5 / (2 + y))
    ends = {"outer": Dirichlet(lambda x, y: x), "hole": hole}
    shapes = {
        "outline": Polygon(CORNERS, names="outer"),
        "holes": [Circle((1, 1), 0.5, name="hole")],
    }
    region = Region(**shapes, dispersion=1, advection=(3, 1), boundary=ends)
    assert close(fpde.solve(Problem(None, region, source=3), tol=1e-7)(X, Y), X, 1e-7)


def test_a_jump_across_triangles_is_not_underestimated():
    ends = dict.fromkeys(SIDES, Flux(0)) | {"west": Dirichlet(1), "east": Dirichlet(0)}
    region = Region(RECTANGLE, dispersion=lambda x, y: np.where(x < 1.03, 1, 10), boundary=ends)
    u = fpde.solve(Problem(None, region), tol=3e-2)
    assert close(u(X, Y), np.interp(X, [0, 1.03, 3], [1, 0.197 / 1.227, 0]), u.error_estimate, 1)


def test_a_well_may_be_a_hole_of_a_millionth_of_the_aquifer():
    shapes = Circle((4e5, 5e6), 2500, name="far"), Circle((4e5, 5e6), 0.005, name="well")
    ends = {"far": Dirichlet(0), "well": Flux(1 / 0.005)}
    u = fpde.solve(
        Problem(None, Region(shapes[0], holes=[shapes[1]], dispersion=1, boundary=ends)), tol=1e-3
    )
    r = np.array([0.005, 1, 100])
    assert close(u(4e5 + r, 5e6), np.log(2500 / r), 1e-3)


@pytest.mark.parametrize("corner", [[(0.01, 1e3), (0, 1e3 - 0.01)], [(400, 0.01), (0, 1e3)]])
def test_a_short_side_or_a_narrow_neck_is_meshed(corner):
    outline = Polygon([(0, 0), (1e3, 0), (1e3, 1e3), *corner])
    region = Region(outline, dispersion=1, boundary=Dirichlet(lambda x, y: x * y))
    assert close(fpde.solve(Problem(None, region), tol=1e-4)(800, 300), 24e4, 1e-4)


def test_a_narrow_weight_and_a_narrow_transfer_are_found():
    """All that the source adds leaves through a slot 0.01 wide, so u is about 6 / 1e-3."""
    slot = Robin(lambda x, y: 0.1 * (abs(y - 0.7) < 0.005))
    region = Region(
        RECTANGLE, dispersion=100, boundary=dict.fromkeys(SIDES, Flux(0)) | {"west": slot}
    )
    u = fpde.solve(Problem(None, region, source=1), tol=1e-2)
    assert close(u(2, 1), 6e3, 1e-2)
    weighted = u.mass(weight=lambda x, y: np.exp(-((x - 2) ** 2 + (y - 1.3) ** 2) / 2e-5))
    assert close(weighted, 6e3 * np.pi * 2e-5, 1e-2)


@pytest.mark.slow
def test_thin_layers_follow_a_circle(tmp_path):
    """The source is an eigenfunction, at a map northing."""
    east, north = centre = 4e5, 5e6
    mode = lambda x, y: j0(ROOT * np.hypot(x - east, y - north))  # noqa: E731
    laplacian = fpde.Laplacian(1.2, coefficient=ROOT**-1.2, kind="spectral")
    u = fpde.solve(
        Problem(None, Region(Circle(centre, 1)), diffusion=laplacian, source=mode), tol=1e-5
    )
    u.save(tmp_path / "disc.fpde")
    r, angles = np.array([[0.2], [0.97], [0.9999], [1]]), np.linspace(0, 7, 11)
    x, y = east + r * np.cos(angles), north + r * np.sin(angles)
    assert close(fpde.load(tmp_path / "disc.fpde")(x, y), mode(x, y), 1e-5)
    assert np.isnan(u.grid(east + 0.71, north + 0.71))
    z, weights = np.polynomial.legendre.leggauss(30)
    assert close(u(east + 0.6, Over()), 0.8 * weights @ mode(east + 0.6, north + 0.8 * z), 1e-5)
    parts = u(Over(east + np.array([-1, 0.37]), east + np.array([0.37, 1])), Over(north, north + 1))
    assert close(parts.sum(), np.pi * j1(ROOT) / ROOT, 1e-5)


def test_an_undamped_wave_rings_for_forty_periods():
    drumhead = Region(Circle((0, 0), 1), dispersion=1)
    problem = Problem(Time(100, 2), drumhead, initial=lambda x, y: bessel_mode(0, x, y))
    t = np.linspace(0, 100, 37)
    assert close(fpde.solve(problem, tol=1e-4)(t, 0, 0), np.cos(ROOT * t), 1e-4)


@pytest.mark.slow
def test_a_cloud_travels_at_a_peclet_number_of_ten_thousand():
    def cloud(t, x, y):
        spread = 1e-3 + 4e-4 * t
        return (
            1e-3
            / spread
            * np.exp(-((x - 0.15 - 0.6 * t) ** 2 + (y - 0.15 - 0.3 * t) ** 2) / spread)
        )

    region = Region(Polygon(CORNERS / 3), dispersion=1e-4, advection=(0.6, 0.3))
    u = fpde.solve(Problem(Time(1), region, initial=lambda x, y: cloud(0, x, y)), tol=1e-2)
    x = np.linspace(0.5, 0.9, 50)
    assert close(u(0.9, x, 0.43), cloud(0.9, x, 0.43), 1e-2)


@pytest.mark.slow
def test_a_depth_at_a_peclet_number_of_two_hundred_agrees_with_a_box():
    depth = Axis(0, 1, dispersion=0.005, advection=1, boundary=(Dirichlet(1), Outflow()))
    ends = dict.fromkeys(SIDES, Flux(0)) | {"west": Dirichlet(0.5)}
    line = Axis(0, 3, dispersion=0.3, boundary=(ends["west"], Flux(0)))
    t, z = np.array([[0.3], [1.2]]), np.array([0.2, 0.3, 0.9, 1])
    u, truth = (
        fpde.solve(Problem(Time(1.5), [own, depth], reaction=0.3), tol=1e-3, at=at)(*at)
        for own, at in [
            (Region(RECTANGLE, dispersion=0.3, boundary=ends), (t, X, Y, z)),
            (line, (t, X, z)),
        ]
    )
    assert close(u, truth, 1e-3)


def test_species_react_and_one_may_not_move():
    disc = Circle((0, 0), 1)
    parent = Problem(
        Time(2), Region(disc, dispersion=0.1), initial=lambda x, y: bessel_mode(0, x, y)
    )
    species = {"A": parent, "B": Problem(Time(2), Region(disc), capacity=2)}
    u = fpde.solve(
        fpde.Coupled(species, source=lambda u, t, x, y: {"A": -u["A"], "B": 1e-6 * u["A"]}),
        tol=1e-5,
    )
    rate, shape = 1 + 0.1 * ROOT**2, bessel_mode(0, X / 4, Y / 4)
    assert close(u["A"](1, X / 4, Y / 4), np.exp(-rate) * shape, 1e-5, 1)
    assert close(u["B"](2, X / 4, Y / 4), 0.5e-6 * -np.expm1(-2 * rate) / rate * shape, 1e-5)


@pytest.mark.slow
def test_fit_finds_a_dispersion():
    def model(dispersion):
        region = Region(Circle((0, 0), 1), dispersion=dispersion)
        return Problem(Time(2), region, initial=lambda x, y: bessel_mode(0, x, y))

    points = np.linspace(0.2, 2, 10), 0.3, 0.4
    found = fpde.fit(model, points, bessel_mode(*points), {"dispersion": 0.2}, weights="equal")
    assert found.parameters["dispersion"] == pytest.approx(0.1, rel=1e-4)


LAKE = Region(RECTANGLE, dispersion=1)
REFUSED = {
    "Axis after it cannot take a fractional Laplacian": Problem(
        None, [Region(RECTANGLE), Axis(0, 1)], diffusion=fpde.Laplacian(1), source=1
    ),
    "time order varies in time": Problem(Time(1, lambda t, x, y: 0.5 + t / 10), LAKE, initial=1),
    "must be 0 or more.*t = ": Problem(Time(1), replace(LAKE, boundary=Robin(lambda t, x, y: -t))),
    "nothing fixes the level": Problem(
        None,
        [
            replace(LAKE, boundary=Flux(0)),
            Axis(0, 1, advection=lambda x, y, z: x, dispersion=1, boundary=(Flux(0), Flux(0))),
        ],
        source=1,
    ),
    "data cannot enter": Problem(Time(1), Region(RECTANGLE, boundary=Dirichlet(1))),
    r"near \(.*smaller than 1e-07": Problem(None, replace(LAKE, holes=[Circle((1, 1), 1e-8)])),
    "no unique solution": Problem(None, replace(LAKE, boundary=Flux(0)), source=1),
    r"not positive at \(": Problem(
        None, replace(LAKE, dispersion=[[1, 0], [0, lambda x, y: 1 - y]])
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_a_region_cannot_take_is_refused_by_name(message):
    with pytest.raises(ValueError, match=message):
        fpde.solve(REFUSED[message], tol=1e-3)
