"""EPANET models: their text, the toolkit that opens them, and their topology.

Start with ``load.load_network``, which turns a file into a ``network.Network``. On the way, ``inp``
parses the text into rows, ``dialects`` rewrites what EPANET's versions read differently,
``refusals`` says why a model cannot be used, and ``toolkit`` opens it in EPANET 2.3. ``codes`` and
``units`` hold EPANET's constants. Nothing here knows of crews or contamination.
"""
