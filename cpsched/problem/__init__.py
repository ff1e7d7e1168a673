"""The problem to solve, as plain immutable data. Nothing here reads a file or runs a solver.

Start with ``plan``, which defines the visit, the unit of every plan. ``devices`` has the kinds of
device that a visit works, ``fleet`` times crews' visits and checks their rules, and ``scenario``
joins these to a network and a contamination. ``streets`` and ``drives`` give the driving times.
"""
