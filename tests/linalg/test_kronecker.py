"""fpde.linalg.KroneckerSum against dense solves, and residuals that NumPy works out."""

import pickle
import tracemalloc
from functools import reduce

import numpy as np
import pytest
from pencils import backward_error, graded_pencils, paper_pencils
from threadpoolctl import threadpool_limits

from fpde import AccuracyWarning, Axis, TwoSided
from fpde.bases import Legendre
from fpde.linalg import KroneckerSum


@pytest.fixture(autouse=True, scope="module")
def _serial_references():
    """On a busy machine, BLAS threads make the references many times slower."""
    with threadpool_limits(1):
        yield


def dense(pencils, shift=0.0):
    masses = [mass for _, mass in pencils]
    terms = [[*masses[:j], stiffness, *masses[j + 1 :]] for j, (stiffness, _) in enumerate(pencils)]
    return shift * reduce(np.kron, masses) + sum(reduce(np.kron, term) for term in terms)


def disguised(rng, form):
    """A full pencil with the eigenvalues and Jordan structure of `form`."""
    left, right = (np.linalg.qr(rng.standard_normal(form.shape))[0] for _ in range(2))
    left = left * rng.uniform(0.5, 2, len(form))
    return left @ form @ right, left @ right


def random_pencil(rng, n, kind):
    """Eigenvalues have positive real parts, so every sum is well conditioned."""
    a, b = rng.standard_normal((2, n, n)) / np.sqrt(n)
    identity = np.eye(n)
    if kind == "symmetric":
        return a @ a.T + identity, b @ b.T + identity
    if kind == "triangular":
        return np.tril(a, -1) + np.diag(rng.uniform(1, 2, n)), np.tril(b, -1) / 4 + identity
    jordan = 2 * identity + np.eye(n, k=1)
    forms = {"general": a + 3 * identity, "rotating": 9 * (a - a.T) + identity, "defective": jordan}
    return disguised(rng, forms[kind])


KINDS = ["general", "rotating", "symmetric", "triangular", "defective"]


def random_load(pencils):
    return np.random.default_rng(0).standard_normal([len(mass) for _, mass in pencils])


def check_backward_error(pencils):
    f, operator = random_load(pencils), KroneckerSum(pencils)
    assert backward_error(pencils, operator.solve(f), f) <= 1e-13
    u = f.copy()
    assert operator.solve(u, out=u) is u
    assert backward_error(pencils, u, f) <= 1e-13


@pytest.mark.parametrize(("axes", "largest"), [(1, 70), (2, 20), (3, 8), (4, 5), (6, 3)])
def test_matches_a_dense_solve(axes, largest):
    rng = np.random.default_rng(axes)
    for shape in [(1,) * axes, (2,) * axes, *rng.integers(1, largest + 1, (30, axes))]:
        pencils = [random_pencil(rng, n, rng.choice(KINDS)) for n in shape]
        shift, f = rng.choice([0, 0.7]), rng.standard_normal(shape)
        operator, matrix = KroneckerSum(pencils, shift), dense(pencils, shift)
        for got, expected in [
            (operator.solve(f), np.linalg.solve(matrix, f.ravel())),
            (operator.apply(f), matrix @ f.ravel()),
        ]:
            assert got.shape == tuple(shape)
            assert np.abs(got.ravel() - expected).max() <= 1e-12 * np.abs(expected).max()


@pytest.mark.parametrize("kind", [*KINDS, "mixed"])
@pytest.mark.parametrize("shape", [(131, 150), (45, 37, 70), (13, 19, 17, 21), (7, 6, 9, 8, 5, 7)])
def test_backward_error_on_many_tiles(shape, kind):
    rng = np.random.default_rng(len(shape))
    kinds = rng.choice(KINDS, len(shape)) if kind == "mixed" else [kind] * len(shape)
    check_backward_error([random_pencil(rng, n, k) for n, k in zip(shape, kinds, strict=True)])


