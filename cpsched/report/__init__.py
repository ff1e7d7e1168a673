"""A result for people: the terminal's text, crew sheets, lists, GIS layers and one HTML page.

Start at ``files.plan_files``, which makes every file for one option of a result. It simulates the
plan once more (``outlook``), and gathers all that is known of it in a ``briefing.Briefing``. The
rest are views of a briefing:

- ``stops``, ``orders`` and ``sheets`` turn a schedule into each crew's day, in words;
- ``verdict`` says what to do and whether it holds up, ``rules`` what is broken or what the rules
  cost, ``uncertainty`` how far the harm may range, and ``facts`` what was assumed;
- ``aftermath`` says what the plan leaves behind, with the help of ``areas``;
- ``text`` lays these out for the terminal, and ``page`` for the browser, with ``charts``,
  ``trade_off``, ``map``, ``route_map`` and ``templates/``;
- ``crews`` and ``notify`` write the CSV and GeoJSON files.

``folder`` saves and loads the files of ``--out``, and ``redraw`` and ``issued`` start from those.
"""
