"""A tracer test in a stream with five reaches, storage zones and lateral inflow.

Chloride is held 7.7 mg/L above its background for three hours at the top of Uvas Creek (Bencala and
Walters, 1983). Groundwater dilutes it on the way, and the lower reaches store it and give it back.
"""

import matplotlib.pyplot as plt
import numpy as np

import fpde

HOUR = 3600.0  # s
EDGES = np.array([0, 38, 105, 281, 433, 669])  # m
AREA = np.array([0.30, 0.42, 0.36, 0.41, 0.52])  # m^2
DISPERSION = np.array([0.12, 0.15, 0.24, 0.31, 0.40])  # m^2/s
STORAGE_AREA = np.array([0.05, 0.05, 0.36, 0.41, 1.56])  # m^2
EXCHANGE = np.array([0, 0, 3e-5, 1e-5, 4.5e-5])  # 1/s
INFLOW = np.array([0, 0, 4.545e-6, 1.974e-6, 2.151e-6])  # m^3/s for each metre


def reaches(values):
    return fpde.Gridded(EDGES, values, steps=True)


discharge = fpde.Gridded(EDGES, 0.0125 + np.append(0, np.cumsum(INFLOW * np.diff(EDGES))))
injection = fpde.Series(np.array([0, 0.15, 3.15, 15.75]) * HOUR, [0, 7.7, 0, 0], steps=True)
stream = fpde.Axis(
    0,
    669,
    dispersion=reaches(AREA * DISPERSION),
    advection=discharge,
    boundary=(fpde.Dirichlet(injection), fpde.Outflow()),
)
storage = fpde.Exchange(reaches(STORAGE_AREA / AREA), reaches(EXCHANGE * AREA / STORAGE_AREA))
time = fpde.Time(15.75 * HOUR, memory=[storage])
u = fpde.solve(fpde.Problem(time, stream, capacity=reaches(AREA)), tol=1e-5)

print(f"{u(6 * HOUR, 433):.3f} mg/L at 433 m")  # prints 5.195 mg/L at 433 m

t, x = np.linspace(0, 15.75, 400), np.linspace(1, 669, 400)
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
for station in (105, 281, 433, 619):
    left.plot(t, u(t * HOUR, station), label=f"{station} m")
left.set(xlabel="time (h)", ylabel="chloride above background (mg/L)", xlim=(0, 15.75))
left.legend()
for lower, upper in zip(EDGES[1:-1:2], EDGES[2::2], strict=True):
    right.axvspan(lower, upper, color="0.93")
right.plot(x, u(6 * HOUR, x), label="in the channel")
right.plot(x, u.immobile(6 * HOUR, x) / reaches(STORAGE_AREA / AREA)(x), label="in storage")
right.set(xlabel="distance (m)", ylabel="after 6 h (mg/L)", xlim=(0, 669))
right.legend(loc="upper left")
figure.savefig("stream_reaches.png")
