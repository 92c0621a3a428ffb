"""Boundary conditions at an inlet and an outlet.

Water with 1 mg/L flows into a column of 1 m. A third-type inlet admits less solute than a fixed
concentration does. The outlet may let it pass, absorb it, or hold it back.
"""

import matplotlib.pyplot as plt
import numpy as np

import fpde

VELOCITY = 1.0  # m/day
inlets = {"Dirichlet(1)": fpde.Dirichlet(1), "Flux(v * 1)": fpde.Flux(VELOCITY * 1)}
outlets = {
    "Flux(0)": fpde.Flux(0),
    "Outflow()": fpde.Outflow(),
    "Robin(1, 0)": fpde.Robin(1, 0),
    "Dirichlet(0)": fpde.Dirichlet(0),
}


def solved(inlet, outlet):
    column = fpde.Axis(0, 1, dispersion=0.1, advection=VELOCITY, boundary=(inlet, outlet))
    return fpde.solve(fpde.Problem(fpde.Time(0.8), column))


x = np.linspace(0, 1, 201)
figure, (early, late) = plt.subplots(1, 2, figsize=(8, 3.4), layout="constrained")
masses = []
for name, inlet in inlets.items():
    u = solved(inlet, fpde.Outflow())
    masses.append(f"{u.mass(0.2):.3f}")
    early.plot(x, u(0.2, x), label=name)
for name, outlet in outlets.items():
    late.plot(x, solved(inlets["Flux(v * 1)"], outlet)(0.8, x), label=name)
print("mass after 0.2 days:", *masses)  # prints mass after 0.2 days: 0.285 0.200

early.set(xlabel="x (m)", ylabel="concentration (mg/L)", title="inlets, after 0.2 days")
late.set(xlabel="x (m)", title="outlets, after 0.8 days")
early.legend()
late.legend()
figure.savefig("boundary_conditions.png")
