"""Transport of a contaminant on the flows of one hydraulic run.

The exact solver is event-driven and Lagrangian. Flows are steady within a period, so the
concentration at a node is a step function of time (a *signal*), and the water in a pipe is a chain
of *slugs* of one concentration each. One *sweep* takes the nodes in the order of flow: it drains
their inflowing pipes into signals, mixes these, and fills the outflowing pipes.

Start at ``exact.Transport``, then read ``sweep.carry`` and ``nodes.solve_node``. ``state``
describes the arrays. ``stepped`` is the alternative: EPANET's own time-stepping solver.

The compiled functions share parameters, which their docstrings do not repeat. ``plume``, ``slugs``,
``workspace`` and ``watch`` are the arrays of those names in ``state``, and ``tally`` is the plume's
record of settings and totals. ``row`` is one of the ``periods``, and within it a span begins at the
second ``now_s`` or ``start_s`` and lasts ``span_s``. A ``signal`` covers that span in its first
``count`` pieces. A ``vessel`` is a link or a layered tank, with a ``side`` at each end, and a
``tank`` keeps its mixed and still zones in ``water``. Flows are in L/s.
"""
