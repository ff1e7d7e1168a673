"""A utility's list of its valves and hydrants, matched to the model.

Start at ``read``. A table's ``columns`` are known from the ``vocabulary``, the public ``schemas``
and the user's meanings, and its rows become ``entries``. ``kinds`` tells what each row is, and
``status`` whether a crew can use it. ``matching`` then finds its link or junction: by its ID, or by
``snapping`` its point, once ``points`` has put that on the model's map and if ``sizes`` finds it
big enough. ``outcomes`` keeps what became of every row.

A wrong guess sends a crew to the wrong asset, so whatever is not understood leaves a row out.
"""
