"""A spill in a river: 25 kg released at km 2, and what a station 3 km downstream sees.

Pools and eddies hold some of it back, which right-sided dispersion of order below 2 describes.
Units are km, minutes and kg. The numbers are illustrative.
"""

import numpy as np

import fpde

river = fpde.Axis(
    0,
    10,
    dispersion=fpde.TwoSided.skewed(1.6, coefficient=0.004, skewness=-0.8),
    advection=0.025,
    boundary=(fpde.Dirichlet(0), fpde.Outflow()),
)
problem = fpde.Problem(fpde.Time(end=240), river, initial=fpde.PointMass(at=2, mass=25))
u = fpde.solve(problem, tol=1e-6)

print(problem)
print(f"estimated relative error {u.error_estimate:.0e}\n")
print("minutes   kg/km at km 5   kg in the reach")
for t in np.arange(60, 241, 20):
    print(f"{t:7.0f}   {u(t, 5):13.4f}   {u.mass(t):15.4f}")
