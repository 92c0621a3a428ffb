"""A seeded check of ``solve(tol=...)`` against closed forms and an independent solver."""
