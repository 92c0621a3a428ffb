"""Which dispersion explains a dye test: classical or fractional?

The readings in synthetic_pulse.csv are synthetic: order 1.6, velocity 0.025, coefficient 0.0025 and
mass 20, with noise of 0.2. With no code, the same fit is

    fpde fit examples/synthetic_pulse.csv --distance 2 --injection pulse --skewness -1
"""

from pathlib import Path

import numpy as np

import fpde

file = Path(__file__).with_name("synthetic_pulse.csv")
minutes, concentration = np.loadtxt(file, delimiter=",", skiprows=4, unpack=True)


def river(velocity, coefficient, mass, order=2.0):
    dispersion = fpde.TwoSided.skewed(order, coefficient, skewness=-1)
    reach = fpde.Axis(-2, 8, dispersion=dispersion, advection=velocity)
    return fpde.Problem(fpde.Time(end=160), reach, initial=fpde.PointMass(at=0, mass=mass))


guess = {"velocity": 0.03, "coefficient": 0.002, "mass": 15}
classical = fpde.fit(river, (minutes, 2), concentration, guess)
print(f"classical\n{classical}\n")

fractional = fpde.fit(
    river,
    (minutes, 2),
    concentration,
    {**classical.parameters, "order": 1.8},
    bounds={"order": (1.1, 2)},
)
print(f"fractional\n{fractional}")
