"""From a plan under way, and news from the field, to the problem that is left.

``workflow.replan`` calls these modules in order. ``orders`` holds what the crews were told,
and ``news`` what the field reports. ``failures`` decides what a reported failure means, and
``progress`` follows the crews through their orders up to now. ``situation`` makes of that a
scenario to solve, ``facts`` gives it what has become known of the source, and ``carry_on`` makes
the plan that the search must match or beat.
"""
