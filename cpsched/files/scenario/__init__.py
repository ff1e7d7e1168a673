"""The scenario file: TOML in, a validated ``Scenario`` out, and back.

Start with ``load``, which reads the tables in order and hands each to the module of its name:
``sources`` (with ``tsg``), ``devices``, ``choose``, ``population``, ``rules``, ``response`` and
``progress``. ``write`` turns a drafted scenario into commented text, and brings a user's own
file up to date with a response under way.
"""
