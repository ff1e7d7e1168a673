"""What locating found, for people: the terminal's ``text``, and a ``page`` with a ``map``.

``run`` is the whole of ``cpsched.locate``, since that may write the page.
"""
