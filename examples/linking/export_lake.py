"""Writes outlet.plan, for lake.cpp: 2 km of the channel that drains a lake, in km and days."""

import fpde

# The lake's concentration is not known yet. The bases adapt to this guess at its shape.
ends = (fpde.Dirichlet(lambda t: t / (1 + t**2)), fpde.Outflow())
channel = fpde.Axis(0, 2, dispersion=0.3, advection=1.5, boundary=ends)
days = fpde.Time(end=6, memory=[(0.4, 0.5)])  # the bed holds some solute back
problem = fpde.Problem(days, channel, reaction=0.1)
fpde.Solver(problem, bases=fpde.solve(problem, tol=1e-8).bases).export("outlet.plan")
