"""Searches over plans. They know nothing of EPANET, of processes or of the disk.

Start with ``methods``, which runs each method by its name. A search asks its questions of an
``Oracle`` and pays for them in a ``Ledger``. ``auto`` is the default search, ``paper`` has the
published methods, ``baselines`` what one would do without a search, and ``finals`` turns the best
plans into the options that a commander is offered. ``effort`` says how much work a model affords.
"""
