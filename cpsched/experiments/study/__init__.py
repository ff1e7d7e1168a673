"""The paper's experiment: many scenarios and trials, and the statistics of its three claims.

Start at ``trial``, which runs every method once on one scenario. ``run`` spreads trials over
workers and keeps their ``rows`` on disk. ``summary`` turns those into ``statistics`` and ``plots``.
"""
