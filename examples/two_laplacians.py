"""The two fractional Laplacians, and a sum over the axes.

The mean time in which a flight of order 1.5 leaves a square of 2 m, with a coefficient of
1 m^1.5/s. It solves the steady equation with the source 1, and tells the three operators apart.
"""

import matplotlib.pyplot as plt
import numpy as np

import fpde

square = [fpde.Axis(-1, 1)] * 2
riesz = [fpde.Axis(-1, 1, dispersion=fpde.TwoSided.riesz(1.5))] * 2
problems = {
    "integral": fpde.Problem(None, square, diffusion=fpde.Laplacian(1.5), source=1),
    "spectral": fpde.Problem(
        None, square, diffusion=fpde.Laplacian(1.5, kind="spectral"), source=1
    ),
    "sum over the axes": fpde.Problem(None, riesz, source=1),
}
times = {name: fpde.solve(problem) for name, problem in problems.items()}
print(*(f"{u(0, 0):.5f}" for u in times.values()))  # prints 0.47763 0.41821 0.42743

x = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 101))
figure, (plane, cut) = plt.subplots(1, 2, figsize=(7.5, 3.2), layout="constrained")
shades = plane.contourf(x, x, times["integral"].grid(x, x).T, np.linspace(-1e-9, 0.5, 11))
figure.colorbar(shades, label="exit time (s)", ticks=np.linspace(0, 0.5, 6))
plane.set(xlabel="x (m)", ylabel="y (m)", title="integral", aspect="equal")
for name, u in times.items():
    cut.plot(x, u(x, 0), label=name)
cut.set(xlabel="x (m)", ylabel="exit time at y = 0 (s)")
cut.legend()
figure.savefig("two_laplacians.png")
