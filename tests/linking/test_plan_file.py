"""The plan file: old ones open, and bad ones are refused."""

import os
import struct
import zlib
from ctypes import byref, c_size_t, c_void_p
from pathlib import Path

import numpy as np
import pytest
from c_library import FILE_ERROR, CSolver, StatusError

import fpde

# Written by release 0.1.0 for `wave_solver`. Never write it again: it stands for users' files.
VERSION_1 = Path(__file__).with_name("version1.plan")
# Likewise, by the first release that wrote version 2.
VERSION_2 = Path(__file__).with_name("version2.plan")


def exact(t, x):
    return (1 + t) * (2 + x)


def wave_solver():
    """`exact` solves this: it is linear in t and x, and only the reaction is left."""
    ends = (fpde.Dirichlet(lambda t: exact(t, 1)), fpde.Flux(lambda t: 0.5 * (1 + t)))
    problem = fpde.Problem(
        fpde.Time(2, 1.5),
        fpde.Axis(1, 4, dispersion=0.5, boundary=ends),
        reaction=3,
        source=lambda t, x: 3 * exact(t, x),
        initial=lambda x: 2 + x,
        initial_rate=lambda x: 2 + x,
    )
    return fpde.Solver(problem, modes=(2, 3))


def sealed(contents):
    """With the right length and checksum."""
    body = bytes(contents[:16]) + struct.pack("<Q", len(contents)) + bytes(contents[24:-8])
    return body + struct.pack("<Q", zlib.crc32(body))


def with_word(contents, index, value):
    return sealed(contents[: 8 * index] + struct.pack("<q", value) + contents[8 * index + 8 :])


def status_of(library, contents):
    handle = c_void_p()
    status = library.raw.fpde_solver_from_bytes(contents, c_size_t(len(contents)), byref(handle))
    library.solver_free(handle)
    return status


@pytest.mark.parametrize("path", [VERSION_1, VERSION_2], ids=["1", "2"])
def test_each_version_opens(library, path):
    solver, t, x = CSolver(library, path), np.array([0, 0.6, 2]), np.array([1, 2.2, 3, 4])
    sampled = solver.solve(lambda t, x: 3 * exact(t, x), lambda x: 2 + x, lambda x: 2 + x)
    for u in (solver.solve(), sampled):
        assert u.grid(t, x) == pytest.approx(exact(t[:, None], x), rel=1e-10)
        assert u.mass(1) == pytest.approx(27, rel=1e-10)


def test_version_2_takes_ends_and_gives_fluxes(library):
    u = CSolver(library, VERSION_2).solve_data(
        {(1, 0): lambda t: 2 * exact(t, 1), (1, 1): lambda t: 1 + t},
        source=lambda t, x: 6 * exact(t, x),
        initial=lambda x: 4 + 2 * x,
        initial_rate=lambda x: 4 + 2 * x,
    )
    assert u.at_points([[0.5, 3]]) == pytest.approx([2 * exact(0.5, 3)], rel=1e-10)
    assert u.flux(1, [[0.5, 3]]) == pytest.approx([-1.5], rel=1e-10)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda plan: b"", "is empty"),
        (lambda plan: b"PK\x03\x04" + plan, "not a plan file"),
        (lambda plan: plan[:5], "truncated"),
        (lambda plan: plan[:1000], "truncated, with 1000 of its"),
        (lambda plan: plan + bytes(8), "damaged"),
        (lambda plan: plan[:999] + bytes([plan[999] ^ 1]) + plan[1000:], "checksum"),
        (lambda plan: with_word(plan, 1, 3), "version 3, is newer"),
        (lambda plan: with_word(plan, 3, 1 << 60), "'axes' is not valid"),
        (lambda plan: with_word(plan, 9, 1 << 23), "damaged"),
        (lambda plan: sealed(plan + bytes(8)), "'length' is not valid"),
    ],
)
def test_bad_file(library, tmp_path, spoil, message):
    (tmp_path / "bad.plan").write_bytes(spoil(VERSION_1.read_bytes()))
    with pytest.raises(StatusError, match=f"bad.plan.*{message}") as caught:
        CSolver(library, tmp_path / "bad.plan")
    assert caught.value.status == FILE_ERROR


def test_path_that_is_no_file(library, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for path in (tmp_path, tmp_path / "missing", tmp_path / "pipe"):
        with pytest.raises(StatusError, match=path.name) as caught:
            CSolver(library, path)
        assert caught.value.status == FILE_ERROR


def test_small_file_of_a_vast_problem(library):
    """The second axis of a plan, repeated. It ends where the arrays of the whole begin."""
    plan, start = VERSION_1.read_bytes(), 9 * 8
    for _ in range(2):
        first, start = start, start + 4 * 8
        for _ in range(15):
            start += 8 + 8 * struct.unpack_from("<q", plan, start)[0]

    def steady(axes):
        counts = struct.pack("<3q", axes, 0, 0)
        return sealed(plan[:24] + counts + plan[48:72] + axes * plan[first:start] + bytes(16))

    assert status_of(library, steady(2)) == 0
    assert status_of(library, steady(30)) == FILE_ERROR
    assert b"more than this machine has" in library.raw.fpde_error_message()


def test_every_truncation_and_changed_byte_is_refused(library):
    plan = VERSION_1.read_bytes()
    assert status_of(library, plan) == 0
    for i in range(len(plan)):
        assert status_of(library, plan[:i]) == FILE_ERROR
        changed = plan[:i] + bytes([plan[i] ^ (1 << i % 8)]) + plan[i + 1 :]
        assert status_of(library, changed) == FILE_ERROR


def test_failed_export_keeps_the_old_file(tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError("no space left")

    solver, path = wave_solver(), tmp_path / "plan"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        solver.export(path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]
