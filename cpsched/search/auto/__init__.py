"""The default search, which chooses the devices, the schedule and the endings together.

It is a local search: start with ``annealing``, whose steps the ``chains`` take. ``moves`` draws
small changes to a plan. ``plume`` reads a simulation for the devices that are worth trying, and
``sites`` knows where those are. On a large network ``screening`` anneals in a smaller model, from
an ``opening`` that valves off one of some ``areas``, and ``verifying`` has the last word.
``tuning`` has the settings.
"""
