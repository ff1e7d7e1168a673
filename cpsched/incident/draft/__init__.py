"""From a model and a suspected source to a scenario with useful devices."""
