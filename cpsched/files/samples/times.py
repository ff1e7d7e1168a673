"""Moved to ``files.tables.times``."""

DAY_S = 86400
