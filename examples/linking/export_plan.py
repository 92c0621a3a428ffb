"""Writes channel.plan, for the programs in this folder."""

import fpde

channel = fpde.Axis(
    0,
    3,
    dispersion=fpde.TwoSided(1.7, left=0.2, right=0.05),
    advection=0.4,
    boundary=(fpde.Dirichlet(1), fpde.Outflow()),
)
problem = fpde.Problem(fpde.Time(end=2, order=0.8), channel, reaction=0.1)
solver = fpde.Solver(problem, bases=[fpde.bases.GradedTime(6), fpde.bases.GradedSpace(7)])
solver.export("channel.plan")
