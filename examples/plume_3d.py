"""A plume in an aquifer: heavy-tailed along the flow, classical across it, between closed layers.

Units are metres and days. The numbers are illustrative.
"""

import numpy as np

import fpde


def bell(centre, width):
    return lambda x: np.exp(-(((x - centre) / width) ** 2))


closed = (fpde.Flux(0), fpde.Flux(0))
problem = fpde.Problem(
    fpde.Time(end=100, order=0.9),
    [
        fpde.Axis(
            0,
            100,
            dispersion=fpde.TwoSided.skewed(1.7, coefficient=0.8, skewness=1),
            advection=0.5,
            boundary=(fpde.Dirichlet(0), fpde.Outflow()),
        ),
        fpde.Axis(-20, 20, dispersion=0.3),
        fpde.Axis(0, 10, dispersion=0.05, boundary=closed),
    ],
    reaction=0.002,
    initial=fpde.Separable([(bell(20, 5), bell(0, 4), bell(6, 2))]),
)
u = fpde.solve(problem, tol=1e-4)

print(u)
x = np.linspace(0, 100, 501)
print("day   mass left   peak on the centre line")
for t in (10, 40, 100):
    line = u(t, x, 0, 6)
    print(
        f"{t:3}   {u.mass(t) / u.mass(0):9.1%}   {line.max():.4f} at x = {x[line.argmax()]:.1f} m"
    )
