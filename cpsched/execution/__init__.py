"""A search joined to EPANET, CP-SAT, worker processes and the disk.

Start at ``oracle``, which a search asks. ``impacts`` counts its simulations, ``keys`` names each
question, and ``answers`` takes it from the cache or hands it to ``workers``. That decides whether a
``toolbox`` in this process does it, or a ``pool`` of others, to which a ``batch`` goes in chunks.
The pool runs on ``concurrent.futures`` executors: loky's in ``processes``, or Dask's in
``cluster``.
"""
