"""A year of daily readings as the inlet.

A river's salinity, logged once a day, seeps through a bank to a well 20 m away. The record here is
synthetic: a seasonal cycle with storms. The cost is linear in its length.
"""

import matplotlib.pyplot as plt
import numpy as np

import fpde

days = np.arange(366.0)
storms = np.convolve(np.sin(days**2) > 0.99, np.exp(-np.arange(20) / 3))[:366]
salinity = 400 + 100 * np.cos(2 * np.pi * days / 365) - 150 * np.minimum(storms, 1.5)  # mg/L

inlet = fpde.Dirichlet(fpde.Series(days, salinity))
bank = fpde.Axis(0, 20, dispersion=2.0, advection=1.0, boundary=(inlet, fpde.Outflow()))  # m, days
time = fpde.Time(365, memory=[(0.1, 0.6)])
u = fpde.solve(fpde.Problem(time, bank, initial=500), tol=1e-4)

print(f"{u(200, 20):.0f} mg/L in the well on day 200")  # prints 310 mg/L in the well on day 200

figure, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
ax.plot(days, salinity, linewidth=0.8, label="river")
ax.plot(days, u(days, 20), label="well")
ax.set(xlabel="time (days)", ylabel="salinity (mg/L)")
ax.legend()
figure.savefig("measured_inlet.png")
