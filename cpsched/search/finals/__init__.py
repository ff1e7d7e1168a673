"""From all that a search simulated to three plans that can be signed."""
