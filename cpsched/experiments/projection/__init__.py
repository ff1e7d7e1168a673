"""``cpsched bench projection``: CP-SAT against MILP, each with and without the presolve.

Start at ``report``. It takes requests from ``instances``, times each solver on them with ``runs``,
and sums up with ``tables``.
"""
