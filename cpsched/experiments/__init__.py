"""Experiments that measure the methods. Nothing that plans a response depends on them.

``study`` repeats the paper's comparison of search methods; start at ``study.run``. ``projection``
sets CP-SAT against MILP; start at ``projection.report``. Both print their tables with ``markdown``.
"""
