"""EPANET's hydraulics: devices, events, convergence and its traps."""
