"""A plume round an island.

An outfall discharges into a river 600 m wide, just upstream of a round island. The water flows
round the island as round a cylinder, and reed beds along its shore take up some of what reaches
them. This needs the extra `regions`.
"""

import matplotlib.pyplot as plt
import numpy as np

import fpde

SPEED, RADIUS = 0.3, 90.0  # m/s, m


def velocity(x, y):
    return np.conj(SPEED * (1 - RADIUS**2 / (x + 1j * y) ** 2))


banks = [(-450, -280), (300, -320), (900, -220), (900, 260), (200, 330), (-450, 280)]
river = fpde.Region(
    fpde.Polygon(banks, names=["open"] * 5 + ["inlet"]),
    holes=[fpde.Circle((0, 0), RADIUS, name="island")],
    advection=(lambda t, x, y: velocity(x, y).real, lambda t, x, y: velocity(x, y).imag),
    dispersion=fpde.Dispersivity(longitudinal=8, transverse=2, molecular=0.3),
    boundary={"inlet": fpde.Dirichlet(0), "open": fpde.Outflow(), "island": fpde.Robin(0.005)},
    unit="m",
)
outfall = fpde.PointSource((-300, 15), rate=20)  # g/s for each metre of depth
problem = fpde.Problem(fpde.Time(3600, unit="s"), river, source=outfall, unit="g/m³")
u = fpde.solve(problem, tol=1e-3)
print(f"{u(3600, 400, 30):.2f} g/m^3")  # prints 0.36 g/m^3

figure, axes = plt.subplots(2, figsize=(6.4, 5.6), layout="constrained")
u.plot(t=[1200, 3600], ax=axes)
figure.savefig("island_plume.png")
