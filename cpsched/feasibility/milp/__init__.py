"""The MILP twin of both CP-SAT models, solved by SciPy's HiGHS, which takes no start."""

from cpsched.feasibility.milp.arcs import connect
from cpsched.feasibility.milp.routes import choose

__all__ = ["choose", "connect"]
