"""Which dispersion explains a dye test: classical or fractional?

The readings in synthetic_pulse.csv are synthetic: order 1.6, velocity 0.025, coefficient 0.0025 and
mass 20, with noise of 0.2. With no code, the same fit is

    fpde fit examples/synthetic_pulse.csv --distance 2 --injection pulse --skewness -1
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import fpde

curve = fpde.read_curve(Path(__file__).with_name("synthetic_pulse.csv"))
station = (curve.times, 2)


def river(velocity, coefficient, mass, order=2.0):
    dispersion = fpde.TwoSided.skewed(order, coefficient, skewness=-1)
    reach = fpde.Axis(-np.inf, np.inf, dispersion=dispersion, advection=velocity)
    return fpde.Problem(fpde.Time(end=160), reach, source=fpde.Release(at=0, mass=mass))


guess = {"velocity": 0.03, "coefficient": 0.002, "mass": 15}
classical = fpde.fit(river, station, curve.values, guess)
guess = {**classical.parameters, "order": 1.8}
fractional = fpde.fit(river, station, curve.values, guess, bounds={"order": (1.1, 2)})

order, error = fractional.parameters["order"], fractional.standard_errors["order"]
print(f"order {order:.2f} +/- {error:.2f}")  # prints order 1.60 +/- 0.01
print(f"rms {classical.rms:.1f} against {fractional.rms:.1f}")  # prints rms 1.1 against 0.2

figure, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
ax.plot(curve.times, curve.values, "o", color="black", fillstyle="none", label="readings")
ax.plot(curve.times, classical.solution(*station), "--", label="classical")
ax.plot(curve.times, fractional.solution(*station), label=f"order {order:.2f}")
ax.set(xlabel="time (min)", ylabel="dye at 2 km (µg/L)")
ax.legend()
figure.savefig("fit_tracer_test.png")
