"""From readings to the sources that fit them, and to a few alternatives to plan for.

Start at ``run``. It turns the readings into ``evidence``, gets the ``posterior`` by Bayes' rule
from backward traces, and picks the ``next_samples``. The answer is a ``Located``. From that,
``alternatives`` makes what a scenario needs, ``exposure`` what notices need, and ``change`` says
what new readings have changed. ``beliefs`` holds all that is assumed, and ``checks`` and
``findings`` what does not fit.
"""

from cpsched.incident.locate import findings

__all__ = ["findings"]  # a stored result names their kinds
