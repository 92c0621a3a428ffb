"""Solution.save and fpde.load."""

import itertools
import json
import math
import os
import stat
import struct
import tracemalloc
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from saved import KINDS_OF_SOLUTION, RIVER, TIME, axis, box, points_of, record, solution

import fpde
from fpde import Solution, bases
from fpde._io.storage import files as _storage
from fpde._io.storage.bases import KINDS
from fpde._io.storage.contents import Header
from fpde._io.storage.header import place_after, read_header, write_header
from fpde._io.storage.tensor import Stored, check_sum, read_block, write_block
from fpde._util import replacing

VERSION_1 = Path(__file__).parents[1] / "data" / "solution-v1.fpde"
VERSION_2 = VERSION_1.with_name("solution-v2.fpde")
SKEWED = fpde.TwoSided(1.6, left=0.7, right=0.2)


def solved(choices, time=True, name=None):
    axes = [
        fpde.Axis(0.5, 3 + k, dispersion=SKEWED, name=None if k else name)
        for k in range(len(choices) - time)
    ]
    start = {"initial": lambda *x: np.sin(x[0])} if time else {}
    problem = fpde.Problem(fpde.Time(2.0, 0.6) if time else None, axes, source=1.0, **start)
    return problem, fpde.solve(problem, bases=choices)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "u.fpde"


@pytest.mark.parametrize(
    ("choices", "time"),
    [
        ([bases.PolyFractonomial(4), bases.Legendre(6)], True),
        ([bases.GradedTime(2), bases.WeightedJacobi(3), bases.GradedSpace(2, 1)], True),
        ([bases.Elements([0, 1 / 3, 1], [2, 4], cuts=[0.1])], False),
        ([bases.Legendre(1), bases.Legendre(2)], False),
    ],
)
def test_a_loaded_solution_gives_the_same_bits(path, choices, time):
    problem, u = solved(choices, time, name='é "$<&/\n\ud800')
    u.save(path)
    loaded = fpde.load(str(path))
    points = np.random.default_rng(0).uniform(0.5, 2, (len(choices), 20))
    assert loaded(*points).tobytes() == u(*points).tobytes()
    assert loaded.grid(*points).tobytes() == u.grid(*points).tobytes()
    assert loaded.mass(1.0 if time else None) == u.mass(1.0 if time else None)
    assert (loaded.backward_error, loaded.error_estimate) == (u.backward_error, u.error_estimate)
    assert (repr(loaded), loaded.bases) == (repr(u), u.bases)
    again = fpde.solve(problem, bases=loaded.bases)
    np.testing.assert_allclose(again(*points), u(*points), rtol=1e-12)
    loaded.save(path.with_name("twin"))
    assert path.with_name("twin").read_bytes() == path.read_bytes()


@pytest.mark.parametrize("kind", KINDS_OF_SOLUTION)
def test_every_kind_of_solution_comes_back(path, kind):
    u = solution(kind)
    u.save(path)
    loaded, points = fpde.load(path), points_of(u).T
    assert loaded(*points).tobytes() == u(*points).tobytes()
    for j in (0, -1):
        for name in ("derivative",) if kind == "isotropic" else ("derivative", "flux"):
            ours, theirs = (getattr(v, name)(*points, axis=j) for v in (loaded, u))
            assert ours.tobytes() == theirs.tobytes()
    assert (repr(loaded), loaded.bases) == (repr(u), u.bases)
    ours, theirs = (v._solved for v in (loaded, u))
    assert type(ours.expansion.coefficients) is type(theirs.expansion.coefficients)
    np.testing.assert_equal(*(v.promise and vars(v.promise) for v in (ours, theirs)))


def test_a_flux_that_is_not_defined_is_refused_after_loading(path):
    solution("isotropic").save(path)
    for u, point in ((fpde.load(path), (1, 1)), (fpde.load(VERSION_1), (1, 2, 1))):
        with pytest.raises(ValueError, match="no flux along"):
            u.flux(*point)


