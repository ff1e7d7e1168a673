"""The methods of Nonato and Peano: a genetic algorithm and two kinds of path relinking.

They schedule exactly the listed devices. Start with ``genetic``. ``relinking`` then walks between
its solutions, by the steps of ``route_path`` (PRr) or ``time_path`` (PRh). ``waiting`` is an
addition, for scenarios that let crews wait. All pay through ``budget``.
"""
