"""A scenario in EPANET: the evaluator, the disk cache and the exported model."""
