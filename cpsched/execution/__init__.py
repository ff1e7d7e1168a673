"""A search joined to EPANET, CP-SAT, worker processes and the disk.

Start at ``oracle``, which answers a search's questions from the cache, and hands the rest to
``workers``. That decides whether a ``toolbox`` in this process does them, or a ``pool`` of others,
to which a ``batch`` goes in chunks. The pool runs on ``concurrent.futures`` executors: loky's in
``processes``, or Dask's in ``cluster``.
"""
