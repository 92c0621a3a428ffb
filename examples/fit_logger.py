"""From a logger's file to a ranking of models

The salt slug in fit_logger.csv is synthetic: its first line gives the true parameters. The record
has a counter, dates, a second channel, a missing reading and a background of 412.
"""

from pathlib import Path

import matplotlib.pyplot as plt

import fpde

curve = fpde.read_curve(
    Path(__file__).with_name("fit_logger.csv"),
    columns=("Date Time", "EC"),
    injected_at="2024-06-03 21:30",
)
ranking = fpde.rank_models(curve, distance=120, injection="pulse")
print(ranking.indistinguishable)  # prints ['mobile-immobile', 'tempered']

best = ranking[ranking.chosen]
order, error = best.parameters["order"], best.standard_errors["order"]
print(f"order {order:.2f} +/- {error:.2f}")  # prints order 0.39 +/- 0.03

figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
ranking.plot(ax, log="u")
ax.set(xlabel="time since the injection (min)", ylabel="EC above the background (µS/cm)")
ax.set_ylim(bottom=0.05)
figure.savefig("fit_logger.png")
