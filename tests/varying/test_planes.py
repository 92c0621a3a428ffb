"""What makes stepping on several axes quick, and that it costs no accuracy."""

import numpy as np
import pytest

from fpde import Axis, Flux, Nonlinear, Periodic, Problem, Time, TwoSided, solve
from fpde._routes.stepping.direct import Direct
from fpde._routes.stepping.transport import Transport
from fpde._sampling.views import OverRanges

CLOSED = Flux(0), Flux(0)


def counted(monkeypatch, owner, name):
    """The arguments and result of each call."""
    calls, method = [], getattr(owner, name)

    def spy(*arguments):
        calls.append((*arguments, method(*arguments)))
        return calls[-1][-1]

    monkeypatch.setattr(owner, name, spy)
    return calls


def test_the_diagonal_is_that_of_the_matrix(monkeypatch):
    calls = counted(monkeypatch, Transport, "diagonal")
    thickening = Nonlinear(lambda u, t, x, y: 0.1 * (1 + u * u + x * y))
    axes = [
        Axis(0, 1, dispersion=TwoSided(1.6, thickening, 0.05), advection=lambda t, x, y: 1 + y),
        Axis(0, 2, dispersion=thickening, advection=0.3, boundary=Periodic()),
    ]
    problem = Problem(Time(0.01), axes, initial=lambda x, y: x * (1 - x) * (2 + np.cos(np.pi * y)))
    solve(problem, tol=1e-2)
    assert {transport.is_local for transport, *_ in calls} == {True, False}
    for transport, own, found in calls[:4]:
        nodes, axis = transport.line.nodes, transport.axis
        is_own = nodes[transport.columns] == nodes[:, None]
        is_own = is_own.reshape(len(nodes), *[1] * (-axis - 1), -1)
        true = (transport.entries(own.terms, axis) * is_own).sum(axis=-1)
        true = true + (0 if own.loss is None else own.loss)
        np.testing.assert_allclose(found, true, rtol=1e-9)


def test_a_survey_takes_all_levels_of_u_in_one_call():
    sizes = []

    def source(u, x):
        sizes.append(np.size(x))
        return u**2 * x + np.sin(x)

    view, x = OverRanges(source, [(1.0, 3.0)], 0), np.linspace(0, 1, 500)
    together = view(x)
    assert sizes == [500]
    np.testing.assert_allclose(together[::100], [view(own) for own in x[::100]], rtol=1e-14)


@pytest.mark.slow
def test_an_invasion_over_many_folds_needs_no_factorisation(monkeypatch):
    def invasion(*across):
        return Problem(
            Time(36),
            [Axis(0, 90, dispersion=1, boundary=CLOSED), *across],
            initial=lambda x, *y: np.exp(-(x**2) / 8) / 2 + 0 * sum(y),
            source=Nonlinear(lambda u, *place: u * (1 - u)),
        )

    x, y = np.linspace(0, 90, 181), np.linspace(0, 7, 5)
    on_a_line = solve(invasion(), tol=1e-6)(36, x)
    calls = counted(monkeypatch, Direct, "factorised")
    in_a_plane = solve(invasion(Axis(0, 7, dispersion=2, boundary=CLOSED)), tol=1e-3)
    assert np.abs(in_a_plane(36, x[:, None], y) - on_a_line[:, None]).max() < 1e-3
    assert not calls


@pytest.mark.slow
def test_a_turning_flow_keeps_its_factors(monkeypatch):
    """The sink is linear, so the bell keeps its shape, but the solve is not told so."""
    calls, dispersion, end = counted(monkeypatch, Direct, "factorised"), 1e-3, np.pi
    axes = [
        Axis(-1, 1, dispersion=dispersion, advection=lambda t, x, y: -y),
        Axis(-1, 1, dispersion=dispersion, advection=lambda t, x, y: x),
    ]

    def bell(t, x, y):
        width = 0.03 + 4 * dispersion * t
        distance = (x - 0.3 * np.cos(t)) ** 2 + (y - 0.3 * np.sin(t)) ** 2
        return 0.03 / width * np.exp(-distance / width - 0.1 * t)

    sink = Nonlinear(lambda u, t, x, y: -0.1 * u)
    u = solve(Problem(Time(end), axes, initial=lambda x, y: bell(0, x, y), source=sink), tol=1e-3)
    x = np.linspace(-0.9, 0.9, 37)
    assert np.abs(u(end, x[:, None], x) - bell(end, x[:, None], x)).max() < 1e-3
    assert 0 < len(calls) < 16
