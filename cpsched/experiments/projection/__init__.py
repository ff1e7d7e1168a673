"""``cpsched bench projection``: CP-SAT against MILP, each with and without the presolve."""
