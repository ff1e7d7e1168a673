"""A utility's list of its valves and hydrants, matched to the model."""
