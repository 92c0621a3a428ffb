"""A column with immobile water.

A column of 30 cm is fed with tracer for an hour. An extra time derivative of order 0.5, the
fractional mobile/immobile model, gives the outlet its long tail.
"""

import matplotlib.pyplot as plt
import numpy as np

import fpde

VELOCITY = 15.0  # cm/h
feed = fpde.Series([0, 1], [VELOCITY * 100, 0], steps=True)  # 100 mg/L
column = fpde.Axis(
    0,
    30,
    dispersion=fpde.TwoSided(1.8, left=6, right=2),
    advection=VELOCITY,
    boundary=(fpde.Flux(feed), fpde.Outflow()),
)
mobile = fpde.solve(fpde.Problem(fpde.Time(10), column))
trapped = fpde.solve(fpde.Problem(fpde.Time(10, memory=[(0.3, 0.5)]), column))

print(f"{mobile(2.5, 30):.2f} and {trapped(2.5, 30):.2f} mg/L")  # prints 74.37 and 41.93 mg/L
print(f"{trapped(10, 30):.4f} mg/L after 10 h")  # prints 0.8420 mg/L after 10 h

hours = np.linspace(0.1, 10, 300)
figure, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
ax.plot(hours, mobile(hours, 30), label="all water mobile")
ax.plot(hours, trapped(hours, 30), label="mobile and immobile")
ax.set(xlabel="time (h)", ylabel="concentration at the outlet (mg/L)")
ax.legend()
figure.savefig("column_breakthrough.png")