@pytest.mark.parametrize("order", [1.5, 2])
@pytest.mark.parametrize("velocity", [50, 200])
@pytest.mark.parametrize("shape", [(23, 64, 60), (12, 30, 33, 28)])
def test_backward_error_with_strong_advection_on_every_axis(shape, velocity, order):
    pencils = paper_pencils(shape[:1], "skewed")
    for j, n in enumerate(shape[1:]):
        axis = Axis(0, 2 + j, dispersion=TwoSided(order, 0.8, 0.2), advection=velocity * (-1) ** j)
        discretised = Legendre(n).discretise(axis)
        pencils.append((discretised.stiffness, discretised.mass))
    check_backward_error(pencils)


@pytest.mark.parametrize("kind", ["symmetric", "skewed"])
@pytest.mark.parametrize("shape", [(23, 24, 21, 22), (64, 96, 101), (9, 8, 10, 9, 11, 10)])
def test_backward_error_on_the_papers_pencils(shape, kind):
    check_backward_error(paper_pencils(shape, kind))


@pytest.mark.parametrize("kinds", [["advective"], ["advective", "symmetric"], ["advective"] * 2])
def test_backward_error_on_graded_pencils(kinds):
    check_backward_error(graded_pencils(5, kinds))


def test_one_singular_mass_matrix():
    rng = np.random.default_rng(0)
    pencils = [random_pencil(rng, 6, "general"), (np.eye(5) + 0.1, np.diag([1.0, 2, 0, 1, 3]))]
    f = random_load(pencils)
    expected = np.linalg.solve(dense(pencils), f.ravel())
    assert KroneckerSum(pencils).solve(f).ravel() == pytest.approx(expected, abs=1e-12)


@pytest.fixture
def pencils():
    rng = np.random.default_rng(1)
    return [random_pencil(rng, n, "general") for n in (4, 7, 5)]


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_loads_and_eigenvalues_of_any_size(pencils, scale):
    f = random_load(pencils)
    expected = np.linalg.solve(dense(pencils), f.ravel()).reshape(f.shape)
    assert KroneckerSum(pencils).solve(scale * f) / scale == pytest.approx(expected, abs=1e-12)
    root = np.sqrt(scale)
    scaled = KroneckerSum([(root * stiffness, mass) for stiffness, mass in pencils])
    assert scaled.solve(f) * root == pytest.approx(expected, abs=1e-12)
    assert not scaled.solve(0 * f).any()


def test_any_layout_works_and_is_not_modified(pencils):
    f = np.round(9 * random_load(pencils))
    expected = KroneckerSum(pencils).solve(f)
    operator = KroneckerSum((s.tolist(), np.asfortranarray(m)) for s, m in pencils)
    frozen, strided = f.copy(), np.repeat(f, 2, axis=1)[:, ::2]
    frozen.flags.writeable = False
    for given in (f.copy(), frozen, strided, np.asfortranarray(f), f.astype(int), f.tolist()):
        np.testing.assert_array_equal(operator.solve(given), expected)
        np.testing.assert_array_equal(given, f)
    assert operator.solve(strided, out=strided) is strided
    np.testing.assert_array_equal(strided, expected)


def test_it_keeps_its_own_pencils_and_pickles(pencils):
    f, operator = random_load(pencils), KroneckerSum(pencils, 0.3)
    solved, applied = operator.solve(f), operator.apply(f)
    pencils[1][0][...] = 0
    twin = pickle.loads(pickle.dumps(operator))
    np.testing.assert_array_equal(twin.solve(f), solved)
    np.testing.assert_array_equal(twin.apply(f), applied)


@pytest.mark.parametrize("shape", [(20, 32, 31, 33), (24, 256, 256)], ids=str)
def test_a_large_solve_in_place_makes_no_copy(shape):
    pencils = paper_pencils(shape, "skewed")
    f, operator = random_load(pencils), KroneckerSum(pencils)
    tracemalloc.start()
    operator.solve(f, out=f)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < f.nbytes / 4


