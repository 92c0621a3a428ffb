"""The library reads what Python saved, and saves what Python reads."""

import os
import stat
import struct
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from c_library import FILE_ERROR, CSolution, CSolver, StatusError
from saved import KINDS_OF_SOLUTION, LINE, RIVER, TIME, points_of, solution, space_axes

import fpde
from fpde._io import write_solution

VERSION_1 = Path(__file__).parents[1] / "data" / "solution-v1.fpde"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "u.fpde"


def close(expected, share=1e-12):
    return pytest.approx(expected, abs=share * np.abs(expected).max())


@pytest.mark.parametrize("kind", KINDS_OF_SOLUTION)
def test_what_python_saved(library, path, kind):
    u = solution(kind)
    u.save(path)
    linked, points = CSolution.load(library, path), points_of(u)
    grid = [x[: 3 + j if j < 3 else 1] for j, x in enumerate(points.T)]
    assert linked.at_points(points) == close(u(*points.T))
    assert linked.grid(*grid) == close(u.grid(*grid))
    if len(grid) < 4:
        assert linked.coefficients == close(u.coefficients)
    is_steady = (0, 0) in space_axes(kind)
    assert linked.mass(1.3) == close(u.mass(None if is_steady else 1.3), 1e-10)
    errors = [(v.backward_error, v.error_estimate) for v in (linked, fpde.load(path))]
    np.testing.assert_equal(*errors)
    for ours, theirs in space_axes(kind):
        assert linked.derivative(ours, points) == close(u.derivative(*points.T, axis=theirs))
        if kind != "isotropic":
            assert linked.flux(ours, points) == close(u.flux(*points.T, axis=theirs))
    linked.save(path.with_name("again"))
    fpde.load(path.with_name("again")).save(path.with_name("again"))
    first = replace(u._solved, coarser=None, refinements=())  # all that the library reads
    write_solution(first, path, u._backend)
    assert path.with_name("again").read_bytes() == path.read_bytes()


def test_the_mass_has_the_tail_beyond_the_cut_off(library, path):
    """A start of 1 / (1 + x)^1.2 has the mass 5, of which a hundredth lies beyond 1e10."""
    axis = fpde.Axis(0, np.inf, dispersion=1, boundary=(fpde.Flux(0), fpde.Dirichlet(0)))
    problem = fpde.Problem(fpde.Time(1), axis, initial=lambda x: (1 + x) ** -1.2)
    u = fpde.solve(problem, bases=[fpde.bases.GradedTime(3), fpde.bases.GradedSpace(12)])
    u.save(path)
    assert CSolution.load(library, path).mass(1) == pytest.approx(u.mass(1), rel=1e-10)
    assert u.mass(1) == pytest.approx(5, rel=1e-3)


@pytest.mark.parametrize("start", [1, -2])
def test_the_mass_is_infinite_where_u_does_not_fall_off(library, path, start):
    problem = fpde.Problem(TIME, replace(RIVER, upper=np.inf), initial=start)
    u = fpde.solve(problem, bases=LINE)
    u.save(path)
    assert CSolution.load(library, path).mass(1) == u.mass(1) == start * np.inf


def test_the_mass_is_finite_where_a_flow_gathers_it_far_from_its_start(library, path):
    trap = fpde.Axis(-np.inf, np.inf, dispersion=1, advection=lambda t, x: -x)
    u = fpde.solve(fpde.Problem(fpde.Time(20), trap, initial=fpde.PointMass(12)), tol=1e-4)
    u.save(path)
    masses = [CSolution.load(library, path).mass(20), u.mass(20)]
    assert masses == pytest.approx([1, 1], rel=1e-4)


def test_version_1_holds_its_closed_form(library):
    linked, points = CSolution.load(library, VERSION_1), np.array([[0.3, 1.5, 0.4], [2, 3.2, 1.9]])
    t, x, y = points.T
    assert linked.at_points(points) == close((1 + t) * x * y * (2 - y), 1e-11)
    assert linked.derivative(1, points) == close((1 + t) * y * (2 - y), 1e-10)
    assert linked.derivative(2, points) == close((1 + t) * x * (2 - 2 * y), 1e-10)
    assert linked.mass(1) == close(20, 1e-11)
    with pytest.raises(StatusError, match="no flux along axis 1"):
        linked.flux(1, points)


