"""EPANET models: their text, the toolkit that opens them, and their topology."""