@pytest.mark.parametrize("at", [None, (1.5, 2.0)])
def test_a_loaded_solution_keeps_its_refinements_and_warns_beyond_them(path, at):
    u = fpde.solve(fpde.Problem(TIME, axis(), initial=fpde.PointMass(1)), tol=1e-5, at=at)
    u.save(path)
    assert fpde.load(path)(1.5, 2.0) == u(1.5, 2.0)
    with pytest.warns(fpde.AccuracyWarning, match="cannot refine"):
        fpde.load(path)(1e-6, 1.001)
    with pytest.warns(fpde.AccuracyWarning, match="cannot refine"):
        fpde.load(path).plot(t=1e-6, ax=Figure().subplots())
    early = u(1e-6, 1.001)
    u.save(path)
    assert fpde.load(path)(1e-6, 1.001) == early


@pytest.mark.parametrize(("make", "small"), [(record, 100), (box, 5)])
def test_files_grow_linearly_with_a_record_and_with_the_dimension(path, make, small):
    sizes = []
    for problem, choices in (make(small), make(4 * small)):
        u = fpde.solve(problem, bases=choices)
        Solution(u._answers, u._backend).save(path)  # without the finer solves of an estimate
        sizes.append(path.stat().st_size)
    assert 3 < sizes[1] / sizes[0] < 5


def test_species_share_a_file(path):
    names = ['é"\n', "A"]
    chain = fpde.Coupled(
        dict.fromkeys(names, fpde.Problem(TIME, RIVER)), source=lambda u, t, x: {"A": u[names[0]]}
    )
    u = fpde.solve(chain, tol=1e-2)
    u.save(path)
    loaded, points = fpde.load(path), points_of(u).T
    assert (type(loaded), list(loaded), repr(loaded)) == (type(u), names, repr(u))
    for name in names:
        assert loaded[name](*points).tobytes() == u[name](*points).tobytes()
        assert loaded[name].flux(*points).tobytes() == u[name].flux(*points).tobytes()
    good = path.read_bytes()
    flips = [good[:i] + bytes([good[i] ^ 1]) + good[i + 1 :] for i in (*range(120), len(good) - 1)]
    for data in (*flips, good[:20], good[:-8], good + bytes(8)):
        path.write_bytes(data)
        with pytest.raises(ValueError, match=r"u\.fpde (is damaged|is not a|has format)"):
            fpde.load(path)


@pytest.mark.parametrize("kind", ["to a tolerance", "marched", "separated", "burgers"])
def test_damage_anywhere_in_any_kind_of_file_is_refused(path, kind):
    solution(kind).save(path)
    good = path.read_bytes()
    for i in np.linspace(0, len(good) - 1, 15, dtype=int):
        for data in (good[:i], good[:i] + bytes([good[i] ^ 16]) + good[i + 1 :]):
            path.write_bytes(data)
            with pytest.raises(ValueError, match=r"u\.fpde is (damaged|not a|empty)"):
                fpde.load(path)


def test_every_public_basis_has_a_stored_form():
    assert set(KINDS) == set(bases.__all__) - {"Basis"}


def test_a_basis_of_the_users_own_is_kept_by_name(path):
    @dataclass(frozen=True)
    class Mine(bases.Legendre):
        hook: object = print

    problem, u = solved([Mine(5)], time=False)
    u.save(path)
    fpde.load(path).save(path)
    loaded = fpde.load(path)
    assert loaded(1.7) == u(1.7)
    with pytest.raises(ValueError, match="Mine is not one of fpde"):
        fpde.solve(problem, bases=loaded.bases)


@pytest.mark.parametrize("estimate", [math.nan, math.inf])
def test_an_estimate_that_is_not_finite_is_kept(path, estimate):
    u = fpde.load(VERSION_1)
    u._estimate = estimate
    u.save(path)
    np.testing.assert_equal(fpde.load(path).error_estimate, estimate)


def test_the_version_1_file_holds_its_closed_form():
    u = fpde.load(VERSION_1)
    t, x, y = np.ix_([0, 0.3, 2], [1, 1.5, 3.2, 4], [0, 0.4, 1.9])
    np.testing.assert_allclose(u(t, x, y), (1 + t) * x * y * (2 - y), atol=1e-11)
    assert "t in [0, 2], depth in [1, 4], y in [0, 2]" in repr(u)
    mesh = bases.Elements([0, 0.25, 1], [2, 3])
    assert u.bases == (bases.GradedTime(2, 1), mesh, bases.WeightedJacobi(2))


