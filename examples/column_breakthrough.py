"""A column fed for half a pore volume, with some of its water immobile.

The extra derivative of order 0.5 is the mobile/immobile model: it gives the outlet its long tail.
"""

import numpy as np

import fpde

PULSE = 0.5

column = fpde.Axis(
    0,
    1,
    dispersion=fpde.TwoSided(1.8, left=0.03, right=0.01),
    advection=1,
    boundary=(fpde.Flux(lambda t: t < PULSE), fpde.Outflow()),
)
times = np.linspace(0.5, 4, 8)
curves = [
    fpde.solve(fpde.Problem(fpde.Time(4, memory=memory, breaks=[PULSE]), column))(times, 0.99)
    for memory in ([], [(0.4, 0.5)])
]

print("pore volumes   all mobile   mobile/immobile")
for t, mobile, trapped in zip(times, *curves, strict=True):
    print(f"{t:12.1f}   {mobile:10.5f}   {trapped:15.5f}")
