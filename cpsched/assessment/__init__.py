"""What a plan does and what to know before signing it, worked out once and kept as data.

Start with ``result``, the record that the terminal, the page and the sheets all render. It and
``findings`` are plain data, and ``storing`` writes them to ``result.json``. The other modules
simulate to fill that record in.
"""
