"""A plume in a 3-D aquifer.

1 kg is released at one point. It spreads with a heavy tail along the flow, and classically between
the aquifer's closed top and bottom. Units are metres and days; the numbers are illustrative.
"""

import matplotlib.pyplot as plt
import numpy as np

import fpde

along = fpde.Axis(
    0,
    100,
    dispersion=fpde.TwoSided(1.7, left=0.8, right=0),
    advection=0.5,
    boundary=(fpde.Dirichlet(0), fpde.Outflow()),
)
across = fpde.Axis(-20, 20, dispersion=fpde.TwoSided(1.8, left=0.15, right=0.15))
height = fpde.Axis(0, 10, dispersion=0.05, boundary=(fpde.Flux(0), fpde.Flux(0)))
problem = fpde.Problem(
    fpde.Time(end=100, order=0.9),
    [along, across, height],
    reaction=0.002,
    initial=fpde.PointMass(at=(20, 0, 6), mass=1000),  # g
)
u = fpde.solve(problem)

print(f"{u(10, 23, 1, 5):.4f} g/m3 on day 10")  # prints 3.2823 g/m3 on day 10
print(f"{u(100, 45, 1, 5):.4f} g/m3 on day 100")  # prints 0.1694 g/m3 on day 100

x, y, z = np.linspace(0, 100, 200), np.linspace(-20, 20, 120), np.linspace(0, 10, 60)
levels = [0.003, 0.01, 0.03, 0.1, 0.3, 1, 3]
figure, panels = plt.subplots(
    2, 2, figsize=(9, 4.2), sharex=True, sharey="row", height_ratios=(2, 1), layout="constrained"
)
for day, (plan, section) in zip((20, 100), panels.T, strict=True):
    for panel, up, values in (plan, y, u.grid(day, x, y, 6)), (section, z, u.grid(day, x, 0, z)):
        bands = panel.contourf(x, up, values.T, levels, norm="log", cmap="YlGnBu", extend="max")
    plan.set_title(f"day {day}: from above, at z = 6 m")
    section.set(title="from the side, at y = 0", xlabel="x (m)")
panels[0, 0].set_ylabel("y (m)")
panels[1, 0].set_ylabel("z (m)")
figure.colorbar(bands, ax=panels, label="concentration (g/m³)", format="%g", ticks=levels)
figure.savefig("plume_3d.png")
