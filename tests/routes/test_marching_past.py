"""The time operator, element by element, against its dense matrices and closed forms."""

import math

import numpy as np
import pytest

import fpde
from fpde.bases import Elements, Past

TIMES = {
    "order 1": fpde.Time(3),
    "order 0.05": fpde.Time(3, 0.05),
    "order 0.7": fpde.Time(3, 0.7),
    "memory": fpde.Time(3, memory=[(0.3, 0.5), (0.1, 0.9)]),
    "order 1.6": fpde.Time(3, 1.6),
    "wave with memory": fpde.Time(3, 1.5, memory=[(0.3, 0.2), (0.2, 0.5), (0.4, 1), (0.1, 1.2)]),
    "tempering": fpde.Time(3, 0.6, tempering=2),
    "tempered wave": fpde.Time(3, 1.4, tempering=0.7, memory=[fpde.Exchange(0.5, 2)]),
    "multirate": fpde.Time(3, memory=[fpde.Tempered(0.4, 0.5, 0.8), fpde.Exchange(0.5, 2)]),
    "exchange": fpde.Time(3, memory=[fpde.Exchange(0.5, 2e3), fpde.Exchange(0.3, 0.2)]),
    "symbol": fpde.Time(3, symbol=lambda z: z**0.8 + np.log(1 + z)),
}


def random_elements(rng):
    widths = 10.0 ** rng.uniform(-9, 0, 14)
    return Elements(np.append(0, np.cumsum(widths) / np.cumsum(widths)[-1]), rng.integers(1, 9, 14))


def marched(past, mesh, v):
    w = []
    for block, width, count in zip(mesh.blocks(), mesh.widths, mesh.counts, strict=True):
        past.element(width * 1e-3, 3)  # asking changes nothing
        matrix, load = past.element(width, count)
        w.append(past.absorb(v[block]))
        sizes = abs(matrix) @ abs(v[block]) + abs(load)
        assert (abs(w[-1] - matrix @ v[block] - load) <= 1e-9 * sizes.max()).all()
    return np.vstack(w)


@pytest.mark.parametrize("name", TIMES)
def test_it_is_the_dense_pencil(name):
    time, rng = TIMES[name], np.random.default_rng(3)
    elements = random_elements(rng)
    mesh, axis = elements.mesh(time), elements.discretise(time)
    v = rng.standard_normal((mesh.size, 3)) / mesh.norms[:, None]
    rate = rng.standard_normal(3)
    w = marched(Past(time, 3, rate if time.order > 1 else None), mesh, v)
    residual = axis.mass @ w - axis.stiffness @ v + np.outer(axis.faces[1].load, rate)
    sizes = abs(axis.mass) @ abs(w) + abs(axis.stiffness) @ abs(v)
    assert (abs(residual) * mesh.norms[:, None]).max() < 1e-11 * (sizes * mesh.norms[:, None]).max()


@pytest.mark.parametrize("order", [0.4, 1.0, 1.7])
def test_the_derivative_of_a_power(order):
    time = fpde.Time(5, order)
    mesh = fpde.bases.GradedTime(14, 10).elements(time).mesh(time)
    nodes, projector = mesh.projector(2)
    w = marched(Past(time, 1), mesh, projector @ nodes[:, None] ** 4)
    exact = projector @ nodes ** (4 - order) * 24 / math.gamma(5 - order)
    assert abs(w[:, 0] - exact).max() < 1e-6 * abs(exact).max()


def test_bad_elements_are_refused():
    past = Past(fpde.Time(1, 0.5), 2, most=4)
    for width, count in [(0.0, 2), (math.nan, 2), (0.1, 0), (0.1, 5)]:
        with pytest.raises(ValueError, match="positive width"):
            past.element(width, count)
    with pytest.raises(ValueError, match="shape"):
        past.absorb(np.zeros((2, 2)))
    past.element(0.1, 3)
    with pytest.raises(ValueError, match="shape"):
        past.absorb(np.zeros((2, 2)))
