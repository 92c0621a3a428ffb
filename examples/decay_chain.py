"""A decay chain.

A chlorinated solvent seeps into an aquifer and degrades step by step. Each product sorbs less than
its parent, and so runs ahead of it. The numbers are illustrative.
"""

import matplotlib.pyplot as plt
import numpy as np

import fpde

RATES = {"PCE": 1.0, "TCE": 0.6, "DCE": 0.4, "VC": 0.2}  # per year
RETARDATIONS = {"PCE": 3.0, "TCE": 2.0, "DCE": 1.4, "VC": 1.1}


def species(name):
    inlet = fpde.Dirichlet(100 if name == "PCE" else 0)  # µmol/L
    spread = fpde.TwoSided.skewed(1.8, 40, 0.5)
    aquifer = fpde.Axis(
        0, np.inf, dispersion=spread, advection=30, boundary=(inlet, fpde.Outflow())
    )
    return fpde.Problem(fpde.Time(8), aquifer, capacity=RETARDATIONS[name])


def degradation(u, t, x):
    lost = {name: rate * u[name] for name, rate in RATES.items()}
    return {
        "PCE": -lost["PCE"],
        "TCE": lost["PCE"] - lost["TCE"],
        "DCE": lost["TCE"] - lost["DCE"],
        "VC": lost["DCE"] - lost["VC"],
    }


u = fpde.solve(fpde.Coupled({name: species(name) for name in RATES}, source=degradation))
print(f"{u['VC'](8, 100):.3f} µmol/L of VC at 100 m")  # prints 22.479 µmol/L of VC at 100 m

figure, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
u.plot(t=8, x=np.linspace(0, 250, 251), ax=ax)
ax.set(xlabel="distance (m)", ylabel="concentration (µmol/L)", title="after 8 years")
figure.savefig("decay_chain.png")
