"""Plots and exports, checked against closed forms and read back by the libraries' own readers."""

import importlib
import sys
from functools import cache
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from optional import needs

import fpde

matplotlib.use("agg")

AWKWARD = ['_$\\oops$ <a & "b"> m/s', "u", "(é)\t ", "x" * 300]


def factor(k, x):
    """Zero at the ends of axis k, which is (1, 3 + k), and lopsided."""
    return (x - 1) * (3 + k - x) * x


def exact(t, *space):
    return (1 + t) * np.prod(np.broadcast_arrays(*map(factor, range(9), space)), axis=0)


@cache
def solution(dimensions, steady=False, name=None):
    """Solves the heat equation for `exact`, which is taken at t = 0 if steady."""

    def source(t, *space):
        total = 0 if steady else exact(0, *space)
        for k, x in enumerate(space):
            total = total - exact(t, *space) / factor(k, x) * (8 + 2 * k - 6 * x)
        return total

    axes = [fpde.Axis(1, 3 + k, dispersion=1, name=None if k else name) for k in range(dimensions)]
    if steady:
        problem = fpde.Problem(None, axes, source=lambda *x: source(0, *x))
    else:
        problem = fpde.Problem(fpde.Time(2), axes, source=source, initial=lambda *x: exact(0, *x))
    time = [] if steady else [fpde.bases.Elements([0, 1], [1])]
    return fpde.solve(problem, bases=time + [fpde.bases.Legendre(2)] * dimensions)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def assert_close(values, expected):
    np.testing.assert_allclose(values, expected, atol=1e-10 * np.abs(expected).max())


def place_in(text):
    return {name: float(x) for name, x in (part.split(" = ") for part in text.split(", ") if part)}


def name_in(label):
    return label.split()[-1]


def assert_true_to_labels(ax, names):
    """Whatever is drawn has the values that its labels, title and legend claim."""
    known = {"t": 0.0, **place_in(ax.get_title())}
    assert ax.lines or ax.collections
    for line in ax.lines:
        label = {} if line.get_label() == "u" else place_in(line.get_label())
        place = {**known, **label, name_in(ax.get_xlabel()): line.get_xdata()}
        assert_close(line.get_ydata(), exact(*(place[name] for name in names)))
    for mesh in ax.collections:
        rows, columns = mesh.get_array().shape
        across, up = np.linspace(*ax.get_xlim(), columns), np.linspace(*ax.get_ylim(), rows)
        place = {**known, name_in(ax.get_xlabel()): across, name_in(ax.get_ylabel()): up[:, None]}
        assert_close(mesh.get_array(), exact(*(place[name] for name in names)))


@pytest.mark.parametrize(
    ("dimensions", "steady", "options", "panels"),
    [
        (1, False, {}, ["x u", "x t"]),
        (1, True, {}, ["x u"]),
        (1, False, {"kind": "map"}, ["x t"]),
        (1, False, {"kind": "profiles"}, ["x u"]),
        (1, False, {"t": [0, 1.5]}, ["x u"]),
        (1, False, {"t": np.linspace(0, 1, 30)}, ["x t"]),
        (1, False, {"x": [1.5, 2]}, ["t u"]),
        (1, False, {"t": 1, "x": [1.5, 2, 2.5]}, ["x u"]),
        (2, False, {}, ["x y"] * 3),
        (2, False, {"x": 2}, ["y u", "y t"]),
        (2, False, {"x": 2, "y": 3.5}, ["t u"]),
        (3, False, {"t": 1}, ["x y", "x z"]),
        (3, False, {"kind": "profiles"}, ["x u"]),
        (3, True, {"x": [1.5, 2]}, ["y z"] * 2),
        (3, True, {"z": np.linspace(2, 3, 12)}, ["x z", "y z"]),
        (5, True, {}, ["x1 x2", "x1 x3", "x1 x4", "x1 x5"]),
    ],
)
def test_plots_show_what_they_say(dimensions, steady, options, panels):
    drawn = solution(dimensions, steady).plot(**options).figure.axes
    assert [f"{name_in(ax.get_xlabel())} {name_in(ax.get_ylabel())}" for ax in drawn] == panels
    space = "xyz"[:dimensions] if dimensions <= 3 else [f"x{k + 1}" for k in range(dimensions)]
    for ax in drawn:
        assert_true_to_labels(ax, ["t", *space])


def test_plots_go_into_the_axes_given():
    _, (first, second, third) = pyplot.subplots(1, 3)
    assert solution(3).plot(ax=first) is first
    assert solution(1).plot(ax=[second, third]) is second
    assert (len(first.collections), len(second.lines), len(third.collections)) == (1, 5, 1)
    assert len(pyplot.get_fignums()) == 1


