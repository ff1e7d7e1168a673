"""Tables in whatever form a spreadsheet, a GIS, a laboratory or a historian saved them.

Start at ``sheet``, which gives the same rows of text for a CSV, a ``workbook``, ``geojson`` or
the ``layers`` of a GIS file. ``columns`` tells what each column holds, from the ``headings`` and
the user's ``meanings``. ``times`` and ``zones`` put the rows on a clock, ``ids`` finds an ID that a
spreadsheet has altered, and ``outcomes`` words why rows are left out. Each kind of table adds its
own vocabulary.
"""
