"""A utility's list of its valves and hydrants, matched to the model.

Start at ``read``. Rows become ``entries`` by the words in ``vocabulary``. ``matching`` then finds
each one's link or junction: by its ID, or by ``snapping`` its point to the model's map.
"""
