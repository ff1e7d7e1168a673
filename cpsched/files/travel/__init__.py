"""Driving times: from a user's table where there is one, and otherwise along the pipes.

Start at ``roads``. ``table`` reads the file, and ``labels`` tells which place each label means.
"""
