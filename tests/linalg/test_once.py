"""`solve_once` against dense solves: the short way where it serves, and the long way otherwise."""

import numpy as np
import pytest
from test_kronecker import KINDS, dense, disguised, random_pencil

from fpde.linalg import solve_once, triangularise


def solved(pencils, shift, f):
    """The solution, and the axes that were triangularised."""
    asked = set()

    def factor(j):
        asked.add(j)
        return triangularise(*pencils[j])

    return solve_once(pencils, factor, shift, f, None, remedy="so be it", may_grow=False)[0], asked


@pytest.mark.parametrize(
    "shape", [(1,), (40,), (1, 1), (2, 2), (5, 17), (8, 33), (3, 150)], ids=str
)
def test_the_last_axis_needs_no_schur_form(shape):
    rng = np.random.default_rng(sum(shape))
    for kind in KINDS:
        pencils = [
            random_pencil(rng, n, k) for n, k in zip(shape, [kind, "rotating"], strict=False)
        ]
        shift, f = rng.choice([0, 0.7]), rng.standard_normal(shape)
        u, asked = solved(pencils, shift, f)
        expected = np.linalg.solve(dense(pencils, shift), f.ravel())
        assert np.abs(u.ravel() - expected).max() <= 1e-12 * np.abs(expected).max()
        assert len(shape) - 1 not in asked


@pytest.mark.parametrize(
    ("shape", "scale"), [((3, 4, 2), 1), ((9, 3), 1), ((3, 5), 1e200), ((3, 5), 0)], ids=str
)
def test_the_long_way(shape, scale):
    rng = np.random.default_rng(0)
    pencils, f = [random_pencil(rng, n, "general") for n in shape], rng.standard_normal(shape)
    expected = scale * np.linalg.solve(dense(pencils), f.ravel())
    assert solved(pencils, 0.0, scale * f)[0].ravel() == pytest.approx(expected, rel=1e-10)


def test_singular_systems_are_refused():
    rng = np.random.default_rng(0)
    first, second = (disguised(rng, np.diag(values)) for values in ([1.0, 2], [5.0, -2, 3]))
    with pytest.raises(np.linalg.LinAlgError, match="singular: so be it"):
        solved([first, second], 0.0, np.ones((2, 3)))
    consistent = (second[0] + 2 * second[1]) @ np.ones(3)
    with pytest.raises(np.linalg.LinAlgError, match="singular: so be it"):
        solved([second], 2.0, consistent)


@pytest.mark.parametrize("seed", range(5))
def test_a_permuted_block_triangular_pencil_is_factorised(seed):
    rng = np.random.default_rng(seed)
    groups = rng.integers(0, 6, 30)
    pattern = groups[:, None] <= groups
    stiffness, mass = 3 * np.eye(30) + pattern * rng.standard_normal((2, 30, 30)) / 4
    factor = triangularise(stiffness, mass)
    for matrix, reduced in ((stiffness, factor.form), (mass, np.eye(30))):
        assert factor.to_modal @ matrix @ factor.from_modal == pytest.approx(reduced, abs=1e-12)
    assert not np.tril(factor.form, -2).any()
    assert np.count_nonzero(factor.from_modal) <= (groups[:, None] == groups).sum()


def test_a_zero_pencil_is_singular():
    pencil = np.zeros((3, 3)), np.eye(3)
    with pytest.raises(np.linalg.LinAlgError, match="singular"):
        solve_once(
            [pencil],
            lambda _: triangularise(*pencil),
            0.0,
            np.ones(3),
            1,
            remedy="",
            may_grow=False,
        )
