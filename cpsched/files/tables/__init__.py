"""Tables in whatever form a spreadsheet or a GIS saved them.

Start at ``sheet``, which gives the same rows of text for a CSV, a ``workbook``, ``geojson`` or
the ``layers`` of a GIS file. ``headings`` tells what a column holds, ``ids`` finds an ID that a
spreadsheet has altered, and ``warnings`` gathers what was left out.
"""
