"""What a user asks for: draft a scenario, evaluate a plan, solve, and replan.

Start with ``solve``. It joins a search to the simulator, and ``conclusion`` turns what the search
found into the ``Result`` of ``result``, with the sentences of ``warnings``. ``draft`` writes a
first scenario, ``replan`` works out the problem that is left during a response, and ``run_file``
stores a run's settings.
"""
