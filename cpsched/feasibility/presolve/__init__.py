"""The presolve: starts, lower bounds and candidate routes, which make the solver's model small.

For the model on arcs, read ``start`` (local search, on the route costs of ``timing``) and then
``narrowing``; ``completion`` adds the endings and the control room to that start.
For the model on routes, read ``shortlist``. It drives compiled code: ``costs`` and
``states`` build a time-expanded graph, ``prices`` bounds the cost, ``beam`` finds an incumbent, and
``listing`` enumerates the routes that could beat it.
"""
