"""Users' files in and out, read leniently and checked once.

Start at ``scenario.load``, which turns a TOML file into an immutable ``Scenario``. It draws on
``registers`` for valves and hydrants, and on ``travel`` for driving times; both read their files
through ``tables``. ``plans`` and ``plan_sheet`` read plans. ``documents`` parses TOML and JSON, and
``fields`` checks their values and words the errors. ``guards`` keeps outputs off the inputs.
"""
