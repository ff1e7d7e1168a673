"""A result for people: the terminal's text, crew sheets, lists, GIS layers and one HTML page.

It only renders what an assessment has stored, and simulates nothing. Start at ``files.plan_files``,
which makes every file for one option of a result, and at ``text.summary``. Both are views of a
``briefing.Briefing``:

- ``stops``, ``orders`` and ``sheets`` turn a plan into each crew's day and the control room's;
- ``directives``, ``dose``, ``outcome``, ``decision`` and ``guesses`` word the first page, with
  ``rules`` on what is broken, and ``uncertainty`` on what model error does;
- ``notices``, ``critical`` and ``public`` word the notices, and ``clearance`` the all-clear's page;
- ``sources`` and ``locating`` word the readings;
- ``aftermath`` says what the plan leaves behind, and ``facts`` what was assumed;
- ``tables`` words each table of figures, for the terminal and the page alike;
- ``page`` lays out the page, with the charts, the maps and ``templates/``;
- ``crews``, ``notify`` and ``workbook`` make the rows for spreadsheets and for a GIS.

Every figure and time goes through ``wording``, which knows the ``measures`` that people read,
and every harm through ``harm``.
"""
