"""Rings and Robin ends, point sources and lists, slopes and fluxes."""

import numpy as np
import pytest
from scipy.special import gamma, iv
from transformed import dispersion_symbol, inverted, near, relaxed

import fpde
from fpde import (
    Axis,
    Dirichlet,
    Flux,
    Outflow,
    Periodic,
    PointMass,
    PointSource,
    Problem,
    Robin,
    Time,
    TwoSided,
)

SKEWED = TwoSided(1.6, 0.35, 0.15)
X = np.array([1.0, 1.7, 3.1, 4.9, 5.0])
K = np.pi / 2 * np.arange(1, 300)


def ring(**terms):
    return Axis(1, 5, boundary=Periodic(), **terms)


def series(amplitudes, k=K, x=X):
    return 2 * (np.exp(1j * np.outer(x, k)) @ amplitudes).real


@pytest.mark.parametrize(
    "way", [{"tol": 1e-7}, {"bases": [fpde.bases.GradedTime(12), fpde.bases.Legendre(40)]}]
)
@pytest.mark.parametrize("tempering", [0, 0.7])
def test_ring_from_a_smooth_start(tempering, way):
    axis = ring(dispersion=TwoSided(1.5, 0.3, 0.1, tempering=tempering), advection=1)
    start = lambda x: np.exp(2 * np.cos(np.pi * x / 2))  # noqa: E731
    u, k = fpde.solve(Problem(Time(2, 0.8), axis, initial=start), **way), K[:16]
    rates = dispersion_symbol(k, 1.5, 0.3, 0.1, tempering) + 1j * k
    amplitudes = iv(np.arange(1, 17), 2) * relaxed(lambda z: z**0.8, rates, 1.3)
    assert u(1.3, X) == near(iv(0, 2) + series(amplitudes, k), 1e-7)


@pytest.mark.parametrize("place", [1, 2.2, 5])
def test_a_mass_goes_round_a_ring_even_from_its_seam(place):
    u = fpde.solve(
        Problem(Time(3), ring(dispersion=SKEWED, advection=-2), initial=PointMass(place))
    )
    rates = dispersion_symbol(K, 1.6, 0.35, 0.15) - 2j * K
    for t in (0.3, 3):
        assert u(t, X) == near((1 + series(np.exp(-rates * t - 1j * K * place))) / 4)
    assert u.mass([0.3, 3]) == pytest.approx(1, abs=1e-6)


def test_steady_ring_with_fractional_advection():
    axis = ring(dispersion=0.2, advection=TwoSided(0.4, 1, 0.3))
    u, k = fpde.solve(Problem(None, axis, reaction=0.5, source=lambda x: np.cos(K[1] * x))), K[1:2]
    assert u(X) == near(
        series(0.5 / (0.5 + 0.2 * k**2 + (1j * k) ** 0.4 + 0.3 * (-1j * k) ** 0.4), k)
    )


def test_a_steady_ring_needs_a_reaction():
    with pytest.raises(np.linalg.LinAlgError, match="add a reaction"):
        fpde.solve(Problem(None, ring(dispersion=1, advection=1), source=np.sin))


def test_allen_cahn_on_a_periodic_square():
    """Against Fourier collocation."""

    def start(x, y):
        return 0.4 * np.sin(x) * np.cos(y) + 0.2 * np.cos(x + 0.5) + 0.1

    side, diffusion = Axis(0, 2 * np.pi, boundary=Periodic()), fpde.Laplacian(1.5, 0.3)
    source = fpde.Nonlinear(lambda u, t, x, y: u - u**3)
    problem = Problem(Time(1), [side, side], diffusion=diffusion, source=source, initial=start)
    x, k = np.linspace(0, 2 * np.pi, 24, endpoint=False), np.fft.fftfreq(24, 1 / 24)
    values, steps = start(x[:, None], x), 400
    half = np.exp(-0.3 * np.hypot(k[:, None], k) ** 1.5 / (2 * steps))
    for _ in range(steps):  # Strang's splitting, with the reaction in closed form
        values = np.fft.ifft2(half * np.fft.fft2(values)).real
        values /= np.sqrt(values**2 + (1 - values**2) * np.exp(-2 / steps))
        values = np.fft.ifft2(half * np.fft.fft2(values)).real
    assert fpde.solve(problem, tol=1e-4).grid(1, x, x) == near(values, 1e-4)


def test_robin_ends_with_fractional_dispersion():
    axis = Axis(0, 1, dispersion=SKEWED, advection=0.5, boundary=(Robin(2, 1), Robin(0.5)))
    u = fpde.solve(Problem(Time(1.5, 0.8), axis), tol=1e-8)
    table = [[0.5481607339, 0.1706864305, 0.1047574844], [0.8284828213, 0.6174163481, 0.4533072668]]
    assert u.grid([0.2, 1.5], [0.1, 0.5, 0.9]) == near(table, 1e-8)
    lower, upper = u(1.5, [0, 1])
    assert u.flux(1.5, [0, 1]) == near([0.5 * lower + 2 * (1 - lower), upper], 1e-5)