def test_a_second_curve_joins_the_first_and_the_users_title_stays():
    ax = solution(1).plot(x=2)
    solution(1).plot(x=2.5, ax=ax)
    assert ax.get_title() == ""
    assert [text.get_text() for text in ax.get_legend().texts] == ["x = 2", "x = 2.5"]
    ax.set_title("Wells")
    assert solution(1).plot(x=1.5, ax=ax).get_title() == "Wells"


@pytest.mark.parametrize(
    ("log", "scales"), [(True, "log log"), ("t", "log linear"), ("u", "linear log")]
)
def test_a_breakthrough_curve_on_log_axes(log, scales):
    ax = solution(1).plot(x=2, log=log)
    assert f"{ax.get_xscale()} {ax.get_yscale()}" == scales
    assert_true_to_labels(ax, "tx")


@needs("xarray", "netCDF4")
def test_a_point_mass_does_not_set_the_scale():
    axis = fpde.Axis(0, 10, dispersion=0.05, advection=1.0)
    problem = fpde.Problem(fpde.Time(4), axis, initial=fpde.PointMass(2.0))
    u = fpde.solve(problem, bases=[fpde.bases.GradedTime(5), fpde.bases.GradedSpace(14, 5)])
    x = np.linspace(0, 10, 201)
    assert u(0, 2) > 100
    mesh = u.plot(np.linspace(0, 4, 101), x).collections[0]
    assert mesh.norm.vmax == pytest.approx((4 * np.pi * 0.05 * 0.4) ** -0.5, rel=0.15)
    assert mesh.colorbar.extend in ("max", "both")
    assert u.plot([0, 1], x).get_ylim()[1] == pytest.approx((4 * np.pi * 0.05) ** -0.5, rel=0.1)
    assert float(u.to_xarray().max()) < 10
    u.plot(np.linspace(0, 4, 101), log=True).figure.canvas.draw()


def test_slices_find_a_plume_off_the_middle():
    def bump(centre):
        return lambda x: np.exp(-100 * (x - centre) ** 2)

    source = fpde.Separable([(bump(0.5), bump(0.8), bump(0.2))])
    problem = fpde.Problem(None, [fpde.Axis(0, 1, dispersion=1e-3)] * 3, reaction=1, source=source)
    first, second = fpde.solve(problem, modes=24).plot().figure.axes
    assert place_in(first.get_title()) == {"z": pytest.approx(0.2, abs=0.02)}
    assert place_in(second.get_title()) == {"y": pytest.approx(0.8, abs=0.02)}


def test_a_zero_solution_plots_but_not_on_a_log_scale():
    u = fpde.solve(fpde.Problem(None, [fpde.Axis(0, 1, dispersion=1)] * 3), modes=2)
    assert u.plot().collections[0].get_clim() == (-1, 1)
    with pytest.raises(ValueError, match="nowhere positive"):
        u.plot(log=True)


def test_names_stay_text_in_plots(tmp_path):
    name = AWKWARD[0]
    u = solution(1, name=name)
    for options, expected in (({}, name), ({name: [1.5, 2]}, f"{name} = 1.5")):
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            u.plot(kind=None if options else "profiles", **options).figure.savefig(
                tmp_path / "u.svg"
            )
        texts = ElementTree.parse(tmp_path / "u.svg").getroot().itertext()
        assert expected in map(str.strip, texts)


@pytest.mark.parametrize(
    ("coordinates", "options", "error", "message"),
    [
        ((1, 2, 2), {}, ValueError, "just one point"),
        ((1, 2, 2, 2), {}, TypeError, "but got 4"),
        ((1,), {"t": 1}, TypeError, "given twice"),
        ((), {"z": 1}, TypeError, "'z' is neither an option"),
        ((), {"x": 0}, ValueError, "outside the domain"),
        ((), {"x": []}, ValueError, "1-D list"),
        ((), {"t": np.linspace(0, 1, 11)}, ValueError, "slices take at most 10"),
        ((), {"kind": "pie"}, ValueError, "kind must be"),
        ((1, 2), {"kind": "map"}, ValueError, "two coordinates"),
        ((None, 2, 2), {"kind": "profiles"}, ValueError, "space coordinate"),
        ((), {"log": "x"}, ValueError, "log must be"),
        ((), {"ax": "left"}, TypeError, "ax must be"),
        ((), {"ax": []}, ValueError, "3 panel"),
    ],
)
def test_a_wrong_plot_is_explained_and_opens_no_figure(coordinates, options, error, message):
    with pytest.raises(error, match=message):
        solution(2).plot(*coordinates, **options)
    assert not pyplot.get_fignums()


@pytest.mark.parametrize(("dimensions", "steady"), [(1, False), (2, True), (3, False), (5, True)])
@needs("xarray", "netCDF4")
def test_xarray_has_the_values_at_its_coordinates(dimensions, steady):
    array = solution(dimensions, steady).to_xarray()
    assert (array.name, array.ndim, "t" in array.dims) == ("u", dimensions + 1 - steady, not steady)
    grid = np.ix_(*(array[name].values for name in array.dims))
    assert_close(array.values, exact(*[0] * steady, *grid))


