"""A spill in a river.

25 kg are released at km 2, and a station watches 3 km downstream. Pools and eddies hold some of it
back, which right-sided dispersion of order below 2 describes. The numbers are illustrative.
"""

import importlib.util

import fpde

river = fpde.Axis(
    0,
    10,
    dispersion=fpde.TwoSided.skewed(1.6, coefficient=0.004, skewness=-0.8),
    advection=0.025,  # km/min
    boundary=(fpde.Dirichlet(0), fpde.Outflow()),
    unit="km",
)
spill = fpde.Release(at=2, mass=25)
problem = fpde.Problem(fpde.Time(end=240, unit="min"), river, source=spill, unit="kg/km")
u = fpde.solve(problem, tol=1e-6)

print(problem)
print(f"{u(100, 5):.4f} kg/km at km 5 after 100 min")  # prints 13.7660 kg/km at km 5 after 100 min
print(f"{u.mass(240):.3f} kg in the reach after 4 h")  # prints 22.761 kg in the reach after 4 h

if importlib.util.find_spec("matplotlib"):
    u.plot().figure.savefig("river_spill.png")
