"""Between diffusion and a wave: a plucked string at time orders from 1 to nearly 2."""

import numpy as np

import fpde

string = fpde.Axis(-1, 1, dispersion=fpde.TwoSided.riesz(1.9))
times = np.linspace(0, 4, 9)

print("order  " + "".join(f"{f't = {t:g}':>9}" for t in times))
for order in (1.0, 1.4, 1.8):
    problem = fpde.Problem(fpde.Time(4, order), string, initial=lambda x: 1 - x**2)
    middle = fpde.solve(problem)(times, 0)
    print(f"{order:5}  " + "".join(f"{value:9.4f}" for value in middle))
