"""Starts, bounds and candidate routes. They give the model a start, or make it smaller."""
