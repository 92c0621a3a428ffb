"""Late tails in a stream: tempering and exchange.

Tracer is fed into a stream for ten minutes, and measured 500 m downstream. One storage zone gives
an exponential tail, and a fractional term a power law. Tempering ends that power law, and a few
zones together come close to it. The numbers are illustrative.
"""

import matplotlib.pyplot as plt
import numpy as np

import fpde

VELOCITY, STATION = 12.0, 500.0  # m/min, m
feed = fpde.Series([0, 10], [VELOCITY * 100, 0], steps=True)  # 100 mg/L
stream = fpde.Axis(
    0, np.inf, dispersion=60, advection=VELOCITY, boundary=(fpde.Flux(feed), fpde.Outflow())
)
storage = {
    "one zone": [fpde.Exchange(capacity=0.2, rate=0.05)],
    "three zones": [
        fpde.Exchange(0.08, 0.1),
        fpde.Exchange(0.14, 0.02),
        fpde.Exchange(0.15, 0.005),
    ],
    "power law": [(0.04, 0.5)],
    "tempered after 300 min": [fpde.Tempered(0.04, 0.5, tempering=1 / 300)],
}

minutes = np.geomspace(20, 2000, 300)
figure, ax = plt.subplots(figsize=(6, 3.8), layout="constrained")
late = []
for name, memory in storage.items():
    u = fpde.solve(fpde.Problem(fpde.Time(2000, memory=memory), stream))
    ax.loglog(minutes, u(minutes, STATION), label=name)
    late.append(f"{u(200, STATION):.3f}")
print("mg/L after 200 min:", *late)  # prints mg/L after 200 min: 0.028 0.201 0.253 0.169

ax.set(xlabel="time (min)", ylabel="concentration at 500 m (mg/L)", ylim=(1e-3, 1e2))
ax.legend()
figure.savefig("tempering_and_exchange.png")
