"""Tables of readings: what sensors, grab samples and complaints found, where and when.

Start at ``read``. A table's ``layout`` is known from the ``vocabulary`` and the user's meanings,
and ``rows`` works out what becomes of each result in it. ``results`` reads what was found, in one
of the ``units``.

A misread points the whole response at the wrong source, so whatever may change a result's meaning
and is not understood is an error.
"""
