"""A search joined to EPANET, CP-SAT, worker processes and the disk."""
