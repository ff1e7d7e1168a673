"""What a plan does and what to know before signing it, worked out once and kept as data.

Start with ``result``, the record that the terminal, the page and the sheets all render. It, its
``findings`` and its ``outlook`` are plain data. ``storing`` writes them to ``result.json``, and
``upgrade`` reads what other versions stored.

After a search, ``choice`` holds the finals, and ``assess`` gives the winners their figures, with
the ranges of ``expected`` and the findings of ``judging``. ``consequences`` adds the notices, the
margins and the comparisons.
"""
