"""A spill in a river.

25 kg are released at km 2, and a station watches 3 km downstream. Pools and eddies hold some of it
back, which right-sided dispersion of order below 2 describes. The numbers are illustrative.
"""

import importlib.util

import fpde

river = fpde.Axis(
    0,
    10,  # km
    dispersion=fpde.TwoSided.skewed(1.6, coefficient=0.004, skewness=-0.8),
    advection=0.025,  # km/min
    boundary=(fpde.Dirichlet(0), fpde.Outflow()),
)
problem = fpde.Problem(fpde.Time(end=240), river, source=fpde.Release(at=2, mass=25))
u = fpde.solve(problem, tol=1e-6)

print(problem)
print(f"{u(100, 5):.4f} kg/km at km 5 after 100 min")  # prints 13.7660 kg/km at km 5 after 100 min
print(f"{u.mass(240):.3f} kg in the reach after 4 h")  # prints 22.761 kg in the reach after 4 h

if importlib.util.find_spec("matplotlib"):
    profiles, plume = u.plot().figure.axes
    profiles.set(xlabel="distance (km)", ylabel="concentration (kg/km)")
    profiles.get_legend().set_title("time (min)")
    plume.set(xlabel="distance (km)", ylabel="time (min)")
    plume.collections[0].colorbar.ax.set(xlabel="", ylabel="concentration (kg/km)")
    profiles.figure.savefig("river_spill.png")
