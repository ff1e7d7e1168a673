"""From all that a search simulated to the few plans that a commander can sign.

Start with ``decision``. It has ``choosing`` shortlist plans and judge them in realisations that the
search never saw, has ``pruning`` remove what does not pay, and runs the ``checks``. These
simulations are outside the budget, and follow every method.
"""
