"""From a plan under way, and news from the field, to the problem that is left."""
