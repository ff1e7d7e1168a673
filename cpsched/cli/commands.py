"""The commands, in the order in which help lists them."""

from cpsched.cli import inspect, replan, solve, start, study

COMMANDS = (
    *(start.plan, replan.replan, start.init, start.example, inspect.check, solve.solve),
    *(solve.resume, solve.report, inspect.evaluate, inspect.export, study.study),
)