def test_the_version_2_file_holds_its_closed_form():
    """A steady plume on a half line, from u' - u'' / 2 + 3 u / 2 = 0 and u(1) = 2."""
    u, x = fpde.load(VERSION_2), np.array([1, 1.5, 3, 50])
    np.testing.assert_allclose(u(x), 2 * np.exp(1 - x), atol=2e-3)
    np.testing.assert_allclose(u.flux(x), 3 * np.exp(1 - x), atol=2e-2)
    assert "x in [1, inf]" in repr(u)
    assert u._solved.promise.tolerance == 1e-3


def test_the_version_3_file_holds_its_closed_form():
    """The heat equation between walls at 0 and pi, from cos(x) and a mass of 2 at x = 0."""
    u, x = fpde.load(VERSION_1.with_name("solution-v3.fpde")), np.array([0.2, 1, 1.5])
    plume = np.exp(-0.25) * np.cos(x) + 4 * np.exp(-(x**2)) / np.sqrt(np.pi)
    np.testing.assert_allclose(u(0.25, x), plume, atol=1e-2)
    np.testing.assert_allclose(u(0, [0, *x]), [np.inf, *np.cos(x)], atol=1e-9)
    assert u(3e-3, 0) == pytest.approx(1 + 2 / np.sqrt(np.pi * 3e-3), rel=1e-2)  # a refinement


def test_the_version_1_file_of_species_holds_its_closed_form():
    """-A'' = 2 and -B'' = 12 A, with both 0 at x = 0 and 2."""
    u, x = fpde.load(VERSION_1.with_name("species-v1.fpde")), np.array([0.3, 1, 1.8])
    np.testing.assert_allclose(u["A"](x), x * (2 - x), rtol=1e-10)
    np.testing.assert_allclose(u["B"](x), x**4 - 4 * x**3 + 8 * x, rtol=1e-10)


def take_apart(data):
    offset, _, length = struct.unpack_from("<3Q", data, 16)
    numbers = np.frombuffer(data[40 + length : offset], "<f8").copy()
    return json.loads(data[40 : 40 + length]), numbers, data[offset:]


def put_together(record, numbers, tensor):
    """A writer that follows the manual, and shares no code with the package."""
    checksum = 0
    for i, (word,) in enumerate(struct.iter_unpack("<Q", tensor)):
        z = (word + (i + 1) * 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 32) * 0xBF58476D1CE4E5B9 % 2**64
        checksum = (checksum + (z ^ z >> 29)) % 2**64
    text = json.dumps(record).encode()
    text += b" " * (-len(text) % 8)
    body = text + numbers.tobytes()
    header = struct.pack("<3Q", 40 + len(body), checksum, len(text)) + body
    return b"\x89FPDEu\r\n" + struct.pack("<II", 2, zlib.crc32(header)) + header + tensor


def test_the_format_is_the_documented_one(path):
    fpde.load(VERSION_1).save(path)
    record, *rest = take_apart(VERSION_1.read_bytes())
    record["axes"][1]["basis"] |= {"jumps": [], "kinks": []}
    assert path.read_bytes() == put_together(record, *rest)


def test_any_changed_byte_or_length_is_refused(path):
    good, rng = VERSION_1.read_bytes(), np.random.default_rng(1)
    places = [*range(48), *rng.integers(48, len(good), 250), len(good) - 1]
    flips = [good[:i] + bytes([good[i] ^ 1 << rng.integers(8)]) + good[i + 1 :] for i in places]
    swapped = good[:-16] + good[-8:] + good[-16:-8]
    for data in (*flips, *(good[:i] for i in places), good + b"\0", swapped):
        path.write_bytes(data)
        with pytest.raises(ValueError, match=r"u\.fpde (is damaged|is not a|is empty|has format)"):
            fpde.load(path)


