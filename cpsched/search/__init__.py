"""Searches over schedules. They know nothing of EPANET, of processes or of the disk."""
