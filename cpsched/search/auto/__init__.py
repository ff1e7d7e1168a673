"""The default search, which chooses the devices, the schedule and the endings together.

It is simulated annealing: start with ``annealing``. ``moves`` draws small changes to a plan, and
``merging`` joins those that helped. ``plume`` reads a simulation for the devices that are worth
trying, ``sites`` knows where those are, and ``tuning`` has every number.
"""