ROTATION = np.array([[0.0, 2.0], [-2.0, 0.0]])
SINGULAR = {
    "zero": ([np.zeros((1, 1))], 0),
    "real eigenvalues": ([np.diag([1.0, 2, 3]), np.diag([5.0, -2])], 0),
    "complex eigenvalues": ([ROTATION, ROTATION], 0),
    "through the shift": ([np.diag([1.0, 2]), np.diag([10.0, 20]), np.diag([0.1, 0.3])], -21.3),
    "defective": ([np.eye(4) + np.eye(4, k=1), np.eye(3, k=1) - np.eye(3)], 0),
}


@pytest.mark.parametrize("name", SINGULAR)
def test_a_singular_system_is_refused_and_the_load_kept(name):
    forms, shift = SINGULAR[name]
    rng = np.random.default_rng(0)
    pencils = [disguised(rng, form) for form in forms]
    f = random_load(pencils)
    with pytest.raises(np.linalg.LinAlgError, match="singular"):
        KroneckerSum(pencils, shift).solve(f, out=f)
    np.testing.assert_array_equal(f, random_load(pencils))


def test_two_singular_mass_matrices_are_refused():
    with pytest.raises(np.linalg.LinAlgError, match="singular"):
        KroneckerSum([(np.eye(2), np.diag([1.0, 0]))] * 2).solve(np.ones((2, 2)))


def test_a_nearly_singular_system_warns():
    rng = np.random.default_rng(0)
    pencils = [disguised(rng, np.diag([1.0, 2, 3])), disguised(rng, np.diag([5, -2 + 1e-12]))]
    with pytest.warns(AccuracyWarning, match="nearly singular"):
        KroneckerSum(pencils).solve(random_load(pencils))


def test_a_size_beyond_memory_is_refused_before_allocating():
    operator = KroneckerSum([(np.eye(30), np.eye(30))] * 8)
    for call in (operator.solve, operator.apply):
        with pytest.raises(MemoryError, match="TB of memory"):
            call(np.broadcast_to(1.0, operator.shape))
    with pytest.raises(MemoryError, match=r"factorising pencils\[0\]"):
        KroneckerSum([np.broadcast_to(1.0, (2, 10**6, 10**6))])


EYE = np.eye(2)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (([],), ValueError, "pencils is empty"),
        ((3,), TypeError, "list of pairs"),
        (([(EYE, EYE, EYE)],), ValueError, "must be a pair"),
        (([(EYE, np.eye(3))],), ValueError, "square matrices of one size"),
        (([(EYE[:1], EYE[:1])],), ValueError, "square matrices of one size"),
        (([(EYE, EYE), (1j * EYE, EYE)],), TypeError, r"S of pencils\[1\] must be real"),
        (([(EYE, np.nan * EYE)],), ValueError, r"M of pencils\[0\] must be finite"),
        (([(EYE, EYE)], np.inf), ValueError, "shift must be finite"),
        (([(EYE, EYE)], 1j), TypeError, "shift must be a real number"),
    ],
)
def test_bad_pencils(arguments, error, message):
    with pytest.raises(error, match=message):
        KroneckerSum(*arguments)


@pytest.mark.parametrize("method", ["solve", "apply"])
@pytest.mark.parametrize(
    ("tensor", "error", "message"),
    [
        (np.ones(4), ValueError, r"must have shape \(2, 2\)"),
        (1j * EYE, TypeError, "must be real"),
        ([[1, np.nan], [0, 0]], ValueError, "must be finite"),
        ([[1, np.inf], [0, 0]], ValueError, "must be finite"),
    ],
)
def test_bad_tensors(method, tensor, error, message):
    with pytest.raises(error, match=message):
        getattr(KroneckerSum([(EYE, EYE)] * 2), method)(tensor)
