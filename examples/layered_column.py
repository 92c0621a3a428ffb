"""A layered column with retardation.

Water with 10 mg/L enters 40 cm of sand, then 60 cm of a silt that sorbs. The front slows down in
the silt, where the capacity is 2.5, and sharpens, since the dispersion is smaller there.
"""

import matplotlib.pyplot as plt
import numpy as np

import fpde

INTERFACE, VELOCITY = 40.0, 5.0  # cm, cm/h


def dispersion(t, x):
    return np.where(x < INTERFACE, 20.0, 4.0)  # cm^2/h


def retardation(t, x):
    return np.where(x < INTERFACE, 1.0, 2.5)


ends = (fpde.Flux(10 * VELOCITY), fpde.Outflow())
column = fpde.Axis(0, 100, dispersion=dispersion, advection=VELOCITY, boundary=ends)
u = fpde.solve(fpde.Problem(fpde.Time(30), column, capacity=retardation))

print(f"{u(24, 70):.3f} mg/L at 70 cm after a day")  # prints 5.916 mg/L at 70 cm after a day
print(f"{u.mass(8, weight=retardation):.2f} of 400.00 stored")  # prints 400.00 of 400.00 stored

x = np.linspace(0, 100, 401)
figure, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
ax.axvspan(INTERFACE, 100, color="0.93")
for hours in (3, 8, 16, 24, 30):
    ax.plot(x, u(hours, x), label=f"{hours} h")
ax.set(xlabel="depth (cm)", ylabel="concentration (mg/L)", xlim=(0, 100))
ax.legend(loc="upper right")
figure.savefig("layered_column.png")
