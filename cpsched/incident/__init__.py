"""What is known of an incident.

``draft`` writes a first scenario, ``locate`` finds a source from readings, and ``replan`` works out
the problem that is left during a response. ``checkup`` looks for what is amiss with a scenario.
"""