@pytest.mark.parametrize("transfer", [1e-6, 0.7, 1e9])
def test_robin_end_with_data_in_time(transfer):
    def transform(z):
        root = np.sqrt(z / 0.3)
        level = transfer / (z + 1) / (transfer + 0.3 * root * np.tanh(2 * root))
        return level * np.cosh(1.5 * root) / np.cosh(2 * root)

    axis = Axis(1, 3, dispersion=0.3, boundary=(Flux(0), Robin(transfer, lambda t: np.exp(-t))))
    times = np.array([0.4, 2.0])
    assert fpde.solve(Problem(Time(2), axis))(times, 2.5) == near(inverted(transform, times), 3e-6)


def test_robin_with_no_transfer_is_outflow():
    one, other = (
        fpde.solve(
            Problem(None, Axis(0, 1, dispersion=SKEWED, advection=1, boundary=ends), source=1)
        )
        for ends in [(Dirichlet(0), Robin(0, 5)), (Dirichlet(0), Outflow())]
    )
    assert one([0.3, 1]) == near(other([0.3, 1]))


def test_point_sources_and_lists_add_up():
    """Each is a sine series; that of a source is summed less its steady part."""
    sources = [PointSource(0.5, lambda t: t), PointSource(2, 3), lambda t, x: np.sin(x)]
    starts = [PointMass(1, 2), lambda x: np.sin(2 * x), PointMass(2.5, -1)]
    u = fpde.solve(Problem(Time(1), Axis(0, np.pi, dispersion=1), source=sources, initial=starts))
    n, x, t = np.arange(1.0, 2000), np.array([0.3, 0.9, 1.8, 2.9]), 0.6
    fade = np.exp(-n * n * t)
    amplitudes = (2 * np.sin(n) - np.sin(2.5 * n) - 3 * np.sin(2 * n) / n**2) * fade
    amplitudes -= np.sin(0.5 * n) * (1 - fade) / n**4
    exact = 2 / np.pi * np.sin(np.outer(x, n)) @ amplitudes
    for place, rate in ((0.5, t), (2, 3)):
        exact += rate * np.minimum(x, place) * (1 - np.maximum(x, place) / np.pi)
    assert u(t, x) == near(exact + np.sin(x) * (1 - fade[0]) + np.sin(2 * x) * fade[1])


def test_points_beside_a_nonlinear_source_and_a_tide():
    """The source -u is a decay, and a velocity that depends on t alone only shifts each wave."""
    sources = [PointSource(2, 0.7), fpde.Nonlinear(lambda u, t, x: -u)]
    axis = ring(dispersion=0.3, advection=lambda t, x: np.cos(t))
    u = fpde.solve(Problem(Time(1), axis, source=sources, initial=PointMass(4)), tol=1e-4)

    def spread(start, place):
        age, shift = 1 - start, place + np.sin(1) - np.sin(start)
        gaps = X[:, None, None] - shift + 4 * np.arange(-2, 3)[:, None]
        return np.exp(-(gaps**2) / (1.2 * age) - age).sum(axis=1) / np.sqrt(1.2 * np.pi * age)

    z, weights = np.polynomial.legendre.leggauss(80)
    exact = spread(0, 4)[:, 0] + 0.35 * spread((1 + z) / 2, 2) @ weights
    assert u(1, X) == near(exact, 1e-4)


@pytest.mark.parametrize("side", [0, 1])
def test_a_point_source_on_a_wall_is_a_flux(side):
    ends = [Robin(1), Robin(1)]
    ends[side] = Flux(0)
    source = PointSource(2 * side, fpde.Series([0, 1, 2], [0, 2, 1]))
    one = Problem(Time(2, 0.8), Axis(0, 2, dispersion=SKEWED, boundary=ends), source=source)
    ends[side] = Flux(source.rate)
    other = Problem(Time(2, 0.8), Axis(0, 2, dispersion=SKEWED, boundary=ends))
    one, other = (fpde.solve(problem, tol=1e-5)(1.5, [0.1, 1, 1.9]) for problem in (one, other))
    assert one == near(other, 2e-5)