def test_false_headers_with_true_checksums_are_refused_in_little_memory(path):
    good = VERSION_1.read_bytes()
    wrong = [None, [], {}, -1, 0, 1.5, 10**9, 10**400, math.nan]
    cases = [(key, value) for key in ("pieces", "rows", "size", "name", "basis") for value in wrong]
    cases += [("name", "t"), ("lower", 10**400), ("upper", -1), ("upper", math.inf)]
    cases += [("basis", {"kind": "Legendre", "modes": -3})]
    files = []
    for key, value in cases:
        record, numbers, tensor = take_apart(good)
        record["axes"][1][key] = value
        files.append(put_together(record, numbers, tensor))
    record, numbers, tensor = take_apart(good)
    files += [put_together(other, numbers, tensor) for other in (*wrong, {**record, "axes": []})]
    for modes in (-1, 0.5, 1, 1e18, math.nan):
        numbers[5] = modes
        files.append(put_together(record, numbers, tensor))
    tracemalloc.start()
    try:
        for data in files:
            path.write_bytes(data)
            with pytest.raises(ValueError, match="its header is not valid"):
                fpde.load(path)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


def test_newer_foreign_and_missing_files_are_told_apart(path):
    with pytest.raises(FileNotFoundError):
        fpde.load(path)
    good = VERSION_1.read_bytes()
    path.write_bytes(good[:8] + struct.pack("<I", 4) + good[12:])
    with pytest.raises(ValueError, match=r"format version 4.*upgrade"):
        fpde.load(path)
    path.write_text("t,u\n0,1\n")
    with pytest.raises(ValueError, match=r"not a file that Solution\.save wrote"):
        fpde.load(path)
    with pytest.raises(TypeError, match="path must be"):
        fpde.load(3)


def test_any_partition_writes_and_reads_the_same_file(path):
    u, rng = fpde.load(VERSION_1), np.random.default_rng(2)
    u.save(path)
    header, whole = Header.of(u._solved), path.read_bytes()
    for _ in range(10):
        cuts = [rng.integers(n + 1) for n in header.shape]
        blocks = list(itertools.product(*((slice(cut, None), slice(cut)) for cut in cuts)))
        with path.open("wb") as file:
            shares = [write_block(file, place_after(header), u.coefficients[b], b) for b in blocks]
            write_header(file, header, sum(shares))
        assert path.read_bytes() == whole
        with path.open("rb") as file:
            _, tensor, expected = read_header(file)
            parts = [read_block(file, tensor, block) for block in blocks]
        check_sum(path, [share for _, share in parts], expected)
        for block, (values, _) in zip(blocks, parts, strict=True):
            np.testing.assert_array_equal(values, u.coefficients[block])


@pytest.mark.parametrize("order", "CF")
def test_a_large_tensor_is_never_copied(path, order):
    values = np.asarray(np.random.default_rng(3).random((7, 301, 499)), order=order)
    tensor = Stored(16, values.shape)
    tracemalloc.start()
    try:
        with path.open("w+b") as file:
            written = write_block(file, tensor, values)
            assert tracemalloc.get_traced_memory()[1] < 0.25 * values.nbytes
            loaded, checksum = read_block(file, tensor)
            assert tracemalloc.get_traced_memory()[1] < 1.25 * values.nbytes
    finally:
        tracemalloc.stop()
    assert checksum == written
    assert np.array_equal(loaded, values)


@pytest.mark.parametrize("error", [OSError("no space"), KeyboardInterrupt()])
def test_a_failed_save_leaves_the_old_file_and_no_other(path, monkeypatch, error):
    def fail(*_):
        raise error

    path.write_text("old")
    monkeypatch.setattr(_storage, "write_header", fail)
    with pytest.raises(type(error)):
        fpde.load(VERSION_1).save(path)
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


def test_replacing_follows_links_and_keeps_permissions(path):
    plain, link = path.with_name("plain"), path.with_name("link")
    plain.touch()
    link.symlink_to(path)
    for text, mode in (("new", plain.stat().st_mode), ("again", stat.S_IFREG | 0o640)):
        with replacing(link) as temporary:
            temporary.write_text(text)
        assert (link.is_symlink(), path.read_text(), path.stat().st_mode) == (True, text, mode)
        path.chmod(0o640)


def test_a_path_that_cannot_be_a_file_is_named(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for target in (tmp_path, tmp_path / "missing" / "u.fpde", tmp_path / "pipe"):
        with pytest.raises(OSError, match=r"cannot write|name of a file") as caught:
            fpde.load(VERSION_1).save(target)
        assert caught.value.filename == str(target)
