"""A screening model: a skeleton of a large network, for a search to try plans in.

It ranks plans. No figure that a user sees comes from it. Start with ``model``, which decides where
detail matters; ``contraction`` merges the nodes, and ``rows`` writes the result as an EPANET model.
"""
