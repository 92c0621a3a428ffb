"""Values at scattered points, against NumPy's Legendre series and against grids."""

import math

import numpy as np
import pytest
from saved import PENCILS, points_of, solution

import fpde
from fpde._discrete import Dense, Expansion, Products
from fpde.bases import AxisFunctions, LocalFunctions, Piece


def random_axis(rng, is_long):
    """The functions, and their table by NumPy. The last piece holds the lower end alone."""
    edges = np.append(0, np.cumsum(rng.uniform(0.01, 1, rng.integers(1, 7))))
    counts = [*rng.integers(1, 9, len(edges) - 1), 1]
    pieces = [Piece(a, b, False, n) for a, b, n in zip(edges, edges[1:], counts, strict=False)]
    pieces.append(Piece(0, 0, True, 1))
    if is_long:
        factors = rng.normal(size=sum(counts) - rng.integers(2))
        matrix = np.eye(sum(counts), len(factors)) * factors
    else:
        pieces.append(Piece(0, edges[-1], True, 2))  # which overlaps the others
        shape = sum(counts) + 2, rng.integers(1, 12)
        matrix = rng.normal(size=shape) * (rng.random(shape) < 0.2)

    def table(x):
        blocks = []
        for lower, upper, closed, count, *_ in pieces:
            inside = ((x > lower) & (x <= upper)) | (closed & (x == lower))
            z = (2 * x - lower - upper) / ((upper - lower) or 1)
            blocks.append(np.polynomial.legendre.legvander(z, count - 1) * inside[:, None])
        return np.hstack(blocks) @ matrix

    kind, combination = (LocalFunctions, factors) if is_long else (AxisFunctions, matrix)
    return kind(0.0, edges[-1], np.array(pieces, float), combination), table, edges


@pytest.mark.parametrize("seed", range(40))
def test_any_pieces_give_the_sum_of_their_series(seed):
    rng, count = np.random.default_rng(seed), (1, 7, 100, 3000)[seed % 4]
    axes = [random_axis(rng, j == 0 and seed % 3 == 0) for j in range(rng.integers(1, 5))]
    factors = tuple(rng.normal(size=(f.size, 1 + seed)) for f, *_ in axes)
    points = [
        rng.choice([*edges, *rng.uniform(0, edges[-1], 200)], count if rng.random() < 0.7 else 1)
        for *_, edges in axes
    ]
    terms = 1.0
    for (_, table, _), x, factor in zip(axes, points, factors, strict=True):
        terms = terms * (table(x) @ factor)
    expected, separated = terms.sum(axis=1), Products(factors)
    for tensor in (separated, Dense(separated.held()[0])):
        u = Expansion(tensor, tuple(f for f, *_ in axes), tuple("txyz"[: len(axes)]), False)
        assert u.at(points) == pytest.approx(expected, abs=1e-12 * np.abs(terms).max())


@pytest.mark.parametrize("kind", PENCILS)
def test_points_agree_with_grids_on_every_basis(kind):
    u = solution(kind)
    points = points_of(u)
    expected = np.array([u.grid(*point) for point in points])
    close = pytest.approx(expected, abs=1e-12 * np.abs(expected).max())
    assert u(*points.T) == close
    assert np.array([u(*point) for point in points.tolist()]) == close


def test_more_points_than_are_sorted_at_once_on_any_number_of_threads():
    rng = np.random.default_rng(1)
    (f, table, edges), (g, other, _) = random_axis(rng, True), random_axis(rng, False)
    t, x = rng.uniform(0, edges[-1], 300_000), rng.uniform(0, g.upper, 300_000)
    values = rng.normal(size=(f.size, g.size))
    one, two = (Dense(values, threads).at_points([f, g], [t, x]) for threads in (1, 2))
    assert np.array_equal(one, two)
    expected = ((table(t[::97]) @ values) * other(x[::97])).sum(axis=1)
    assert one[::97] == pytest.approx(expected, abs=1e-12)


def test_one_point_of_plain_numbers_keeps_every_check():
    """A step at the inlet of a half line gives erfc(x / (2 sqrt(t)))."""
    rod = fpde.Axis(0, np.inf, dispersion=1, boundary=(fpde.Dirichlet(1), fpde.Outflow()))
    u = fpde.solve(fpde.Problem(fpde.Time(1), rod))
    for t, x in [(1, 1), (0.5, np.float64(0.3)), (1e-7, 3e-4)]:
        assert u(t, x) == pytest.approx(math.erfc(x / (2 * math.sqrt(t))), abs=1e-6)
    assert u(0.5, 0.3) == u([0.5], [0.3])[0]
    for point in [(1.1, 1), (1, -0.1), (math.nan, 1)]:
        with pytest.raises(ValueError, match="outside the domain"):
            u(*point)
    for point in [(1,), (1, 1, 1), (True, 1)]:
        with pytest.raises(TypeError):
            u(*point)
