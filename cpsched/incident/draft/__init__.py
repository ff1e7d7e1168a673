"""Drafting: from a model and a suspected source to a scenario with useful devices.

Start with ``write.draft``. ``options`` turns what the user typed into a contamination. Then
``fixed_list``, by way of ``greedy``, picks devices that must all be operated; or ``warm_start``
picks a few from which a search that chooses its own can begin. Both ask ``plume`` where to look.
"""
