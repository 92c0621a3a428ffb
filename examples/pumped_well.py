"""Drawdown round a well.

A well pumps 500 m^3/day from a confined aquifer. Radial flow has a capacity and a dispersion that
are both proportional to r. In uniform rock that gives Theis's curve; a time order below 1 stands
for fractured rock, whose matrix gives up its water slowly.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import exp1

import fpde

PUMPING, TRANSMISSIVITY, STORAGE, RADIUS = 500.0, 100.0, 1e-3, 0.1  # m^3/day, m^2/day, 1, m

aquifer = fpde.Axis(
    RADIUS,
    5000,
    dispersion=lambda t, r: 2 * np.pi * r * TRANSMISSIVITY,
    boundary=(fpde.Flux(PUMPING), fpde.Dirichlet(0)),
    name="r",
)
days = np.geomspace(1e-3, 1, 60)


def drawdown(order):
    """At a piezometer 30 m away."""
    time = fpde.Time(1, order)
    problem = fpde.Problem(time, aquifer, capacity=lambda t, r: 2 * np.pi * r * STORAGE)
    return fpde.solve(problem, at=(days, 30))(days, 30)


uniform, fractured = drawdown(1), drawdown(0.6)
theis = PUMPING / (4 * np.pi * TRANSMISSIVITY) * exp1(30**2 * STORAGE / (4 * TRANSMISSIVITY * days))
print(f"{uniform[-1]:.4f} m, and Theis {theis[-1]:.4f} m")  # prints 2.1971 m, and Theis 2.1971 m

figure, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
ax.semilogx(days, uniform, label="time order 1")
ax.semilogx(days, fractured, label="time order 0.6")
ax.semilogx(days[::4], theis[::4], "k.", label="Theis")
ax.set(xlabel="time (days)", ylabel="drawdown at 30 m (m)")
ax.legend()
figure.savefig("pumped_well.png")
