"""What the order and the skewness do to a plume.

A unit mass drifts down an endless channel. Classical dispersion spreads it into a bell. An order
below 2 adds long jumps: downstream with the skewness +1, and upstream with -1.
"""

import matplotlib.pyplot as plt
import numpy as np

import fpde

dispersions = {
    "order 2": 1.0,
    "order 1.5, skewness +1 (left)": fpde.TwoSided.skewed(1.5, 1.0, skewness=1),
    "order 1.5, skewness -1 (right)": fpde.TwoSided.skewed(1.5, 1.0, skewness=-1),
}
x = np.linspace(-20, 40, 400)
figure, (linear, logarithmic) = plt.subplots(1, 2, figsize=(8, 3.4), layout="constrained")
ahead = []
for name, dispersion in dispersions.items():
    channel = fpde.Axis(-np.inf, np.inf, dispersion=dispersion, advection=2)
    u = fpde.solve(fpde.Problem(fpde.Time(5), channel, source=fpde.Release(0)))
    ahead.append(f"{u(5, fpde.Over(lower=25)):.3f}")
    linear.plot(x, u(5, x), label=name)
    logarithmic.semilogy(x, u(5, x))
print("share beyond 25 m:", *ahead)  # prints share beyond 25 m: 0.000 0.024 0.000

linear.set(xlabel="x (m)", ylabel="concentration after 5 s (1/m)")
logarithmic.set(xlabel="x (m)", ylim=(1e-4, 0.3))
figure.legend(loc="outside upper center", ncols=3, frameon=False)
figure.savefig("dispersion_shapes.png")
