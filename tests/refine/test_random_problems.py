"""Problems that the sweep drew and fpde got wrong. Quoted values are its reference solver's."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erf, gamma

import fpde
from fpde import Axis, Dirichlet, Outflow, PointMass, Problem, Time, TwoSided

HELD = Dirichlet(0), Dirichlet(0)


@pytest.mark.slow
def test_a_one_sided_spill_in_a_vast_box_is_not_given_up():
    order, size = 1.183, 0.002075
    axis = Axis(-75.59, 266500, dispersion=TwoSided(order, size, 0), boundary=HELD)
    u = fpde.solve(Problem(Time(6.374), axis, initial=PointMass(0.07469)), tol=1e-5)

    def stable(t, x):
        scale = (size * t) ** (1 / order)

        def wave(k):
            return np.exp(1j * k * (x - 0.07469) / scale + (1j * k) ** order).real

        return quad(wave, 0, 60, limit=500)[0] / (np.pi * scale)

    x = 0.07469 + np.linspace(-2e-3, 1e-3, 13)
    true = np.array([stable(0.08, place) for place in x])
    assert np.abs(u(0.08, x) - true).max() < 1e-5 * true.max()


@pytest.mark.slow
def test_a_held_face_that_meets_an_outflow():
    along = Axis(
        -16.38,
        -11.302,
        dispersion=lambda t, x, y: 0.06229 * np.where(x > -14.1609, 1.0, 0.3944),
        advection=lambda t, x, y: 0.5798 * 0.5503 ** ((x + 16.38) / 5.078),
        boundary=(Dirichlet(0), Outflow()),
    )
    wave = Dirichlet(lambda t, x: 3.27 * np.sin(3 * np.pi * (x + 16.38) / 5.078))

    def layers(t, x, y):
        return 3.65823 * np.where(y < 11.9076, 1.0, 0.2056)

    across = Axis(9.356, 15.195, dispersion=layers, boundary=(wave, Dirichlet(0)))

    def bell(x):
        return np.exp(-((((x + 16.38) / 5.078 - 0.8078) / 0.1986) ** 2))

    def source(t, x, y):
        return 19.11 * t**0.5 * bell(x) * (y < 13.0287)

    time = Time(0.3984, 0.3958, memory=[(4.072, 0.2597), (0.5372, 0.293)])
    u = fpde.solve(Problem(time, [along, across], source=source), tol=1e-6)
    assert u(0.0742779661, -11.3029198684, 9.3595396002) == pytest.approx(0.0133406151, abs=1e-6)


def test_an_early_value_beside_a_point_mass_in_three_dimensions():
    space = [
        Axis(
            -39.93,
            -29.7,
            dispersion=33.83,
            advection=TwoSided(0.4682, 0, 6.102),
            boundary=(Outflow(), Dirichlet(0)),
        ),
        Axis(0, 13.21, dispersion=TwoSided(1.652, 14.9, 0), advection=-2.18, boundary=HELD),
        Axis(-3.504e-4, 3.505e-4, dispersion=TwoSided(1.645, 3.378e-7, 6.073e-6), boundary=HELD),
    ]
    spill = PointMass((-36.861, 11.2285, 0.00014023), mass=458000)
    u = fpde.solve(Problem(Time(1.955, 0.6793), space, reaction=3.049, initial=spill), tol=1e-3)
    value = u(3.46536598e-4, -36.866115, 11.19467137, 1.437380045e-4)
    assert value == pytest.approx(4.99723572e10, rel=3e-4)


@pytest.mark.parametrize("width", [1e-6, 1e-8])
def test_a_narrow_nonlinear_sink_is_not_skipped(width):
    def source(u, x):
        return 1 - np.exp(-(((x - 0.3137) / width) ** 2)) / width * u * (1 + 1e-9 * u)

    u = fpde.solve(Problem(None, Axis(0, 1, dispersion=1), source=fpde.Nonlinear(source)))
    green = 0.3137 * (1 - 0.3137)
    at_sink = green / 2 / (1 + np.sqrt(np.pi) * green)
    assert u(0.5) == pytest.approx(1 / 8 - np.sqrt(np.pi) * at_sink * 0.3137 / 2, abs=1e-7)


def test_the_size_of_u_is_found_from_a_nonlinear_forcing():
    """At u = 1 the dispersion would be 1e13 times too large, and the margins would hide u."""
    size, width, dispersion = 2e-7, 5e-4, 3.5e-8

    def source(u, x):
        z = (x - 0.03) / width
        w = np.exp(-z * z)
        spread = (1 + w * w) * (4 * z * z - 2) * w + 8 * z * z * w**3
        return size * (1.4 * w + w * w - dispersion * spread / width**2) - u * u / size

    thickening = fpde.Nonlinear(lambda u, x: dispersion * (1 + (u / size) ** 2))
    line = Axis(-np.inf, np.inf, dispersion=thickening)
    u = fpde.solve(Problem(None, line, reaction=1.4, source=fpde.Nonlinear(source)), tol=1e-4)
    z = np.linspace(-2, 3, 11)
    assert np.abs(u(0.03 + width * z) / size - np.exp(-z * z)).max() < 1e-4


@pytest.mark.parametrize("side", [0, 1])
def test_the_flux_of_a_daughter_through_a_held_face(side):
    """Parent and daughter add up to the solution with no decay."""
    rate, face, t = 3.0, 2.0 + 30 * side, np.array([0.02, 0.3, 1.0])

    def species(value):
        ends = (Dirichlet(value), Outflow())[:: 1 - 2 * side]
        across = Axis(0, 0.4, dispersion=0.01, boundary=(fpde.Flux(0), fpde.Flux(0)))
        space = [Axis(2, 32, dispersion=1, boundary=ends), across]
        return Problem(Time(1), space, reaction=rate * value)

    chain = fpde.Coupled(
        {"parent": species(1), "daughter": species(0)},
        source=lambda u, t, x, y: {"daughter": rate * u["parent"]},
    )
    u = fpde.solve(chain, tol=1e-8)["daughter"]
    true = -np.expm1(-rate * t) / np.sqrt(np.pi * t) - np.sqrt(rate) * erf(np.sqrt(rate * t))
    fluxes = u.flux(t, face + (1 - 2 * side) * np.array([[0], [1e-6]]), 0.1)
    assert np.abs(fluxes[0] - (1 - 2 * side) * true).max() < 1e-8 * np.abs(true).max()


@pytest.mark.parametrize("lag", [1e-3, 1e-5, 1e-7])
def test_a_thin_layer_at_an_inlet_is_not_taken_for_noise(lag):
    ramps = fpde.Series([0, 0.5, 1], [0, 0.5, 0])
    line = Axis(0, np.inf, dispersion=1, boundary=(Dirichlet(ramps), Outflow()))
    true = 2 * (np.sqrt(0.5 + lag) - 2 * np.sqrt(lag)) / np.sqrt(np.pi)
    assert fpde.solve(Problem(Time(1), line)).flux(0.5 + lag, 0) == pytest.approx(true, abs=1e-6)


def test_the_flux_through_a_face_whose_values_swing():
    swing = Dirichlet(
        lambda t, y: 1.372 * np.sin(1.15 * t) * (1 + 0.3939 * np.cos(2 * np.pi * y / 0.0007812))
    )
    ends = swing, fpde.Robin(0.007657, 0)
    along = Axis(-0.02275, -0.015197, dispersion=1.157e-5, advection=0.0006448, boundary=ends)
    across = Axis(0, 0.0003906, dispersion=2.179e-11, boundary=(Outflow(), Outflow()))
    time = Time(10.38, memory=[(0.1868, 0.2651), fpde.Exchange(0.1301, 0.01661)])
    u = fpde.solve(Problem(time, [along, across], reaction=0.1534))
    t, x = np.ix_([6.509491525423729, *np.geomspace(0.03, 10, 20)], [-0.02275, -0.02274962])
    assert u.flux(t, x, 6.564705882e-6)[0, 0] == pytest.approx(0.00748633317, rel=1e-6)


def test_a_check_does_not_share_the_error_of_the_first_step():
    """u is straight, so no step shows the error in its forcing's integral, which then grows."""

    def source(u, t, x, y):
        return t**0.3 / 100 / gamma(1.3) + 0.8 * np.sin(u - 1 - t / 100) + 20 * u

    space = [Axis(0, side, dispersion=1, boundary=(fpde.Flux(0), fpde.Flux(0))) for side in (1, 2)]
    problem = Problem(Time(10, 0.7), space, initial=1, reaction=20, source=fpde.Nonlinear(source))
    assert fpde.solve(problem, tol=1e-4)(10, 0.3, 0.4) == pytest.approx(1.1, rel=1e-4)