def test_python_opens_a_linked_solve(library, path):
    problem = fpde.Problem(TIME, replace(RIVER, name="dépth"))
    solver = fpde.Solver(problem, bases=[fpde.bases.GradedTime(3), fpde.bases.GradedSpace(4)])
    solver.export(path.with_name("plan"))
    CSolver(library, path.with_name("plan")).solve(initial=np.cos).save(path)
    loaded, expected = fpde.load(path), solver.solve(initial=np.cos)
    assert loaded.grid([0, 1, 2], [0.5, 2]) == close(expected.grid([0, 1, 2], [0.5, 2]))
    assert (loaded.bases, repr(loaded)) == (expected.bases, repr(expected))
    assert loaded.flux(1, 2) == close(expected.flux(1, 2))
    assert np.isnan(loaded.error_estimate)


def test_python_opens_a_solve_of_a_version_1_plan(library, path):
    CSolver(library, Path(__file__).with_name("version1.plan")).solve().save(path)
    assert fpde.load(path)(1, 2) == close(8, 1e-10)
    assert "t in [0, 2], x in [1, 4]" in repr(fpde.load(path))


def status_of(library, path, contents):
    path.write_bytes(contents)
    try:
        linked = CSolution.load(library, path)
    except StatusError as error:
        return error.status
    middle = np.array([[np.clip(1.2, lower, upper) for lower, upper, _ in linked.axes]])
    linked.at_points(middle), linked.mass(middle[0, 0]), linked.axes
    return 0


def test_damaged_and_foreign_files_are_refused(library, path):
    good = VERSION_1.read_bytes()
    places = [*range(48), *range(48, len(good), 37)]
    flips = [good[:i] + bytes([good[i] ^ 4]) + good[i + 1 :] for i in places]
    for contents in (*flips, *(good[:i] for i in places), good + bytes(8), b"t,u\n0,1\n"):
        assert status_of(library, path, contents) == FILE_ERROR
    with pytest.raises(StatusError, match=r"cannot load the solution '.*missing': No such file"):
        CSolution.load(library, path.with_name("missing"))


@pytest.mark.parametrize("kind", ["marched", "separated", "burgers"])
def test_false_headers_with_true_checksums_never_crash(library, path, kind):
    solution(kind).save(path)
    good, rng = path.read_bytes(), np.random.default_rng(0)
    offset, _, length = struct.unpack_from("<3Q", good, 16)
    seen = set()
    for place in rng.integers(40, 40 + length + 200, 150):
        spoilt = bytearray(good)
        spoilt[place] = rng.choice(list(b'0159-e"[]{},:\\ \xff'))
        spoilt[12:16] = struct.pack("<I", zlib.crc32(spoilt[16:offset]))
        seen.add(status_of(library, path, spoilt))
    assert seen == {0, FILE_ERROR}


def test_a_solution_on_a_region_is_refused_by_name(library):
    with pytest.raises(StatusError, match="on a Region"):
        CSolution.load(library, VERSION_1.with_name("region-v3.fpde"))


def test_a_name_beyond_ascii(library, tmp_path):
    CSolution.load(library, VERSION_1).save(path := tmp_path / "Überlauf 川.fpde")
    assert CSolution.load(library, path).mass(1) == close(fpde.load(path).mass(1))


def test_saving_replaces_only_a_file(library, path):
    linked, link = CSolution.load(library, VERSION_1), path.with_name("link")
    path.write_text("old")
    path.chmod(0o640)
    link.symlink_to(path.name)
    linked.save(link)
    assert (link.is_symlink(), stat.S_IMODE(path.stat().st_mode)) == (True, 0o640)
    assert fpde.load(path)(1, 2, 1) == close(4, 1e-11)
    os.mkfifo(path.with_name("pipe"))
    for target in (path.parent, path.parent / "missing" / "u", path.with_name("pipe")):
        with pytest.raises(StatusError, match="cannot save the solution") as caught:
            linked.save(target)
        assert caught.value.status == FILE_ERROR
    assert {file.name for file in path.parent.iterdir()} == {"u.fpde", "link", "pipe"}
