"""fpde.linalg.mode_products against einsum."""

import math

import numpy as np
import pytest

from fpde.linalg import mode_products


def random(rng, shape, dtype=float):
    values = rng.standard_normal(shape)
    return values + 1j * rng.standard_normal(shape) if dtype is complex else values


def by_einsum(x, matrices):
    x = np.asarray(x)
    axes = list(range(x.ndim))
    for axis, matrix in enumerate(matrices):
        if matrix is not None:
            result = [x.ndim if other == axis else other for other in axes]
            x = np.einsum(matrix, [x.ndim, axis], x, axes, result, optimize=x.size > 1e5)
    return x


def assert_close(got, expected):
    assert got.shape == expected.shape
    assert np.abs(got - expected).max() <= 1e-13 * np.abs(expected).max()


@pytest.fixture
def case():
    rng = np.random.default_rng(0)
    x, matrices = random(rng, (5, 9, 14)), [random(rng, (n, n)) for n in (5, 9, 14)]
    return x, matrices, by_einsum(x, matrices)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("axes", [1, 2, 3, 4, 6])
def test_random_shapes_with_rectangular_and_skipped_axes(axes, dtype):
    rng = np.random.default_rng(axes)
    largest = min(90, round(1e5 ** (1 / axes)))
    for _ in range(25):
        shape = rng.integers(1, largest + 1, axes)
        rows = [rng.choice([0, n, n, rng.integers(1, largest + 1)]) for n in shape]
        matrices = [random(rng, mn, dtype) if mn[0] else None for mn in np.transpose([rows, shape])]
        x = random(rng, shape, dtype)
        assert_close(mode_products(x, matrices), by_einsum(x, matrices))


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize(
    ("before", "after"),
    [
        ((8,) * 6, (8,) * 6),
        ((23, 31, 17, 20), (23, 31, 17, 20)),
        ((530, 410), (530, 410)),
        ((3, 600, 70), (3, 600, 70)),
        ((300, 20, 290), (410, 3, 520)),
        ((9, 10, 11, 12), (20, 33, 31, 35)),
        ((48, 70, 80), (24, 35, 41)),
    ],
    ids=str,
)
def test_tensors_of_many_tiles(before, after, dtype):
    rng = np.random.default_rng(1)
    x = random(rng, before, dtype)
    matrices = [random(rng, size, dtype) for size in zip(after, before, strict=True)]
    expected = by_einsum(x, matrices)
    assert_close(mode_products(x, matrices), expected)
    if before == after:
        assert_close(mode_products(x, matrices, out=x), expected)


