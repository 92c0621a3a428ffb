"""Between diffusion and a wave.

A string of 2 m is plucked by 1 mm. As the time order goes from 1 toward 2, it stops creeping back
and starts to swing.
"""

import matplotlib.pyplot as plt
import numpy as np

import fpde

string = fpde.Axis(-1, 1, dispersion=fpde.TwoSided.riesz(1.9))
seconds = np.linspace(0, 6, 61)
figure, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
last = []
for order in (1.0, 1.4, 1.8):
    u = fpde.solve(fpde.Problem(fpde.Time(6, order), string, initial=lambda x: 1 - x**2))
    ax.plot(seconds, u(seconds, 0), label=f"time order {order}")
    last.append(f"{u(2, 0):.4f}")

print(*last, "mm after 2 s")  # prints 0.0115 -0.1958 -0.6697 mm after 2 s

ax.set(xlabel="time (s)", ylabel="displacement of the middle (mm)")
ax.legend()
figure.savefig("diffusion_wave.png")
