"""An invasion front.

A population grows logistically along a coast. With classical dispersal its front keeps the speed
2 sqrt(rate * D). Rare long jumps, a dispersion of order 1.7, make it accelerate.
"""

import matplotlib.pyplot as plt
import numpy as np

import fpde

RATE, YEARS = 1.0, 10  # per year
growth = fpde.Nonlinear(lambda u, t, x: RATE * u * (1 - u))
t, x = np.linspace(0.5, YEARS, 96), np.linspace(0, 120, 601)

figure, panels = plt.subplots(1, 2, figsize=(7, 3.2), sharey=True, layout="constrained")
reached = []
for ax, order in zip(panels, (2, 1.7), strict=True):
    coast = fpde.Axis(-np.inf, np.inf, dispersion=fpde.TwoSided.riesz(order, 1.0))
    problem = fpde.Problem(fpde.Time(YEARS), coast, source=growth, initial=lambda x: np.exp(-x * x))
    density = fpde.solve(problem, tol=1e-3).grid(t, x)
    reached.append(x[density[-1] > 0.5].max())
    shading = ax.pcolormesh(x, t, density, vmin=0, vmax=1, cmap="Greens")
    ax.set(xlabel="distance (km)", title=f"order {order}")
panels[0].set(ylabel="time (years)")
figure.colorbar(shading, label="density / carrying capacity")
figure.savefig("invasion_front.png")

print(f"fronts at {reached[0]:.0f} and {reached[1]:.0f} km")  # prints fronts at 15 and 38 km
