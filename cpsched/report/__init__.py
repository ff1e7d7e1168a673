"""A result for people: the terminal's text, crew sheets, lists, GIS layers and one HTML page.

Start at ``files.plan_files``, which makes every file for one option of a result. It simulates the
plan once more (``outlook``), and gathers all that is known of it in a ``briefing.Briefing``. The
rest are views of a briefing:

- ``stops``, ``orders`` and ``sheets`` turn a schedule into each crew's day, in words;
- ``decision``, ``outcome`` and ``guesses`` word the first page, with ``verdict`` on whether the
  plan holds up, ``rules`` on what is broken, and ``uncertainty`` on how far the harm may range;
- ``extents`` and ``notify`` find whom to warn, by ``areas``; ``critical`` and ``public`` word that;
- ``sources`` follows every likely source, and ``locating`` shows the readings;
- ``aftermath`` says what the plan leaves behind, and ``facts`` what was assumed;
- ``text`` lays these out for the terminal, and ``page`` for the browser, with ``charts``,
  ``trade_off``, ``map``, ``route_map`` and ``templates/``;
- ``crews``, ``notify`` and ``workbook`` write the tables and the GeoJSON files.

Every figure and time goes through ``wording``, which knows the ``measures`` that people read.
``folder`` saves and loads the files of ``--out``, and ``redraw`` and ``issued`` start from those.
"""
