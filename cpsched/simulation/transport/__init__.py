"""Transport of a conservative contaminant on the flows of one hydraulic run.

The exact solver is event-driven and Lagrangian. Flows are steady within a period, so the
concentration at a node is a step function of time (a *signal*), and the water in a pipe is a chain
of *slugs* of one concentration each. One *sweep* takes the nodes in the order of flow: it drains
their inflowing pipes into signals, mixes these, and fills the outflowing pipes.

Start at ``exact.Transport``, then read ``sweep.carry`` and ``nodes.solve_node``. ``state``
describes the arrays. ``stepped`` is the alternative: EPANET's own time-stepping solver.
"""
