"""The plume: exact, and by EPANET's steps."""
