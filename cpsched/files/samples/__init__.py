"""Tables of readings: what sensors, grab samples and complaints found, where and when.

Start at ``read``. ``results`` reads what was found, and ``times`` puts the rows on the model's
clock.
"""
