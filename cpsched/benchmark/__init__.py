"""``cpsched bench projection``: the engine beside the textbook CP-SAT model and the MILP twin."""
