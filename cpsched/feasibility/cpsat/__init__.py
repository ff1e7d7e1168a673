"""The CP-SAT model: on arcs for any request, and on routes where the presolve can list them."""

from cpsched.feasibility.cpsat.arcs import connect
from cpsched.feasibility.cpsat.routes import choose

__all__ = ["choose", "connect"]
