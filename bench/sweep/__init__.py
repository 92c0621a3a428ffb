"""A seeded check of ``solve(tol=...)`` against a solver that shares no numerics with fpde."""