@pytest.mark.parametrize("name", ["depth (m)", *AWKWARD])
@needs("xarray", "netCDF4")
def test_netcdf_keeps_values_and_names(tmp_path, name):
    u = solution(2, name=name)
    u.to_xarray([0, 1], y=2.5, **{name: [1.5, 2, 2.5]}).to_netcdf(tmp_path / "u.nc")
    array = importlib.import_module("xarray").load_dataarray(tmp_path / "u.nc")
    assert array[array.dims[1]].attrs["long_name"] == name
    assert (array.dims[1] == name) == (name in ("depth (m)", "u"))
    assert (float(array.y), array.attrs["error_estimate"]) == (2.5, u.error_estimate)
    assert_close(array.values, exact(np.c_[[0, 1]], np.array([1.5, 2, 2.5]), 2.5))


def read_vtr(path):
    """The grid, its points as rows x, y and z, and the values there."""
    reader = importlib.import_module("vtkmodules.vtkIOXML").vtkXMLRectilinearGridReader()
    vtk_to_numpy = importlib.import_module("vtkmodules.util.numpy_support").vtk_to_numpy
    reader.SetFileName(str(path))
    reader.Update()
    grid = reader.GetOutput()
    points = np.array([grid.GetPoint(i) for i in range(grid.GetNumberOfPoints())])
    return grid, points.T, vtk_to_numpy(grid.GetPointData().GetScalars("u"))


@pytest.mark.parametrize("dimensions", [1, 2, 3])
@needs("pyevtk", "vtkmodules")
def test_vtk_reads_the_series(tmp_path, dimensions):
    space = [np.geomspace(1, 2.9, 4 + k) for k in range(dimensions)]
    path = solution(dimensions).to_vtk(tmp_path / 'a&b <"é"> 0.5', [0, 1 / 3, 2], *space)
    assert path == tmp_path / 'a&b <"é"> 0.5.pvd'
    steps = list(ElementTree.parse(path).iter("DataSet"))
    assert [float(step.get("timestep")) for step in steps] == [0, 1 / 3, 2]
    assert len(list(tmp_path.iterdir())) == 4
    for step in steps:
        grid, points, values = read_vtr(tmp_path / step.get("file"))
        assert grid.GetDimensions() == (*map(len, space), 1, 1)[:3]
        assert_close(values, exact(float(step.get("timestep")), *points[:dimensions]))


@needs("pyevtk", "vtkmodules")
def test_vtk_of_a_steady_solution_with_an_awkward_name(tmp_path):
    path = solution(2, True, AWKWARD[0]).to_vtk(tmp_path / "u")
    grid, points, values = read_vtr(path)
    assert list(tmp_path.iterdir()) == [tmp_path / "u.vtr"]
    assert grid.GetXCoordinates().GetName() == AWKWARD[0]
    assert_close(values, exact(0, *points[:2]))


@needs("pyevtk", "vtkmodules")
def test_vtk_slices_stay_in_place_up_to_three_axes(tmp_path):
    _, points, values = read_vtr(solution(3).to_vtk(tmp_path / "u.vtr", 1, [1.5, 2], 2.5))
    assert_close(values, exact(1, *points))
    u = solution(5, True)
    _, (a, b, c), values = read_vtr(u.to_vtk(tmp_path / "u", x1=2, x3=3, x4=[2, 3]))
    assert_close(values, exact(0, 2, a, 3, b, c))
    with pytest.raises(ValueError, match=r"at most 3 space axes.*x5=4"):
        u.to_vtk(tmp_path / "u")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("u.vtu", {}, "must end in"),
        ("u.vtr", {}, "single time"),
        ("u", {"x": [2, 1.5]}, "must rise"),
        ("u", {"t": [1, 3]}, "outside the domain"),
    ],
)
@needs("pyevtk", "vtkmodules")
def test_a_wrong_export_writes_nothing(tmp_path, name, options, message):
    with pytest.raises(ValueError, match=message):
        solution(1).to_vtk(tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


@needs("pyevtk", "vtkmodules")
def test_a_failed_export_leaves_the_old_series(tmp_path):
    solution(1).to_vtk(tmp_path / "u", t=[1, 2])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    (tmp_path / "u_0002.vtr").mkdir()
    with pytest.raises(IsADirectoryError):
        solution(2).to_vtk(tmp_path / "u", t=[0, 1, 2])
    assert {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()} == before


@pytest.mark.parametrize(
    ("module", "extra", "call"),
    [
        ("matplotlib.axes", "plot", lambda u, _: u.plot()),
        ("xarray", "xarray", lambda u, _: u.to_xarray()),
        ("pyevtk", "vtk", lambda u, path: u.to_vtk(path)),
    ],
)
def test_a_missing_extra_gives_the_install_line(tmp_path, monkeypatch, module, extra, call):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf'pip install "\.\[{extra}\]"'):
        call(solution(1), tmp_path / "u")
