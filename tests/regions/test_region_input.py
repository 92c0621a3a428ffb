"""Stating a region, and the geometry of a saved one. None of this needs NGSolve."""

import pickle
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest

import fpde
from fpde import Circle, Dirichlet, Flux, Polygon, Problem, Region, Time, Triangles
from fpde.bases._triangle import triangle_modes, triangle_rule, triangle_slopes

CORNERS = [(0, 0), (4, 0), (4, 2), (0, 2)]
BOX = Polygon(CORNERS)
NAMED = Polygon(CORNERS, names=["bank", "outlet", "bank", "inlet"])
LAKE = Region(BOX, holes=[Circle((1, 1), 0.5)], dispersion=1)
DEPTH = fpde.Axis(0, 1, dispersion=1)
FAN = [(0, 1, 2), (0, 2, 3)]

WRONG = {
    r"crosses or touches itself.*\(4, 2\)": lambda: Region(
        Polygon([(0, 0), (4, 2), (4, 0), (0, 3)])
    ),
    "touches itself": lambda: Region(Polygon([(0, 0), (4, 0), (2, 0), (2, 2)])),
    r"both at \(4, 0\)": lambda: Polygon([(0, 0), (4, 0), (4, 0), (0, 2)]),
    r"vertices\[1, 0\] is nan": lambda: Polygon([(0, 0), (np.nan, 0), (0, 2)]),
    "at least 3": lambda: Polygon([(0, 0), (1, 1), (0, 0)]),
    "one for each side": lambda: Polygon(CORNERS, names=["a", "b"]),
    r"hole 0, through \(8.5, 1\), lies outside": lambda: Region(BOX, holes=[Circle((9, 1), 0.5)]),
    "hole 1.*inside another": lambda: Region(BOX, holes=[Circle((1, 1), 0.8), Circle((1, 1), 0.2)]),
    "hole 0 crosses or touches the outline": lambda: Region(BOX, holes=[Circle((1, 1), 1)]),
    "the outline crosses or touches hole 0": lambda: Region(Circle((0, 0), 3), holes=[BOX]),
    "hole 0.*outside the outline": lambda: Region(BOX, holes=[Circle((2, 1), 9)]),
    r"\(0, 2\) to \(0, 0\) has no boundary.*'inlet'": lambda: Region(
        NAMED, boundary={"bank": Flux(0), "outlet": Flux(0)}
    ),
    "circle of hole 0 has no boundary.*no name": lambda: Region(
        Polygon(CORNERS, names="all"), holes=[Circle((1, 1), 0.5)], boundary={"all": Flux(0)}
    ),
    "names 'inlt', but no edge": lambda: Region(NAMED, boundary={"inlt": Flux(0)}),
    r"triangle 1 is flat.*\(2, 1\)": lambda: Triangles([*CORNERS, (2, 1)], [(0, 1, 2), (0, 4, 2)]),
    "row 1 of triangles has the index 4": lambda: Triangles(CORNERS, [(1, 2, 3), (1, 3, 4)]),
    "overlap": lambda: Region(Triangles(CORNERS, [(0, 1, 2), (0, 1, 3)])),
    "meet in whole sides": lambda: Region(
        Triangles([*CORNERS, (2, 1)], [(0, 1, 2), (0, 4, 3), (4, 2, 3)])
    ),
    r"\(0, 2\), which is no side": lambda: Region(Triangles(CORNERS, FAN, edges={"a": [(0, 2)]})),
    "tensor is not positive": lambda: Region(BOX, dispersion=[[1, 2], [2, 1]]),
    "transverse must be 0 or more": lambda: fpde.Dispersivity(1, -0.1),
    "TwoSided": lambda: Region(BOX, dispersion=fpde.TwoSided.riesz(1.5)),
    "Periodic": lambda: Region(BOX, boundary=fpde.Periodic()),
    "must come first": lambda: Problem(None, [DEPTH, LAKE]),
    "before one Axis": lambda: Problem(None, [LAKE, DEPTH, DEPTH]),
    r"\(1, 1.2\) lies outside the region": lambda: Problem(
        None, LAKE, source=fpde.PointSource((1, 1.2))
    ),
    "on a Dirichlet edge": lambda: Problem(None, LAKE, source=fpde.PointSource((1.5, 1))),
    "spectral Laplacian cannot have": lambda: Problem(
        None, Region(BOX, boundary=Dirichlet(1)), diffusion=fpde.Laplacian(1, kind="spectral")
    ),
    "modes cannot take a Region": lambda: fpde.solve(Problem(None, LAKE), modes=8),
    "export.*cannot take a Region": lambda: fpde.Solver(Problem(None, LAKE)),
}