PATTERNS = {
    "checkered": lambda i, j, n: (i + j) % 2 == 0,
    "even rows first": lambda i, j, n: (i < (n + 1) // 2) == (j % 2 == 0),
    "odd columns first": lambda i, j, n: (j < n // 2) == (i % 2 == 1),
    "two blocks": lambda i, j, n: (i < n // 2) == (j < n // 2),
    "upper": lambda i, j, n: i <= j,
    "lower": lambda i, j, n: i >= j,
    "banded": lambda i, j, n: abs(i - j) < 3,
    "empty rows": lambda i, j, n: i > n - 3,
}


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("shape", [(13, 16, 15), (101, 130), (450, 420)], ids=str)
def test_matrices_whose_zeros_are_skipped(shape, pattern):
    rng = np.random.default_rng(2)
    matrices = [random(rng, (n, n)) * PATTERNS[pattern](*np.indices((n, n)), n) for n in shape]
    x = random(rng, shape)
    expected = by_einsum(x, matrices)
    assert_close(mode_products(x, matrices), expected)
    assert_close(mode_products(x, matrices, out=x), expected)


def test_real_and_complex_mix(case):
    x, matrices, expected = case
    assert_close(mode_products(x * (1 + 2j), matrices), expected * (1 + 2j))
    assert_close(mode_products(x, [matrices[0], 1j * matrices[1], matrices[2]]), 1j * expected)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def misaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape)


LAYOUTS = {
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "fortran": np.asfortranarray,
    "read-only": read_only,
    "misaligned": misaligned,
    "big-endian": lambda a: a.astype(">f8"),
    "integer": lambda a: a.astype(np.int16),
    "float32": lambda a: a.astype(np.float32),
    "list": np.ndarray.tolist,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_works_and_is_not_modified(case, layout):
    plain = [np.round(5 * a) for a in (case[0], *case[1])]
    given = [LAYOUTS[layout](a) for a in plain]
    result = mode_products(given[0], iter(given[1:]))
    assert result.dtype == np.float64
    np.testing.assert_array_equal(result, by_einsum(plain[0], plain[1:]))
    for before, after in zip(plain, given, strict=True):
        np.testing.assert_array_equal(before, after)


@pytest.mark.parametrize("layout", ["strided", "reversed", "fortran"])
def test_out_of_any_layout(case, layout):
    x, matrices, expected = case
    out = LAYOUTS[layout](x)
    assert mode_products(out, matrices, out=out) is out
    assert_close(out, expected)


def test_out_may_overlap_the_tensor_or_be_a_matrix(case):
    x, matrices, expected = case
    memory = np.append(x, np.zeros(7))
    first, second = memory[:-7].reshape(x.shape), memory[7:].reshape(x.shape)
    assert_close(mode_products(first, matrices, out=second), expected)
    a, b = random(np.random.default_rng(3), (2, 600, 600))
    expected = a @ b @ a.T
    assert_close(mode_products(b, [a, a], out=a), expected)


def test_skipping_every_axis_copies(case):
    x = case[0]
    result = mode_products(x, [None] * 3)
    np.testing.assert_array_equal(result, x)
    assert not np.shares_memory(result, x)
    assert mode_products(2.5, []) == 2.5


def test_empty_axes():
    assert mode_products(np.ones((2, 3)), [np.ones((0, 2)), None]).shape == (0, 3)
    summed = mode_products(np.ones((0, 3)), [np.ones((2, 0)), None])
    np.testing.assert_array_equal(summed, np.zeros((2, 3)))


def test_nan_passes_through(case):
    x, matrices, _ = case
    x[2, 3, 4] = np.nan
    result = mode_products(x, [None, *matrices[1:]])
    assert np.isnan(result[2]).all()
    assert np.isfinite(np.delete(result, 2, axis=0)).all()


X, EYE = np.ones((2, 3)), [np.eye(2), np.eye(3)]


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((X, EYE[:1]), ValueError, "one for each axis"),
        ((X, EYE[::-1]), ValueError, r"matrices\[0\] must have shape \(any, 2\)"),
        ((X, [None, np.ones(3)]), ValueError, r"matrices\[1\] must have shape"),
        ((X, None), TypeError, "matrices must be a list"),
        (([[1, 2], [3]], EYE), ValueError, "rectangular"),
        (("text", EYE), TypeError, "array of numbers"),
        ((np.ma.masked_equal(X, 1), EYE), ValueError, "masked"),
        ((X, EYE, X.T), ValueError, r"out must have shape \(2, 3\)"),
        ((X * 1j, EYE, X), TypeError, "out must have dtype complex128"),
        ((X, EYE, X.tolist()), TypeError, "out must be a NumPy array"),
        ((X, EYE, read_only(X)), ValueError, "read-only"),
        ((X, EYE, None, 0), ValueError, "threads must be at least 1"),
        ((X, EYE, None, 1.5), TypeError, "threads must be a whole number"),
        ((np.ones((1,) * 4), [np.ones((10**4, 1))] * 4), MemoryError, "the result needs"),
        ((np.broadcast_to(math.pi, (10**5,) * 3), [None] * 3), MemoryError, "copy of X"),
    ],
)
def test_bad_input(arguments, error, message):
    with pytest.raises(error, match=message):
        mode_products(*arguments)


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("unit", [1, 1j])
def test_a_tiny_part_of_a_complex_product_keeps_its_digits(axis, unit):
    """As in differentiation by a complex step. Three real products would lose it whole."""
    rng = np.random.default_rng(5)
    a, da, x, dx = rng.standard_normal((4, 300, 300))
    matrices = [unit * (a + 1e-30j * da) if axis == other else None for other in (0, 1)]
    y = mode_products(x + 1e-30j * dx, matrices) / unit
    assert_close(1e30 * y.imag, da @ x + a @ dx if axis == 0 else x @ da.T + dx @ a.T)