def test_slope_and_flux_of_one_sided_dispersion():
    """u = (x^(b-1) - x^b) / Gamma(b + 1) has the flux x - 1 / b, and an infinite slope at 0."""
    b, x = 1.6, np.array([0, 0.02, 0.4, 0.9, 1])
    u = fpde.solve(Problem(None, Axis(0, 1, dispersion=TwoSided(b, 1)), source=1), tol=1e-8)
    assert u.flux(x) == near(x - 1 / b)
    x = x[1:-1]
    assert u.derivative(x) == near(((b - 1) * x ** (b - 2) - b * x ** (b - 1)) / gamma(b + 1), 1e-5)


@pytest.mark.parametrize("way", [{}, {"modes": (30, 24)}])
def test_classical_slope_and_flux_up_to_the_ends(way):
    axis = Axis(1, 3, dispersion=0.4, advection=0.8, boundary=(Dirichlet(0), Dirichlet(0)))
    shape = lambda x: np.exp(x) * np.sin(np.pi * (x - 1))  # noqa: E731
    u = fpde.solve(Problem(Time(0.5), axis, initial=shape), **way)
    x, fade = np.array([1, 1.3, 2.4, 3]), np.exp(-0.4 * (1 + np.pi**2) * 0.3)
    slope = fade * (shape(x) + np.pi * np.exp(x) * np.cos(np.pi * (x - 1)))
    share = 1e-3 if way else 1e-5
    assert u.derivative(0.3, x) == near(slope, share)
    assert u.flux(0.3, x) == near(0.8 * fade * shape(x) - 0.4 * slope, share)


@pytest.mark.parametrize(
    "ends",
    [(Dirichlet(1), Dirichlet(0)), (Flux(0.7), Outflow()), (Robin(2, 1), Dirichlet(0.3))],
    ids=repr,
)
def test_fluxes_at_the_ends_balance_the_mass(ends):
    axis = Axis(
        1, 3, dispersion=TwoSided(1.6, 0.35, 0.15, tempering=0.5), advection=0.6, boundary=ends
    )
    u = fpde.solve(Problem(Time(2), axis))
    z, weights = np.polynomial.legendre.leggauss(20)
    entering, leaving = weights @ u.flux(1.25 + 0.75 * z[:, None], [1, 3]) * 0.75
    assert entering - leaving == pytest.approx(u.mass(2) - u.mass(0.5), abs=1e-5)
    if ends[0] == Flux(0.7):
        assert u.flux(1, [1, 3]) == near([0.7, 0.6 * u(1, 3)], 1e-5)


def test_axes_go_by_number_or_name():
    space = [Axis(0, np.pi, dispersion=2), ring(dispersion=3, advection=1, name="round")]
    k, x, y = K[0], np.array([0, 1, np.pi]), np.array([[1], [2.5]])
    problem = Problem(None, space, source=lambda x, y: np.sin(x) * np.cos(k * y))
    u, wave = fpde.solve(problem), np.exp(1j * k * y) / (2 + 3 * k * k + 1j * k)
    assert u.derivative(x, y) == near(np.cos(x) * wave.real, 1e-5)
    assert u.flux(x, y, axis="x") == near(-2 * np.cos(x) * wave.real, 1e-5)
    assert u.derivative(x, y, axis="round") == near(np.sin(x) * (1j * k * wave).real, 1e-5)
    assert u.flux(x, y, axis=1) == near(np.sin(x) * ((1 - 3j * k) * wave).real, 1e-5)
    for axis in (2, "t"):
        with pytest.raises(ValueError, match="0 or 'x', 1 or 'round'"):
            u.flux(x, y, axis=axis)


def test_fractional_advection_has_no_flux():
    u = fpde.solve(Problem(None, Axis(0, 1, dispersion=1, advection=TwoSided(0.5, 1)), source=1))
    with pytest.raises(ValueError, match="Fractional advection has none"):
        u.flux(0.5)


ROD = Axis(0, 1, dispersion=1)


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: Robin(-1), ValueError, "Robin transfer"),
        (lambda: Robin("fast"), TypeError, "Robin transfer"),
        (lambda: Robin(1, "warm"), TypeError, "Robin outside"),
        (lambda: Axis(0, 1, dispersion=1, boundary=(Periodic(), Flux())), ValueError, "both ends"),
        (lambda: Axis(0, 1, dispersion=1, boundary=Robin(1)), TypeError, "or a pair"),
        (lambda: Problem(None, ROD, source=PointSource(2)), ValueError, "outside the axis"),
        (lambda: Problem(None, ROD, source=PointSource(1)), ValueError, "on a Dirichlet end"),
        (lambda: Problem(None, ROD, source=PointSource(0.5, np.sin)), ValueError, "steady"),
        (lambda: Problem(None, ROD, source=[1, PointMass(0.5)]), TypeError, "source"),
        (lambda: Problem(Time(1), ROD, initial=[PointSource(0.5)]), TypeError, "initial"),
    ],
)
def test_bad_arguments(make, error, words):
    with pytest.raises(error, match=words):
        make()