@pytest.mark.parametrize("message", WRONG)
def test_bad_input_is_named(message):
    with pytest.raises(ValueError, match=message):
        WRONG[message]()


def test_boundary_data_take_every_coordinate():
    with pytest.raises(TypeError, match=r"\(t, x, y\)"):
        Problem(Time(1), Region(BOX, boundary=Dirichlet(lambda t, y: y)))


def test_without_the_extra_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "ngsolve", None)
    with pytest.raises(ImportError, match=r"pip install .*regions"):
        fpde.solve(Problem(None, LAKE, source=1))


def test_a_problem_pickles_and_prints():
    mesh = Triangles(CORNERS, FAN, edges={"low": [(0, 1)], "rest": [(1, 2), (2, 3), (3, 0)]})
    ends = {"low": fpde.Robin(2, 1), "rest": Flux(0)}
    flow = fpde.Gridded([[0, 4], [0, 2]], [[1, 2], [3, 4]])
    region = Region(mesh, dispersion=fpde.Dispersivity(2, 0.2), advection=(flow, 0), boundary=ends)
    for problem in Problem(Time(1), [region, DEPTH], initial=1), Problem(None, LAKE):
        assert pickle.loads(pickle.dumps(problem)) == problem
        assert r"\nabla" in problem._repr_latex_()
    assert "on low: Robin 2 (1 - u)" in repr(Problem(None, region))


def test_a_long_shore_is_checked_in_time_that_is_about_linear():
    angles = np.linspace(0, 2 * np.pi, 20_000, endpoint=False)
    shore = (1 + 0.1 * np.sin(50 * angles))[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    assert len(Region(Polygon(shore + 5e6)).edges.sides) == len(angles)


def test_the_modes_are_orthonormal_and_have_the_right_slopes():
    places, weights = triangle_rule(8)
    table = triangle_modes(7, places)
    assert (table.T * weights) @ table == pytest.approx(np.eye(36), abs=1e-12)
    xi, eta = places.T
    modes = table.T @ (weights * xi**4 * eta**3)
    slopes = table @ (triangle_slopes(7) @ modes).T
    assert slopes == pytest.approx(np.c_[4 * xi**3 * eta**3, 3 * xi**4 * eta**2], abs=1e-11)


SAVED = Path(__file__).parents[1] / "data" / "region-v3.fpde"


def test_a_saved_solution_is_read_without_the_extra(monkeypatch):
    """It is u = x - 5e5 on the disc of radius 2 round (5e5, 4e6), with v = (0.3, 0) and D = 0.5."""
    monkeypatch.setitem(sys.modules, "ngsolve", None)
    u = fpde.load(SAVED)
    assert u(5e5 + 1.2, 4e6 + 1.6) == pytest.approx(1.2, abs=1e-4)
    assert u.flux(5e5 + 1, 4e6) == pytest.approx(-0.2, abs=1e-4)
    assert u(fpde.Over(5e5, 5e5 + 2), fpde.Over()) == pytest.approx(16 / 3, abs=1e-4)
    assert u.mass(weight=lambda x, y: x - 5e5) == pytest.approx(4 * np.pi, abs=1e-4)
    assert np.isnan(u.grid(5e5 + 1.5, 4e6 + 1.5))


@pytest.mark.parametrize("key", ["points", "triangles", "curved", "degree", "measured"])
def test_false_counts_with_a_true_checksum_are_damage(key, tmp_path):
    data = bytearray(SAVED.read_bytes())
    digit = data.index(f'"{key}": '.encode(), data.index(b'"region"')) + len(key) + 4
    data[digit] = ord("9") if data[digit] != ord("9") else ord("1")
    offset = int.from_bytes(data[16:24], "little")
    data[12:16] = zlib.crc32(data[16:offset]).to_bytes(4, "little")
    (path := tmp_path / "false.fpde").write_bytes(data)
    with pytest.raises(ValueError, match="damaged"):
        fpde.load(path)
