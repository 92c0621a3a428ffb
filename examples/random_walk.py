"""A random walk with long waits and long jumps.

Walkers wait for times with the tail t^-0.7, and jump by lengths with the tail x^-1.6, most often
downstream. Their density obeys the equation of time order 0.7 and dispersion order 1.6 on the
whole line, as in section 3.1 of Samiee, Zayernouri and Meerschaert's paper.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import levy_stable

import fpde

A, B, SKEWNESS = 0.7, 1.6, 0.6
VELOCITY, DISPERSION = 1.0, 0.5  # m / s^0.7 and m^1.6 / s^0.7
END, WALKERS, STEP = 2.0, 40_000, 1 / 50  # each jump does the work of STEP s^0.7

line = fpde.Axis(
    -np.inf, np.inf, dispersion=fpde.TwoSided.skewed(B, DISPERSION, SKEWNESS), advection=VELOCITY
)
u = fpde.solve(fpde.Problem(fpde.Time(END, A), line, initial=fpde.PointMass(0)))

random = np.random.default_rng(0)
wait = levy_stable(A, 1, scale=(STEP * np.cos(np.pi * A / 2)) ** (1 / A))
jump = levy_stable(
    B, SKEWNESS, VELOCITY * STEP, (-DISPERSION * STEP * np.cos(np.pi * B / 2)) ** (1 / B)
)
clocks, places, moving = np.zeros(WALKERS), np.zeros(WALKERS), np.arange(WALKERS)
while len(moving):
    places[moving] += jump.rvs(len(moving), random_state=random)
    clocks[moving] += wait.rvs(len(moving), random_state=random)
    moving = moving[clocks[moving] < END]

x = np.linspace(-4, 12, 1601)
print(f"u(2 s, 3 m) = {u(END, 3):.5f} / m")  # prints u(2 s, 3 m) = 0.11992 / m
print(f"mass {u.mass(END):.6f}")  # prints mass 1.000000

counts, edges = np.histogram(places, np.linspace(-4, 12, 65))
figure, axes = plt.subplots(1, 2, figsize=(7.5, 3.2), layout="constrained")
for ax, scale in zip(axes, ("linear", "log"), strict=True):
    ax.stairs(counts / WALKERS / np.diff(edges), edges, fill=True, color="0.8", label="walkers")
    ax.plot(x, u(END, x), label="fpde")
    ax.set(xlabel="x (m)", ylabel="density after 2 s (1/m)", yscale=scale)
axes[0].legend()
figure.savefig("random_walk.png")
